import { type Bytes, EMPTY, type Input, toBytes } from "./bytes.js";
import { type Encoder, Flush } from "./engine.js";
import { HopzipError } from "./errors.js";
import { type CompressOptions, encodeSettings, engineFor } from "./options.js";

/** Each call into the core ends a block, so writes wait until there is enough to pay for one. */
const MAX_WAITING = 128 * 1024;

/** See {@link Encoder.rest}. */
export let rest: (compressor: Compressor) => void;

/**
 * Compresses a stream, piece by piece. Each method returns the bytes that are ready.
 * @example
 * const compressor = new Compressor({ format: "deflate" });
 * send(compressor.flush(firstMessage));
 * send(compressor.finish(lastMessage));
 */
export class Compressor {
  /** Absent once the stream is finished or disposed. */
  #encoder: Encoder | undefined;
  #waiting: Bytes = EMPTY;
  #waitingLength = 0;

  static {
    rest = (compressor) => compressor.#encoder?.rest();
  }

  constructor(options?: CompressOptions);
  /** @internal */
  constructor(options: undefined, encoder: Encoder);
  constructor(options: CompressOptions = {}, encoder?: Encoder) {
    this.#encoder = encoder ?? engineFor(options).openEncoder(encodeSettings(options));
  }

  /** Takes more input. Some of it may be held back, to be compressed with what follows. */
  write(data: Input): Bytes {
    const bytes = this.#accept(data);
    const length = this.#waitingLength + bytes.length;
    if (length >= MAX_WAITING) return this.#encode(bytes, Flush.None);
    if (length > this.#waiting.length) {
      const larger = new Uint8Array(Math.min(length * 2, MAX_WAITING));
      larger.set(this.#waiting);
      this.#waiting = larger;
    }
    this.#waiting.set(bytes, this.#waitingLength);
    this.#waitingLength = length;
    return new Uint8Array(0);
  }

  /** A sync flush: a reader can decode all input so far. The result ends in `00 00 ff ff`. */
  flush(data: Input = EMPTY): Bytes {
    return this.#encode(this.#accept(data), Flush.Sync);
  }

  /** Ends the stream, and frees its memory. */
  finish(data: Input = EMPTY): Bytes {
    const last = this.#encode(this.#accept(data), Flush.Finish);
    this.dispose();
    return last;
  }

  /** Frees the stream's memory now, rather than when it is collected. Safe to call twice. */
  dispose(): void {
    this.#encoder?.dispose();
    this.#encoder = undefined;
    this.#waiting = EMPTY;
  }

  #accept(data: Input): Uint8Array {
    if (!this.#encoder) throw new HopzipError("CLOSED", "this Compressor is finished or disposed");
    return toBytes(data);
  }

  #encode(bytes: Uint8Array, flush: Flush): Bytes {
    const waiting = this.#waitingLength > 0 ? this.#waiting.subarray(0, this.#waitingLength) : EMPTY;
    this.#waitingLength = 0;
    return (this.#encoder as Encoder).encode(waiting, bytes, flush);
  }
}
