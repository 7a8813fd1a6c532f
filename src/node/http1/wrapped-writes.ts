import type { OutgoingMessage } from "node:http";
import { isUint8Array } from "node:util/types";
import { EMPTY } from "../../codec/bytes.js";
import { type Callback, EncodingWriter, type Outlet, type WriterOptions } from "./encoding-writer.js";
import type { Coder } from "./recoding.js";

type Method<Result> = (...args: unknown[]) => Result;
type Chunk = string | Uint8Array;

/** Takes over a message's `write` and `end`. They pass through untouched unless {@link code} is called. */
export class WrappedWrites {
  readonly #message: OutgoingMessage;
  readonly #write: Method<boolean>;
  readonly #end: Method<OutgoingMessage>;
  #writer: EncodingWriter | undefined;
  #hasBegun = false;

  /** `beforeBody` runs before the head leaves. It gets the body's length if the first write is all of it. */
  constructor(message: OutgoingMessage, beforeBody: (length: number | undefined) => void) {
    this.#message = message;
    this.#write = message.write.bind(message) as Method<boolean>;
    this.#end = message.end.bind(message) as Method<OutgoingMessage>;

    const flushHeaders = message.flushHeaders.bind(message);
    const begin = (length?: number): void => {
      beforeBody(length);
      this.#hasBegun = true;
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
      if (!writer || writer.isClosed) return this.#write(...args);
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
      if (!writer || writer.isClosed) return this.#end(...args);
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

  /** Codes all that is written from now on. */
  code({ encoder, count = () => {} }: Coder, options: WriterOptions): void {
    const message = this.#message;
    const emit = message.emit.bind(message) as Method<boolean>;
    const outlet: Outlet = {
      write: this.#write,
      end: this.#end,
      drain: () => emit("drain"),
      fail: (error) => message.destroy(error),
      count,
    };
    const writer = new EncodingWriter(encoder, outlet, options);
    this.#writer = writer;
    message.once("close", () => writer.close());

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

  /** Node has its own answers to calls after `end`. It can give them once it has seen the end too. */
  #afterEnd(method: Method<unknown>, args: unknown[]): void {
    this.#message.once("prefinish", () => method(...args));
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

function toBytes(chunk: Chunk, encoding: BufferEncoding | undefined): Uint8Array {
  return typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk;
}
