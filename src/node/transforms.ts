import { finished, Transform, type TransformCallback } from "node:stream";
import {
  CompressingStreamPump,
  DecompressingStreamPump,
  type Push,
  type StreamPump,
} from "../body/stream-pumps.js";
import { Compressor } from "../codec/compressor.js";
import { Decompressor } from "../codec/decompressor.js";
import { hold, isResizable } from "../codec/held-input.js";
import { type OptionsOf, passedOn } from "../codec/option-table.js";
import { COMPRESS_OPTIONS, type CompressOptions, type DecompressOptions } from "../codec/options.js";
import { checkSpelling } from "../codec/spelling.js";

const STREAM_OPTIONS = {
  /** Whether each write reaches the reader at once, as an event stream needs. Default: false. */
  flushEachWrite: passedOn<boolean>(),
};
const ALL_OPTIONS = { ...COMPRESS_OPTIONS, ...STREAM_OPTIONS };

export interface CompressStreamOptions extends CompressOptions, OptionsOf<typeof STREAM_OPTIONS> {}

export interface CompressStream extends Transform {
  /** Makes all that was written so far decodable, then calls back. */
  flush(callback?: (error?: Error | null) => void): void;
}

/** Written by `flush`, so that it keeps its place among the queued writes. */
const FLUSH = Buffer.alloc(0);

/** Node queues a Buffer as it is, and one that follows its buffer's length could shrink there unnoticed. */
function ofFixedLength(chunk: unknown): unknown {
  if (!Buffer.isBuffer(chunk) || chunk.length === 0 || !isResizable(chunk)) return chunk;
  return Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
}

/** A Transform that makes a chunk's output piece by piece, and only as fast as it is read. */
class PumpTransform<Pump extends StreamPump> extends Transform {
  protected readonly pump: Pump;

  constructor(openPump: (push: Push) => Pump) {
    super();
    this.pump = openPump((bytes) => this.push(bytes));
  }

  override write(chunk: unknown, ...rest: unknown[]): boolean {
    return super.write(ofFixedLength(chunk), ...(rest as []));
  }

  override end(chunk?: unknown, ...rest: unknown[]): this {
    return super.end(ofFixedLength(chunk), ...(rest as []));
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    try {
      // Throws if the chunk lost its buffer in Node's queue.
      hold(chunk);
    } catch (error) {
      done(error as Error);
      return;
    }
    this.pump.write(chunk, done);
  }

  override _flush(done: TransformCallback): void {
    this.pump.end(done);
  }

  override _read(size: number): void {
    // In this order, since the pump may finish a write without output. Transform then holds the next write back until
    // its own read, and Node asks for no more until something is pushed.
    this.pump.resume();
    super._read(size);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.pump.close();
    done(error);
  }
}

class CompressTransform extends PumpTransform<CompressingStreamPump> implements CompressStream {
  flush(callback?: (error?: Error | null) => void): void {
    if (!this.writableEnded) this.write(FLUSH, callback);
    else if (callback) finished(this, { readable: false }, callback);
  }

  override _transform(chunk: Buffer, encoding: string, done: TransformCallback): void {
    if (chunk === FLUSH) this.pump.flush(done);
    else super._transform(chunk, encoding, done);
  }
}

/**
 * A Transform that compresses.
 * @example
 * await pipeline(createReadStream("log"), createCompressStream(), createWriteStream("log.gz"));
 */
export function createCompressStream(options: CompressStreamOptions = {}): CompressStream {
  checkSpelling(options, ALL_OPTIONS);
  const compressor = new Compressor(options);
  const flushEachWrite = options.flushEachWrite ?? false;
  return new CompressTransform((push) => new CompressingStreamPump(compressor, flushEachWrite, push));
}

/**
 * A Transform that decompresses, no faster than it is read. Damaged or truncated data is an error.
 * @example
 * await pipeline(createReadStream("log.gz"), createDecompressStream(), process.stdout);
 */
export function createDecompressStream(options: DecompressOptions = {}): Transform {
  return new PumpTransform((push) => new DecompressingStreamPump(new Decompressor(options), push));
}
