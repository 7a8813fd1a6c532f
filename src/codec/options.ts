import { type Input, toBytes } from "./bytes.js";
import { checkFlag, checkLevel, checkLimit, invalid, oneOf } from "./checks.js";
import type { DecodeSettings, Dictionary, EncodeSettings, Engine } from "./engine.js";
import { ENGINES, FORMATS, type Format, isFormat } from "./formats.js";
import { COMPRESS_OPTIONS, DECOMPRESS_OPTIONS } from "./option-names.js";
import { checkSpelling } from "./spelling.js";

interface FormatOptions {
  /** Default: "gzip". */
  format?: Format | undefined;
  /** Bytes that the data is likely to repeat. Both ends need the same. gzip has no place for one. */
  dictionary?: Input | undefined;
}

export interface CompressOptions extends FormatOptions {
  /** From 0 (store) through 1 (fastest) to 9 (smallest). Default: 6. */
  level?: number | undefined;
}

export interface DecompressOptions extends FormatOptions {
  /** The most bytes to produce. Default: 256 MiB for `decompress`, and no limit for streams. */
  maxOutputLength?: number | undefined;
  /** The most bytes in one gzip header, with its name, comment and extra field. Default: 1 MiB. */
  maxHeaderLength?: number | undefined;
  /** The largest window, in bytes, that a zstd frame may ask for. Default: 8 MiB. */
  maxWindowSize?: number | undefined;
  /** Whether further gzip members, zero padding or zstd frames may follow the first. Default: true. */
  multiMember?: boolean | undefined;
}

const DEFAULT_LEVEL = 6;
const DEFAULT_MAX_HEADER_LENGTH = 1 << 20;
/** The most that RFC 9659 lets a sender use in HTTP. */
const DEFAULT_MAX_WINDOW_SIZE = 8 << 20;

export function engineFor(options: FormatOptions): Engine {
  if (typeof options !== "object" || options === null) throw invalid("options", "an object", options);
  const format = options.format ?? "gzip";
  if (!isFormat(format)) throw invalid("format", oneOf(FORMATS), format);
  return ENGINES[format];
}

function checkDictionary(options: FormatOptions): Dictionary | undefined {
  if (options.dictionary === undefined) return undefined;
  const bytes = toBytes(options.dictionary, "dictionary");
  if (engineFor(options).takesDictionary) return { bytes, isLasting: false };
  const fitting = oneOf(FORMATS.filter((format) => format !== "brotli" && ENGINES[format].takesDictionary));
  throw invalid("format", `${fitting} to use a dictionary`, options.format ?? "gzip");
}

export function encodeSettings(options: CompressOptions): EncodeSettings {
  checkSpelling(options, COMPRESS_OPTIONS);
  return {
    dictionary: checkDictionary(options),
    isBudgeted: false,
    level: checkLevel(options.level ?? DEFAULT_LEVEL),
    window: undefined,
  };
}

export function decodeSettings(options: DecompressOptions, defaultMaxOutputLength: number): DecodeSettings {
  checkSpelling(options, DECOMPRESS_OPTIONS);
  return {
    dictionary: checkDictionary(options),
    isBudgeted: false,
    maxOutputLength: checkLimit("maxOutputLength", options.maxOutputLength ?? defaultMaxOutputLength),
    maxHeaderLength: checkLimit("maxHeaderLength", options.maxHeaderLength ?? DEFAULT_MAX_HEADER_LENGTH),
    multiMember: checkFlag("multiMember", options.multiMember ?? true),
    maxWindowSize: checkLimit("maxWindowSize", options.maxWindowSize ?? DEFAULT_MAX_WINDOW_SIZE),
    needsChecksum: false,
  };
}
