// Replaces the `write` and `end` of a response, to compress what the application writes. Node has no way to put a stream
// between the two, and middleware on either side of us must see the bytes that fit the headers. Only public members are
// replaced, so there is nothing to probe.
//
// A body that comes in one short piece is replaced in the same call: that is most of the speed. Any other goes through
// an EncodingPump, so Node may hear of its end later than the application gave it. Until then the response must look
// ended, and what the application does next must not overtake the body.
import type { ServerResponse } from "node:http";
import type { ServerHttp2Stream } from "node:http2";
import type { Readable, Writable } from "node:stream";
import { isArrayBuffer, isTypedArray, isUint8Array } from "node:util/types";
import type { BodyEncoder } from "../../body/encoder.js";
import {
  EncodingPump,
  type EncodingPumpOptions,
  type EncodingSink,
  type WriteCallback,
} from "../../body/encoding-pump.js";
import { EMPTY } from "../../codec/bytes.js";
import { interceptEvents, replaceMethod } from "./methods.js";
import { SOCKET_BUFFER_LENGTH, sendBeforeClosing, socketOf } from "./socket.js";

/** A response of node:http, a stream of node:http2, or a response of its compatibility API. */
export type Output = Writable & { stream?: ServerHttp2Stream; respond?: unknown };

interface Methods {
  write(...args: unknown[]): boolean;
  end(...args: unknown[]): unknown;
}

/** The arguments of `write` or `end`. */
export interface WriteCall {
  readonly chunk: string | Uint8Array;
  readonly encoding: BufferEncoding | undefined;
  readonly callback: WriteCallback | undefined;
  readonly isEnd: boolean;
  /** Set by {@link bytesOf}. */
  bytes: Uint8Array | undefined;
}

export function bytesOf(call: WriteCall): Uint8Array {
  call.bytes ??= typeof call.chunk === "string" ? Buffer.from(call.chunk, call.encoding) : call.chunk;
  return call.bytes;
}

export interface StreamOptions {
  /** The Content-Length that compression took away. */
  readonly statedLength: number | undefined;
  readonly idleTimeout: number;
  readonly count?: EncodingSink["count"];
}

/** Calls pass through untouched, unless {@link replaceBody} or {@link compress} is called before the first write goes on. */
export class InterceptedWrites {
  /** Whether to survive the mistakes that the `compression` package survives. */
  isForgiving = false;
  /** Whether the body began with an `end` that has no chunk. Node then writes the head, in its own way. */
  isEmpty = false;
  readonly #output: Output;
  readonly #beforeBody: (first: WriteCall) => void;
  /** Node's methods, or those of middleware that came before us. */
  readonly #inner: Methods;
  readonly #isWatched: boolean;
  #hasBegun = false;
  #isEnded = false;
  #replacement: Uint8Array | undefined;
  #body: PumpedBody | undefined;
  #defaultEncoding: BufferEncoding | undefined;

