import { type Bytes, EMPTY, type Input } from "./bytes.js";
import type { Decoder } from "./engine.js";
import { HopzipError, inputLost, truncated } from "./errors.js";
import { hold } from "./held-input.js";
import { type DecompressOptions, decodeSettings, engineFor } from "./options.js";

const MAX_PIECE = 64 * 1024;

/**
 * Decompresses a stream. Output comes in pieces of at most 64 KiB, each decoded only when it is asked for,
 * so a small input that holds gigabytes takes little memory. Leave an input unchanged until its pieces are read.
 * @example
 * const decompressor = new Decompressor();
 * for (const chunk of chunks) for (const piece of decompressor.write(chunk)) use(piece);
 * decompressor.finish();
 */
export class Decompressor {
  readonly #decoder: Decoder;
  readonly #maxPiece: number;
  readonly #inputs: Uint8Array[] = [];
  /** Into the first of the inputs. */
  #offset = 0;
  #isFinishing = false;
  #isDisposed = false;
  #fault: HopzipError | undefined;

  constructor(options?: DecompressOptions);
  /** @internal */
  constructor(options: DecompressOptions | undefined, decoder: Decoder | undefined, maxPiece?: number);
  constructor(options: DecompressOptions = {}, decoder?: Decoder, maxPiece = MAX_PIECE) {
    this.#maxPiece = maxPiece;
    this.#decoder = decoder ?? engineFor(options).openDecoder(decodeSettings(options, Infinity));
  }

  /** Whether the input that has been decoded so far is a whole stream, checksum and all. */
  get complete(): boolean {
    return this.#decoder.complete && !this.#fault;
  }

  /**
   * Takes more input, and returns the pieces that it gives. Any that are left unread come from the next call.
   * Damage is thrown after the last sound piece, and again by every later call.
   */
  write(data: Input): IterableIterator<Bytes> {
    this.#accept(data);
    return this.#pieces();
  }

  /** Ends the input. Throws TRUNCATED if the stream is not whole: at once, or after any pieces that are left. */
  finish(data: Input = EMPTY): IterableIterator<Bytes> {
    this.#accept(data);
    this.#isFinishing = true;
    if (this.#hasWork()) return this.#pieces();
    this.#end();
    return [].values();
  }

  /** Frees the stream's memory now, rather than when it is collected. Safe to call twice. */
  dispose(): void {
    // Unread input may hold more members, even where all that was read is whole.
    if (this.#hasWork()) this.#fault ??= closed();
    this.#decoder.dispose();
    this.#isDisposed = true;
    this.#inputs.length = 0;
  }

  #accept(data: Input): void {
    if (this.#fault) throw this.#fault;
    if (this.#isDisposed || this.#isFinishing) throw closed();
    const bytes = hold(data);
    if (bytes.length > 0) this.#inputs.push(bytes);
  }

  #hasWork(): boolean {
    return this.#inputs.length > 0 || this.#decoder.hasMoreOutput;
  }

  *#pieces(): Generator<Bytes, void, undefined> {
    while (!this.#isDisposed && this.#hasWork()) {
      const piece = this.#nextPiece();
      if (piece.length > 0) yield piece;
    }
    if (this.#fault) throw this.#fault;
    if (!this.#isDisposed && this.#isFinishing) this.#end();
    // Disposed half-way: what was read must not pass for the whole.
    else if (this.#isDisposed && !this.complete) throw closed();
  }

  #nextPiece(): Bytes {
    const input = this.#inputs[0] ?? EMPTY;
    if (input !== EMPTY && input.length === 0) {
      this.#fault = inputLost();
      this.dispose();
      return EMPTY;
    }
    // Input that a piece does not use is copied in again for the next, so little is offered at a time.
    const piece = this.#decoder.step(input, this.#offset, this.#maxPiece / 2, this.#maxPiece);
    this.#offset += this.#decoder.consumed;
    if (this.#offset >= input.length) {
      this.#inputs.shift();
      this.#offset = 0;
    }
    this.#fault = this.#decoder.fault;
    if (this.#fault) this.dispose();
    return piece;
  }

  #end(): void {
    this.dispose();
    if (this.#decoder.complete) return;
    this.#fault = truncated();
    throw this.#fault;
  }
}

function closed(): HopzipError {
  return new HopzipError("CLOSED", "this Decompressor is finished or disposed");
}
