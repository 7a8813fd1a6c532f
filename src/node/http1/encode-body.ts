import type { OutgoingMessage } from "node:http";
import { EMPTY } from "../../codec/bytes.js";
import { ifRoom } from "../../coding/coders.js";
import type { Coding } from "../../coding/codings.js";
import type { Body } from "../../coding/exchange.js";
import { contentLength, type Fields } from "../../coding/fields.js";
import { planBody } from "../../coding/policy.js";
import { TransferEncoder } from "../../h1/body-encoder.js";
import { parseList } from "../../h1/list.js";
import { formatTransferEncoding } from "../../h1/transfer-codings.js";
import { type Callback, EncodingWriter, type Outlet } from "./encoding-writer.js";
import type { Http1Config } from "./options.js";
import { type Count, startTransfer } from "./transfer.js";

type Method<Result> = (...args: unknown[]) => Result;
type Chunk = string | Uint8Array;

/** Takes over a message's `write` and `end`. They pass through untouched unless {@link choose} picks a coding. */
export class OutgoingBody {
  readonly #message: OutgoingMessage;
  readonly #config: Http1Config;
  readonly #write: Method<boolean>;
  readonly #end: Method<OutgoingMessage>;
  #writer: EncodingWriter | undefined;
  #countPlain: Count | undefined;
  #hasBegun = false;

  /** `beforeBody` runs before the head leaves. It gets the body's length if the first write is all of it. */
  constructor(
    message: OutgoingMessage,
    config: Http1Config,
    beforeBody: (length: number | undefined) => void,
  ) {
    this.#message = message;
    this.#config = config;
    this.#write = message.write.bind(message) as Method<boolean>;
    this.#end = message.end.bind(message) as Method<OutgoingMessage>;

    const flushHeaders = message.flushHeaders.bind(message);
    const begin = (length?: number): void => {
      beforeBody(length);
      this.#hasBegun = true;
      // A request's head must be fixed now, although its first coded bytes come a tick later.
      if (this.#writer && !message.headersSent) flushHeaders();
    };

    message.flushHeaders = () => {
      if (!this.#hasBegun) begin();
      flushHeaders();
    };

    message.write = (...args: unknown[]) => {
      const { chunk, encoding, callback } = readArguments(args);
      if (!isChunk(chunk)) return this.#write(...args);
      if (!this.#hasBegun) begin();
      const writer = this.#writer;
      if (!writer || writer.isClosed) return this.#passOn(this.#write, args);
      if (!writer.isEnded) return writer.write(toBytes(chunk, encoding), callback);
      this.#afterEnd(this.#write, args);
      return false;
    };

    message.end = (...args: unknown[]) => {
      const { chunk: given, encoding, callback } = readArguments(args);
      const chunk = given || EMPTY;
      if (!isChunk(chunk)) return this.#end(...args);
      if (!this.#hasBegun) begin(Buffer.byteLength(chunk, encoding));
      const writer = this.#writer;
      if (!writer || writer.isClosed) return this.#passOn(this.#end, args);
      if (writer.isEnded) {
        this.#afterEnd(this.#end, args);
      } else {
        if (callback) message.once("finish", callback);
        // Node's `end` uncorks, but the writer would never get that far behind a socket that is full.
        for (let corks = message.writableCorked; corks > 0; corks--) message.uncork();
        writer.end(toBytes(chunk, encoding));
      }
      return message;
    };
  }

  /**
   * Asks the policy, from within `beforeBody`. If the body is to be coded, `reframe` must put the Transfer-Encoding
   * that it is given in the place of any Content-Length. A policy that throws fails this one message.
   */
  choose(body: Body, available: readonly Coding[], reframe: (transferEncoding: string) => void): void {
    const message = this.#message;
    const total = this.#config.traffic?.sent;
    const fields = body.response ?? body.request;
    try {
      const plan =
        hasOwnCoding(fields) || message.destroyed ? undefined : planBody(this.#config, body, available);
      const encoder = typeof plan === "object" && ifRoom(() => new TransferEncoder(plan));
      if (encoder) {
        this.#startWriter(encoder, startTransfer(message, plan.codings, total), contentLength(fields));
        reframe(formatTransferEncoding(plan.codings));
        return;
      }
    } catch (error) {
      message.destroy(error as Error);
      // A response has nobody to hear its error, and a bug in a policy must not go unheard.
      if (body.response) process.emitWarning(error as Error);
    }
    if (total) this.#countPlain = startTransfer(message, [], total);
  }

  /** Frees the encoder of a message that will never be sent in full. */
  close(): void {
    this.#writer?.close();
  }

  #startWriter(encoder: TransferEncoder, count: Count, declaredLength: number | undefined): void {
    const message = this.#message;
    const emit = message.emit.bind(message) as Method<boolean>;
    const outlet: Outlet = {
      write: this.#write,
      end: this.#end,
      drain: () => emit("drain"),
      fail: (error) => message.destroy(error),
      count,
    };
    const writer = new EncodingWriter(encoder, outlet, {
      declaredLength,
      idleTimeout: this.#config.idleTimeout,
    });
    this.#writer = writer;
    message.once("close", () => this.close());

    // For the application, 'drain' means that the writer's queue is empty, and not that the socket's is.
    message.emit = (event: string | symbol, ...args: unknown[]) => event === "drain" || emit(event, ...args);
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

  #passOn<Result>(method: Method<Result>, args: unknown[]): Result {
    if (this.#countPlain) {
      const { chunk, encoding } = readArguments(args);
      const length = isChunk(chunk) ? Buffer.byteLength(chunk, encoding) : 0;
      this.#countPlain(length, length);
    }
    return method(...args);
  }

  /** Node has its own answers to calls after `end`. It can give them once it has seen the end too. */
  #afterEnd(method: Method<unknown>, args: unknown[]): void {
    this.#message.once("prefinish", () => method(...args));
  }
}

/** An application that names a transfer coding of its own has applied it too. */
function hasOwnCoding(fields: Fields | undefined): boolean {
  return parseList(fields?.["transfer-encoding"]).some((name) => name !== "chunked");
}

function readArguments(args: unknown[]): { chunk: unknown; encoding?: BufferEncoding; callback?: Callback } {
  return {
    chunk: typeof args[0] === "function" ? undefined : args[0],
    encoding: typeof args[1] === "string" ? (args[1] as BufferEncoding) : undefined,
    callback: args.find((arg): arg is Callback => typeof arg === "function"),
  };
}

function isChunk(value: unknown): value is Chunk {
  return typeof value === "string" || value instanceof Uint8Array;
}

function toBytes(chunk: Chunk, encoding: BufferEncoding | undefined): Uint8Array {
  return typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk;
}
