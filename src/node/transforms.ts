import { finished, Transform, type TransformCallback } from "node:stream";
import { Compressor } from "../codec/compressor.js";
import { Decompressor } from "../codec/decompressor.js";
import { isResizable, slicesOf } from "../codec/held-input.js";
import { COMPRESS_STREAM_OPTIONS } from "../codec/option-names.js";
import type { CompressOptions, DecompressOptions } from "../codec/options.js";
import { checkSpelling } from "../codec/spelling.js";

export interface CompressStreamOptions extends CompressOptions {
  /** Whether each write reaches the reader at once, as an event stream needs. Default: false. */
  flushEachWrite?: boolean | undefined;
}

export interface CompressStream extends Transform {
  /** Makes all that was written so far decodable, then calls back. */
  flush(callback?: (error?: Error | null) => void): void;
}

/** About a millisecond of work at the default level. */
const SLICE_SIZE = 128 * 1024;
/** Coding runs on the event loop, which gets a turn after this many milliseconds of one chunk. */
const MAX_TURN = 2;
/** Written by `flush`, so that it keeps its place among the queued writes. */
const FLUSH = Buffer.alloc(0);

interface Job {
  readonly pieces: Iterator<Uint8Array>;
  readonly done: TransformCallback;
}

/** Node queues a Buffer as it is, and one that follows its buffer's length could shrink there unseen. */
function ofFixedLength(chunk: unknown): unknown {
  if (!Buffer.isBuffer(chunk) || chunk.length === 0 || !isResizable(chunk)) return chunk;
  return Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
}

/** A Transform that makes a chunk's output piece by piece, and only as fast as it is read. */
abstract class PacedTransform extends Transform {
  #paused: Job | undefined;

  protected abstract piecesFor(chunk: Buffer): Iterable<Uint8Array>;
  protected abstract lastPieces(): Iterable<Uint8Array>;

  override write(chunk: unknown, ...rest: unknown[]): boolean {
    return super.write(ofFixedLength(chunk), ...(rest as []));
  }

  override end(chunk?: unknown, ...rest: unknown[]): this {
    return super.end(ofFixedLength(chunk), ...(rest as []));
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    this.#run({ pieces: this.piecesFor(chunk)[Symbol.iterator](), done });
  }

  override _flush(done: TransformCallback): void {
    this.#run({ pieces: this.lastPieces()[Symbol.iterator](), done });
  }

  override _read(size: number): void {
    const job = this.#paused;
    this.#paused = undefined;
    if (job) setImmediate(() => this.#run(job));
    else super._read(size);
  }

  #run(job: Job): void {
    const deadline = performance.now() + MAX_TURN;
    while (!this.destroyed) {
      let next: IteratorResult<Uint8Array>;
      try {
        next = job.pieces.next();
      } catch (error) {
        job.done(error as Error);
        return;
      }
      if (next.done) {
        job.done();
        return;
      }
      // Set before the push, because a reader may ask for more from inside it.
      this.#paused = job;
      const hasRoom = next.value.length === 0 || this.push(next.value);
      if (!hasRoom || this.#paused !== job) return;
      this.#paused = undefined;
      if (performance.now() > deadline) {
        setImmediate(() => this.#run(job));
        return;
      }
    }
  }
}

class CompressTransform extends PacedTransform implements CompressStream {
  readonly #compressor: Compressor;
  readonly #flushEachWrite: boolean;

  constructor(options: CompressStreamOptions) {
    super();
    this.#compressor = new Compressor(options);
    this.#flushEachWrite = options.flushEachWrite ?? false;
  }

  flush(callback?: (error?: Error | null) => void): void {
    if (!this.writableEnded) this.write(FLUSH, callback);
    else if (callback) finished(this, { readable: false }, callback);
  }

  protected *piecesFor(chunk: Buffer): Iterable<Uint8Array> {
    if (chunk === FLUSH) yield this.#compressor.flush();
    for (const [slice, isLast] of slicesOf(chunk, SLICE_SIZE)) {
      yield this.#flushEachWrite && isLast ? this.#compressor.flush(slice) : this.#compressor.write(slice);
    }
  }

  protected *lastPieces(): Iterable<Uint8Array> {
    yield this.#compressor.finish();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#compressor.dispose();
    done(error);
  }
}

class DecompressTransform extends PacedTransform {
  readonly #decompressor: Decompressor;

  constructor(options: DecompressOptions) {
    super();
    this.#decompressor = new Decompressor(options);
  }

  protected *piecesFor(chunk: Buffer): Iterable<Uint8Array> {
    yield* this.#decompressor.write(chunk);
  }

  protected *lastPieces(): Iterable<Uint8Array> {
    yield* this.#decompressor.finish();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#decompressor.dispose();
    done(error);
  }
}

/**
 * A Transform that compresses.
 * @example
 * await pipeline(createReadStream("log"), createCompressStream(), createWriteStream("log.gz"));
 */
export function createCompressStream(options: CompressStreamOptions = {}): CompressStream {
  checkSpelling(options, COMPRESS_STREAM_OPTIONS);
  return new CompressTransform(options);
}

/**
 * A Transform that decompresses, no faster than it is read. Damaged or truncated data is an error.
 * @example
 * await pipeline(createReadStream("log.gz"), createDecompressStream(), process.stdout);
 */
export function createDecompressStream(options: DecompressOptions = {}): Transform {
  return new DecompressTransform(options);
}
