import type { BodyDecoder } from "../body/decoder.js";
import { CompressingStreamPump, DecompressingStreamPump } from "../body/stream-pumps.js";
import { oneOf } from "../codec/checks.js";
import { Compressor } from "../codec/compressor.js";
import { Decompressor } from "../codec/decompressor.js";
import { HopzipError } from "../codec/errors.js";
import { FORMATS, type Format, hasBrotli, isFormat } from "../codec/formats.js";
import { flag, type OptionsOf, readOptions } from "../codec/option-table.js";
import {
  COMPRESS_OPTIONS,
  type CompressOptions,
  DECOMPRESS_OPTIONS,
  type DecompressOptions,
} from "../codec/options.js";
import { checkSpelling } from "../codec/spelling.js";
import { PumpStreams } from "./pump-streams.js";

const COMPRESSION_OPTIONS = {
  /** Flush after each chunk, so that the other end can decode it at once. Default: false. */
  flushEachWrite: flag(false),
};

const DECOMPRESSION_OPTIONS = {
  /** Read gzip members or zstd frames that follow the first. Default: false, as in the standard. */
  multiMember: flag(false),
  /** Discard whatever follows the compressed data. Default: false, as in the standard. */
  ignoreTrailingData: flag(false),
};

const ALL_COMPRESSION_OPTIONS = { ...COMPRESS_OPTIONS, ...COMPRESSION_OPTIONS };
const ALL_DECOMPRESSION_OPTIONS = { ...DECOMPRESS_OPTIONS, ...DECOMPRESSION_OPTIONS };

export interface CompressionStreamOptions
  extends Omit<CompressOptions, "format">,
    OptionsOf<typeof COMPRESSION_OPTIONS> {}

export interface DecompressionStreamOptions
  extends Omit<DecompressOptions, "format" | "multiMember">,
    OptionsOf<typeof DECOMPRESSION_OPTIONS> {}

/** A chunk costs a web stream as long as decoding 20 KiB takes, so decoded chunks are large. */
const PIECE_LENGTH = 256 * 1024;

/**
 * The web's [CompressionStream](https://compression.spec.whatwg.org/), with options.
 *
 * @example
 * const compressed = events.pipeThrough(new CompressionStream("gzip", { level: 1, flushEachWrite: true }));
 */
export class CompressionStream extends PumpStreams {
  get [Symbol.toStringTag](): string {
    return "CompressionStream";
  }

  constructor(format: Format, options: CompressionStreamOptions = {}) {
    checkSpelling(options, ALL_COMPRESSION_OPTIONS);
    const { flushEachWrite } = readOptions(COMPRESSION_OPTIONS, options);
    const compressor = new Compressor({ ...options, format: checkWebFormat(format) });
    super((push) => new CompressingStreamPump(compressor, flushEachWrite, push));
  }
}

/**
 * The web's [DecompressionStream](https://compression.spec.whatwg.org/), with options. It decodes only as
 * fast as it is read. Bad data gives a TypeError with the `code` of the HopzipError that is its `cause`.
 *
 * @example
 * const plain = request.body.pipeThrough(new DecompressionStream("gzip", { maxOutputLength: 1 << 20 }));
 */
export class DecompressionStream extends PumpStreams {
  get [Symbol.toStringTag](): string {
    return "DecompressionStream";
  }

  constructor(format: Format, options: DecompressionStreamOptions = {}) {
    checkSpelling(options, ALL_DECOMPRESSION_OPTIONS);
    const { ignoreTrailingData, multiMember } = readOptions(DECOMPRESSION_OPTIONS, options);
    const settings = { ...options, format: checkWebFormat(format), multiMember };
    const decompressor = new Decompressor(settings, undefined, PIECE_LENGTH);
    const decoder = ignoreTrailingData ? ignoringTrailingData(decompressor) : decompressor;
    super((push) => new DecompressingStreamPump(decoder, push));
  }
}

function ignoringTrailingData(decoder: BodyDecoder): BodyDecoder {
  let isPastTheEnd = false;

  function* upToTheEnd(pieces: () => Iterable<Uint8Array>): Iterable<Uint8Array> {
    try {
      if (!isPastTheEnd) yield* pieces();
    } catch (error) {
      isPastTheEnd = error instanceof HopzipError && error.code === "TRAILING_DATA";
      if (!isPastTheEnd) throw error;
    }
  }

  return {
    write: (bytes) => upToTheEnd(() => decoder.write(bytes)),
    finish: () => upToTheEnd(() => decoder.finish()),
    dispose: () => decoder.dispose(),
  };
}

/** Unlike the rest of the codec, the standard has no default format, and throws a TypeError. */
function checkWebFormat(format: unknown): Format {
  const name = String(format);
  if (name === "brotli" && !hasBrotli()) {
    throw new TypeError('in a browser, brotli needs an import of "hopzip/brotli"');
  }
  if (isFormat(name)) return name;
  throw new TypeError(`format must be ${oneOf(FORMATS)}, not ${JSON.stringify(name)}`);
}
