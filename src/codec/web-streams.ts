import { checkFlag, oneOf } from "./checks.js";
import { Compressor } from "./compressor.js";
import { Decompressor } from "./decompressor.js";
import { HopzipError } from "./errors.js";
import { FORMATS, type Format, isFormat } from "./formats.js";
import { slicesOf } from "./held-input.js";
import { COMPRESS_STREAM_OPTIONS, DECOMPRESS_STREAM_OPTIONS } from "./option-names.js";
import type { CompressOptions, DecompressOptions } from "./options.js";
import { checkSpelling } from "./spelling.js";
import { CodecPair, type PieceCodec } from "./web-streams-pair.js";

export interface CompressionStreamOptions extends Omit<CompressOptions, "format"> {
  /** Flush after each chunk, so that the other end can decode it at once. Default: false. */
  flushEachWrite?: boolean | undefined;
}

export interface DecompressionStreamOptions extends Omit<DecompressOptions, "format" | "multiMember"> {
  /** Read gzip members that follow the first. Default: false, as in the standard. */
  multiMember?: boolean | undefined;
  /** Discard whatever follows the compressed data. Default: false, as in the standard. */
  ignoreTrailingData?: boolean | undefined;
}

/** A large chunk is compressed in slices, so that its output too waits for the reader. */
const SLICE_LENGTH = 128 * 1024;
/** A chunk costs a web stream as long as decoding 20 KiB takes, so decoded chunks are large. */
const PIECE_LENGTH = 256 * 1024;

/**
 * The web's [CompressionStream](https://compression.spec.whatwg.org/), with options.
 *
 * @example
 * const coded = events.pipeThrough(new CompressionStream("gzip", { level: 1, flushEachWrite: true }));
 */
export class CompressionStream extends CodecPair {
  get [Symbol.toStringTag](): string {
    return "CompressionStream";
  }

  constructor(format: Format, options: CompressionStreamOptions = {}) {
    checkSpelling(options, COMPRESS_STREAM_OPTIONS);
    const flushEachWrite = checkFlag("flushEachWrite", options.flushEachWrite ?? false);
    const compressor = new Compressor({ ...options, format: checkWebFormat(format) });
    super(compressorCodec(compressor, flushEachWrite));
  }
}

export function compressorCodec(compressor: Compressor, flushEachWrite: boolean): PieceCodec {
  return {
    *write(bytes) {
      for (const [slice, isLast] of slicesOf(bytes, SLICE_LENGTH)) {
        yield flushEachWrite && isLast ? compressor.flush(slice) : compressor.write(slice);
      }
    },
    finish: () => [compressor.finish()],
    dispose: () => compressor.dispose(),
  };
}

/**
 * The web's [DecompressionStream](https://compression.spec.whatwg.org/), with options. It decodes only as
 * fast as it is read. Bad data gives a TypeError with the `code` of the HopzipError that is its `cause`.
 *
 * @example
 * const plain = request.body.pipeThrough(new DecompressionStream("gzip", { maxOutputLength: 1 << 20 }));
 */
export class DecompressionStream extends CodecPair {
  get [Symbol.toStringTag](): string {
    return "DecompressionStream";
  }

  constructor(format: Format, options: DecompressionStreamOptions = {}) {
    checkSpelling(options, DECOMPRESS_STREAM_OPTIONS);
    const ignoreTrailingData = checkFlag("ignoreTrailingData", options.ignoreTrailingData ?? false);
    const multiMember = options.multiMember ?? false;
    const settings = { ...options, format: checkWebFormat(format), multiMember };
    const decompressor = new Decompressor(settings, undefined, PIECE_LENGTH);
    let isPastTheEnd = false;

    function* upToTheEnd(pieces: () => Iterable<Uint8Array>): Iterable<Uint8Array> {
      try {
        if (!isPastTheEnd) yield* pieces();
      } catch (error) {
        isPastTheEnd = ignoreTrailingData && error instanceof HopzipError && error.code === "TRAILING_DATA";
        if (!isPastTheEnd) throw error;
      }
    }

    super({
      write: (bytes) => upToTheEnd(() => decompressor.write(bytes)),
      finish: () => upToTheEnd(() => decompressor.finish()),
      dispose: () => decompressor.dispose(),
    });
  }
}

/** Unlike the rest of the codec, the standard has no default format, and throws a TypeError. */
function checkWebFormat(format: unknown): Format {
  const name = String(format);
  if (isFormat(name)) return name;
  throw new TypeError(`format must be ${oneOf(FORMATS)}, not ${JSON.stringify(name)}`);
}
