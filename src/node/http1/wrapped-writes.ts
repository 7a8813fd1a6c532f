// Coding is decided at a body's first write, when its head is final. From then on the application's writes go to an
// EncodingWriter, and Node sees only what that puts out. Node therefore hears of the end later than the application
// gave it, so whatever the application does after `end` is held back and replayed in order.
import type { Writable } from "node:stream";
import { isUint8Array } from "node:util/types";
import { EMPTY } from "../../codec/bytes.js";
import { type Callback, EncodingWriter, type Outlet, type WriterOptions } from "./encoding-writer.js";
import type { Coder } from "./recoding.js";

type Method<Result> = (...args: unknown[]) => Result;
type Chunk = string | Uint8Array;

/** A message of node:http, a stream of node:http2, or a response of its compatibility API. */
export type WriteTarget = Writable & { flushHeaders?: () => void };

/** The call with which a body begins. */
export interface FirstWrite {
  /** Absent for `flushHeaders`. */
  readonly chunk?: Chunk;
  readonly encoding?: BufferEncoding | undefined;
  /** The body's length, if this call is its `end`. */
  readonly wholeLength?: number;
}

/** Takes over a message's `write` and `end`. They pass through untouched unless {@link code} is called. */
export class WrappedWrites {
  readonly #message: WriteTarget;
  readonly #write: Method<boolean>;
  readonly #end: Method<unknown>;
  #writer: EncodingWriter | undefined;
  #hasBegun = false;
  /** Calls that came after the application's `end`, and wait until Node has seen it too. */
  #late: (() => void)[] | undefined;

  /** `beforeBody` runs before the head leaves. It may answer with bytes to write in the first chunk's place. */
  constructor(message: WriteTarget, beforeBody: (first: FirstWrite) => Uint8Array | undefined) {
    this.#message = message;
    this.#write = message.write.bind(message) as Method<boolean>;
    this.#end = message.end.bind(message) as Method<unknown>;

    const begin = (first: FirstWrite): Uint8Array | undefined => {
      const replacement = beforeBody(first);
      this.#hasBegun = true;
      return replacement;
    };

    const { flushHeaders } = message;
    if (flushHeaders) {
      message.flushHeaders = () => {
        if (!this.#hasBegun) begin({});
        flushHeaders.call(message);
      };
    }

    message.write = (...args: unknown[]) => {
      const { chunk, encoding, callback } = readArguments(args);
      if (!isChunk(chunk)) return this.#write(...args);
      const replacement = this.#hasBegun ? undefined : begin({ chunk, encoding });
      const writer = this.#writer;
      if (!writer || writer.isClosed)
        return replacement ? this.#write(replacement, callback) : this.#write(...args);
      if (!writer.isEnded) return writer.write(replacement ?? toBytes(chunk, encoding), callback);
      this.#afterEnd(() => this.#write(...args));
      return false;
    };

    message.end = (...args: unknown[]) => {
      const { chunk: given, encoding, callback } = readArguments(args);
      const chunk = given || EMPTY;
      const replacement =
        this.#hasBegun || !isChunk(chunk)
          ? undefined
          : begin({ chunk, encoding, wholeLength: Buffer.byteLength(chunk, encoding) });
      const writer = this.#writer;
      if (!writer || writer.isClosed || !isChunk(chunk)) {
        if (replacement) this.#end(replacement, callback);
        else this.#end(...args);
      } else if (writer.isEnded) {
        this.#afterEnd(() => this.#end(...args));
      } else {
        if (callback) message.once("finish", callback);
        // Node's `end` uncorks, but the writer would never get that far behind a socket that is full.
        for (let corks = message.writableCorked; corks > 0; corks--) message.uncork();
        writer.end(replacement ?? toBytes(chunk, encoding));
        if (!writer.isClosed) this.#postponeClosing();
      }
      return message;
    };
  }

  /** Codes all that is written from now on. */
  code({ encoder, count = () => {} }: Coder, options: WriterOptions): void {
    const message = this.#message;
    const emit = message.emit.bind(message) as Method<boolean>;
    const late: (() => void)[] = [];
    this.#late = late;
    const catchUp = (): void => {
      for (const action of late.splice(0)) action();
    };
    // Middleware beneath us may not pass a write's callback on. Then 'drain' says the same.
    let pending: Callback | undefined;
    const outlet: Outlet = {
      write: (bytes, callback) => {
        let isDue = true;
        const written: Callback = (error) => {
          if (!isDue) return;
          isDue = false;
          callback?.(error);
        };
        const hasRoom = this.#write(bytes, written);
        if (callback && !hasRoom) pending = written;
        return hasRoom;
      },
      end: (bytes) => {
        // From Node 22 on, an HTTP/2 stream may never finish a batch of writes whose last one is empty.
        this.#end(bytes.length > 0 ? bytes : undefined);
        catchUp();
      },
      drain: () => emit("drain"),
      fail: (error) => message.destroy(error),
      count,
    };
    const writer = new EncodingWriter(encoder, outlet, options);
    this.#writer = writer;
    const close = (): void => {
      writer.close();
      catchUp();
    };
    // An HTTP/2 stream that was reset calls its own `end`, which is no end of the body.
    message.once("close", close).once("aborted", close);

    // For the application, 'drain' means that the writer's queue is empty, and not that the socket's is.
    message.emit = (event: string | symbol, ...args: unknown[]) => {
      if (event !== "drain") return emit(event, ...args);
      pending?.();
      return true;
    };
    const native = (name: string): unknown => Reflect.get(Object.getPrototypeOf(message), name, message);
    Object.defineProperties(message, {
      writableEnded: { configurable: true, get: () => writer.isEnded || native("writableEnded") },
      writableNeedDrain: { configurable: true, get: () => writer.needsDrain && !message.destroyed },
      writableLength: {
        configurable: true,
        get: () => writer.queuedBytes + Number(native("writableLength")),
      },
    });
  }

  /**
   * Node sends all that was written before it ends a socket or closes a stream gracefully, but it has yet to see what
   * we hold. Node itself ends the socket of a client that has finished sending.
   */
  #postponeClosing(): void {
    const { stream = this.#message, socket } = this.#message as { stream?: object; socket?: object | null };
    const [owner, name] = "respond" in stream ? [stream, "close"] : [socket, "end"];
    if (!owner) return;
    const close = Reflect.get(owner, name) as Method<unknown>;
    this.#afterEnd(() => Reflect.set(owner, name, close));
    Reflect.set(owner, name, (...args: unknown[]) => {
      const isReset = name === "close" && Boolean(args[0]);
      if (isReset) close.apply(owner, args);
      else this.#afterEnd(() => close.apply(owner, args));
      return owner;
    });
  }

  /** Node has its own answers to what follows `end`. It can give them once it has seen the end too. */
  #afterEnd(action: () => void): void {
    if (this.#late && this.#writer?.isEnded && !this.#writer.isClosed) this.#late.push(action);
    else action();
  }
}

function readArguments(args: unknown[]): { chunk: unknown; encoding?: BufferEncoding; callback?: Callback } {
  return {
    chunk: typeof args[0] === "function" ? undefined : args[0],
    encoding: typeof args[1] === "string" ? (args[1] as BufferEncoding) : undefined,
    callback: args.find((arg): arg is Callback => typeof arg === "function"),
  };
}

function isChunk(value: unknown): value is Chunk {
  return typeof value === "string" || isUint8Array(value);
}

export function toBytes(chunk: Chunk, encoding: BufferEncoding | undefined): Uint8Array {
  return typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk;
}