  /** `beforeBody` runs at the first write, unless that is an `end` without a chunk. */
  constructor(output: Output, beforeBody: (first: WriteCall) => void) {
    this.#output = output;
    this.#beforeBody = beforeBody;
    this.#inner = methodsOf(output);
    this.#isWatched = Object.hasOwn(output, "write");
    replaceMethod(output, "write", (...args: unknown[]) => this.#take(args, false));
    replaceMethod(output, "end", (...args: unknown[]) => {
      this.#take(args, true);
      return output;
    });
    // Only a core stream has this method, and it has no getter.
    const { setDefaultEncoding } = output;
    if (!setDefaultEncoding) return;
    replaceMethod(output, "setDefaultEncoding", (encoding) => {
      setDefaultEncoding.call(output, encoding);
      this.#defaultEncoding = encoding;
      return output;
    });
  }

  /** From within `beforeBody`: sends this in place of the first write, which is the whole body. */
  replaceBody(bytes: Uint8Array): void {
    this.#replacement = bytes;
  }

  /** Compresses all that is written from now on. */
  compress(encoder: BodyEncoder, options: StreamOptions): void {
    const traits = { isWatched: this.#isWatched, isForgiving: this.isForgiving };
    this.#body = new PumpedBody(this.#output, this.#inner, encoder, options, traits);
  }

  /** After {@link compress}: takes the whole body from `source`. For the application, the body has ended. */
  sendFrom(source: Readable): void {
    this.#isEnded = true;
    this.#body?.pipeFrom(source);
  }

  #take(args: unknown[], isEnd: boolean): boolean {
    if (this.#body?.isCallingInner) return this.#passOn(args, isEnd);
    if (this.isForgiving && isBytesLike(args[0])) args[0] = Buffer.from(args[0]);
    const call = readCall(args, isEnd, this.#defaultEncoding);
    if (!call) return this.#passOn(args, isEnd);
    if (this.#isEnded || this.#output.writableEnded) return this.#takeLate(args, call);
    if (!this.#hasBegun && call.chunk === EMPTY) this.isEmpty = true;
    else if (!this.#hasBegun) this.#beforeBody(call);
    this.#hasBegun = true;

    const replacement = this.#replacement;
    const body = this.#body?.isOpen() ? this.#body : undefined;
    if (!replacement && !body) return this.#passOn(args, isEnd);
    // An inner `end` may hand its chunk to `this.write`.
    this.#replacement = undefined;
    let hasRoom = true;
    if (body) hasRoom = body.take(call);
    else if (isEnd) endWith(this.#output, this.#inner, replacement as Uint8Array, call.callback);
    else if (replacement?.length) hasRoom = this.#inner.write(asBuffer(replacement), call.callback);
    else if (call.callback) process.nextTick(call.callback);
    // Nothing can follow a whole compressed body. A client would not have read past its Content-Length either.
    if (replacement) this.#replacement = EMPTY;
    this.#isEnded = isEnd;
    return hasRoom;
  }

  /** Node has its own answers to what follows `end`. It can give them once it has seen the end too. */
  #takeLate(args: unknown[], { chunk, callback, isEnd }: WriteCall): boolean {
    if (this.isForgiving && !(isEnd && chunk.length === 0)) {
      const error = Object.assign(new Error("write after end"), { code: "ERR_STREAM_WRITE_AFTER_END" });
      if (callback) process.nextTick(callback, error);
      return false;
    }
    return !this.#body?.postpone(() => this.#passOn(args, isEnd)) && this.#passOn(args, isEnd);
  }

  #passOn(args: unknown[], isEnd: boolean): boolean {
    return isEnd ? Boolean(this.#inner.end(...args)) : this.#inner.write(...args);
  }
}

interface Traits {
  /** Whether middleware before us sees the writes. It may keep them, so it gets a whole body even if the client left. */
  readonly isWatched: boolean;
  readonly isForgiving: boolean;
}

const BODY = Symbol("hopzip.body");
type Imitated = Output & { [BODY]?: PumpedBody };

const IMITATED_NAMES = [
  "finished",
  "writableEnded",
  "writableFinished",
  "writableLength",
  "writableNeedDrain",
] as const;
type ImitatedName = (typeof IMITATED_NAMES)[number];

/** All responses share these getters, and so keep one hidden class. */
const IMITATED = IMITATED_NAMES.map((name) => {
  function get(this: Imitated): unknown {
    return this[BODY]?.imitate(name);
  }
  return [name, { configurable: true, get }] as const;
});

/** One body on its way through an EncodingPump. */
class PumpedBody {
  /** Inner methods may call `this.write`, and mean the bytes that they were given. */
  isCallingInner = false;
  readonly #output: Output;
  readonly #stream: ServerHttp2Stream | undefined;
  readonly #traits: Traits;
  readonly #pump: EncodingPump;
  readonly #pumpOptions: EncodingPumpOptions & { statedLength: number | undefined };
  #inner: Methods;
  #source: Readable | undefined;
  #length = 0;
  #onFinish: WriteCallback | undefined;
  /** What came after the application's `end`, and waits until Node has seen that too. */
  readonly #postponed: (() => void)[] = [];
  /** Whether middleware before us has kept a write for later. */
  #isInnerLate = false;
  /** Whether the body of a compatibility response was ended on its stream, of which the response knows nothing. */
  #isEndedOnStream = false;
  #emitDrain: (() => void) | undefined;
  #unwatchSocket: (() => void) | undefined;

  constructor(output: Output, inner: Methods, encoder: BodyEncoder, options: StreamOptions, traits: Traits) {
    this.#output = output;
    this.#stream = streamOf(output);
    this.#inner = inner;
    this.#traits = traits;
    const sink: EncodingSink = {
      write: (bytes, written) => this.#write(bytes, written),
      end: (bytes, written) => this.#end(bytes, written),
      drain: () => this.#source?.resume() ?? this.#emitDrain?.(),
      fail: (error) => {
        output.destroy(error);
        this.#abandon();
      },
      count: options.count,
    };
    const { statedLength, idleTimeout } = options;
    this.#pumpOptions = { afterWrites: process.nextTick, statedLength, idleTimeout };
    this.#pump = new EncodingPump(encoder, sink, this.#pumpOptions);
    const onGone = (): void => {
      const flushed = this.isOpen() ? encoder.releaseMemory?.() : undefined;
      if (flushed?.length) this.#write(flushed, undefined);
    };
    output.on("close", onGone);
    // A stream that is reset without an error code closes only once its request has been read.
    this.#stream?.on("aborted", onGone);
    if (this.#stream) this.#interceptStream(this.#stream);
  }

  /** Whether it still takes writes. Once the client has left, they get Node's own answers. */
  isOpen(): boolean {
    if (!this.#pump.isClosed && !this.#traits.isWatched && isGone(this.#output)) this.#abandon();
    return !this.#pump.isClosed;
  }

  take(call: WriteCall): boolean {
    const pump = this.#pump;
    const bytes = bytesOf(call);
    this.#length += bytes.length;
    // Some handlers state the length of a string, in characters.
    if (this.#traits.isForgiving && this.#length > (this.#pumpOptions.statedLength ?? Infinity))
      this.#pumpOptions.statedLength = undefined;
    if (!call.isEnd) {
      this.#imitateNode();
      return pump.write(bytes, call.callback);
    }
    this.#onFinish = call.callback;
    // Node's own `end` would uncork too. Node 22 and 24 send corked chunks after the body's end.
    for (let corks = this.#output.writableCorked; corks > 0; corks--) this.#output.uncork();
    pump.end(bytes);
    // The rest is in memory already, and takes less there once it is compressed. So it waits for no client.
    pump.resume();
    if (!pump.isClosed) {
      this.#imitateNode();
      this.#showEnded(true);
    }
    return false;
  }

  pipeFrom(source: Readable): void {
    this.#source = source;
    this.#imitateNode();
    source.on("data", (chunk: Buffer) => {
      if (this.isOpen() && !this.#pump.write(chunk)) source.pause();
    });
    source.on("end", () => this.isOpen() && this.#pump.end());
    source.on("error", (error) => this.#output.destroy(error));
  }

  /** Whether the application has ended the body. */
  get #isEnded(): boolean {
    return this.#pump.isEnded || this.#source !== undefined;
  }

  /** Answers `true` if Node has yet to see the application's `end`. It then runs `action` after that. */
  postpone(action: () => void): boolean {
    const isBehind = this.#isEnded && this.isOpen();
    if (isBehind) this.#postponed.push(action);
    return isBehind;
  }

  #catchUp(): void {
    if (this.isOpen() && this.#pump.queuedBytes <= SOCKET_BUFFER_LENGTH) this.#pump.emptyQueue();
  }

  #write(bytes: Uint8Array, written: WriteCallback | undefined): boolean {
    let isBlocking = false;
    const before = this.#nodes("writableLength");
    // Middleware may drop the callback, and Node may skip 'drain', so either one resumes the pump.
    const callback: WriteCallback = (error) => {
      written?.(error);
      if (isBlocking) this.#pump.resume();
    };
    const hasRoom = this.#callInner(() => this.#inner.write(asBuffer(bytes), callback));
    this.#isInnerLate ||=
      this.#traits.isWatched && bytes.length > 0 && this.#nodes("writableLength") === before;
    if (this.#pump.isEnded && !this.#pump.isClosed) this.#showEnded(true);
    isBlocking = hasRoom === false && !this.#pump.isEnded;
    return !isBlocking;
  }

  #end(bytes: Uint8Array, written: WriteCallback | undefined): void {
    if (written) this.#write(bytes, written);
    this.#callInner(() => endWith(this.#output, this.#inner, written ? EMPTY : bytes, this.#onFinish));
    this.#release();
  }

  #abandon(): void {
    this.#pump.close();
    this.#source?.destroy();
    if (this.#isEnded) this.#callInner(() => this.#inner.end(this.#onFinish));
    this.#release();
  }

  #release(): void {
    this.#unwatchSocket?.();
    for (const action of this.#postponed.splice(0)) action();
  }

  #callInner<Result>(call: () => Result): Result {
    this.#showEnded(false);
    this.isCallingInner = true;
    try {
      return call();
    } finally {
      this.isCallingInner = false;
    }
  }

  /** node:http keeps this in a plain property, and refuses writes while it is set: also those of late middleware. */
  #showEnded(isEnded: boolean): void {
    if (!this.#stream && this.#pump.isEnded)
      (this.#output as ServerResponse).finished = isEnded && !this.#isInnerLate;
  }

  /** A property as Node would have it, had it seen all that the application wrote. */
  imitate(name: ImitatedName): unknown {
    const pump = this.#pump;
    if (pump.isClosed || this.isCallingInner || this.#isEndedOnStream) return this.#nodes(name);
    if (name === "writableLength") return pump.queuedBytes + Number(this.#nodes(name));
    if (name === "writableNeedDrain") return pump.needsDrain && !this.#output.destroyed;
    return name !== "writableFinished" && this.#isEnded;
  }

  /** A property as Node has it. */
  #nodes(name: string): unknown {
    return Reflect.get(Object.getPrototypeOf(this.#output), name, this.#output);
  }

  /** Needed only once the pump holds bytes past the call that wrote them. */
  #imitateNode(): void {
    if (this.#emitDrain) return;
    const output = this.#output;
    const pump = this.#pump;
    // For the application, 'drain' means that the pump has room. A stream that it has ended cannot be 'aborted'.
    const emit = interceptEvents(this.#stream ?? output, (event) => {
      if (event === "drain") pump.resume();
      return event !== "drain" && !(event === "aborted" && this.#isEnded);
    });
    this.#emitDrain = () => emit("drain");

    (output as Imitated)[BODY] = this;
    for (const [name, descriptor] of IMITATED) {
      if (name in output && (name !== "finished" || this.#stream))
        Object.defineProperty(output, name, descriptor);
    }

    const { destroy } = output;
    replaceMethod(output, "destroy", (...args) => {
      this.#catchUp();
      return destroy.apply(output, args);
    });
    const socket = this.#stream ? undefined : socketOf(output as ServerResponse);
    if (!socket?.end) return;
    this.#unwatchSocket = sendBeforeClosing(socket, {
      catchUp: () => this.#catchUp(),
      postpone: (end) => {
        if (!pump.isEnded) this.#catchUp();
        return this.postpone(end);
      },
    });
  }

  #interceptStream(stream: ServerHttp2Stream): void {
    // Without an error code, `close` ends the body.
    const { close } = stream;
    replaceMethod(stream, "close", (code, callback) => {
      const closeNow = () => close.call(stream, code, callback);
      if (!code && !stream.closed && this.isOpen() && !this.#isEnded) stream.end();
      // With no write under way, Node would end the body ahead of the reset.
      if (code) this.#catchUp();
      if (code || !this.postpone(closeNow)) closeNow();
    });
    if (stream === this.#output) return;

    // The compatibility API shows its stream, and what is written there belongs to the same body.
    const own = methodsOf(stream);
    const take = (args: unknown[], isEnd: boolean): unknown => {
      const isNodes = this.isCallingInner || this.#isInnerLate || stream.closed || !this.isOpen();
      const call = isNodes ? undefined : readCall(args, isEnd);
      const passOn = () => (isEnd ? own.end(...args) : own.write(...args));
      if (!call) return passOn();
      if (this.postpone(passOn)) return false;
      if (isEnd) [this.#inner, this.#isEndedOnStream] = [own, true];
      return this.take(call);
    };
    replaceMethod(stream, "write", (...args: unknown[]) => take(args, false) === true);
    replaceMethod(stream, "end", (...args: unknown[]) => {
      take(args, true);
      return stream;
    });
  }
}

export function streamOf(output: Output): ServerHttp2Stream | undefined {
  return output.respond ? (output as ServerHttp2Stream) : output.stream;
}

export function isGone(output: Output): boolean {
  const stream = streamOf(output);
  return stream ? stream.closed || stream.destroyed : output.destroyed;
}

function methodsOf(output: Writable): Methods {
  return { write: output.write.bind(output), end: output.end.bind(output) } as Methods;
}

function endWith(
  output: Output,
  inner: Methods,
  bytes: Uint8Array,
  callback: WriteCallback | undefined,
): void {
  // The compatibility API's `end` would hand its chunk to the outermost `write`, and so to middleware that expects plain
  // bytes. And from Node 22 on, an HTTP/2 stream may never finish a batch of writes whose last one is empty.
  const isApart = output.stream !== undefined || bytes.length === 0;
  if (isApart && bytes.length > 0) inner.write(asBuffer(bytes));
  const args = isApart ? [] : [asBuffer(bytes)];
  // Middleware often takes only (chunk, encoding).
  if (callback) inner.end(args[0], undefined, callback);
  else inner.end(...args);
}

/** `undefined` for arguments that Node will refuse. The chunk of an `end` that has none is EMPTY itself. */
function readCall(args: unknown[], isEnd: boolean, byDefault?: BufferEncoding): WriteCall | undefined {
  const [first, second] = args;
  const chunk = !isEnd ? first : first == null || isCallback(first) ? EMPTY : first || "";
  if (typeof chunk !== "string" && !isUint8Array(chunk)) return undefined;
  const encoding = typeof second === "string" && second !== "buffer" ? (second as BufferEncoding) : byDefault;
  return { chunk, encoding, callback: args.find(isCallback), isEnd, bytes: undefined };
}

/** What Node refuses, and the `compression` package takes for bytes. */
function isBytesLike(chunk: unknown): chunk is ArrayBuffer {
  if (typeof chunk !== "object" || isUint8Array(chunk)) return false;
  return isArrayBuffer(chunk) || isTypedArray(chunk) || Array.isArray(chunk);
}

function isCallback(arg: unknown): arg is WriteCallback {
  return typeof arg === "function";
}

/** Middleware may expect one. */
function asBuffer({ buffer, byteOffset, length }: Uint8Array): Buffer {
  return Buffer.from(buffer, byteOffset, length);
}
