// The options of the codec's functions and streams. These run for every body, so they call each row directly.
import { type Input, toBytes } from "./bytes.js";
import { checkLevel, checkLimit, invalid, oneOf } from "./checks.js";
import type { DecodeSettings, Dictionary, EncodeSettings, Engine } from "./engine.js";
import { ENGINES, FORMATS, type Format, hasBrotli, isFormat } from "./formats.js";
import { flag, limit, type Option, type OptionsOf } from "./option-table.js";
import { checkSpelling } from "./spelling.js";

/** A limit whose default depends on the function or the format. */
const optionalLimit: Option<number, number | undefined> = (given, name) =>
  given == null ? undefined : checkLimit(name, given);

const FORMAT_OPTIONS = {
  /** Default: "gzip". */
  format: (given: Format | undefined): Format => {
    const format = given ?? "gzip";
    if (isFormat(format)) return format;
    throw invalid("format", oneOf(FORMATS), format);
  },
  /** Bytes that the data is likely to repeat. Both ends need the same. gzip and brotli take none. */
  dictionary: (given: Input | undefined): Uint8Array | undefined =>
    given === undefined ? undefined : toBytes(given, "dictionary"),
};

export const COMPRESS_OPTIONS = {
  ...FORMAT_OPTIONS,
  /** From 0 (fastest) to 9 (smallest). Except in brotli, 0 only stores. Default: 6. */
  level: (given: number | undefined): number => checkLevel(given ?? 6),
};

export const DECOMPRESS_OPTIONS = {
  ...FORMAT_OPTIONS,
  /** The most bytes to produce. Default: 256 MiB for `decompress`, and no limit for streams. */
  maxOutputLength: optionalLimit,
  /** The most bytes in one gzip header, with its name, comment and extra field. Default: 1 MiB. */
  maxHeaderLength: limit(1 << 20),
  /**
   * The most history to keep, in bytes. It bounds the window that a zstd frame declares, and the lesser of a brotli
   * stream's window and its content. Default: 8 MiB for zstd, and 16 MiB, which allows every stream, for brotli.
   */
  maxWindowSize: optionalLimit,
  /** Whether further gzip members, zero padding or zstd frames may follow the first. Default: true. */
  multiMember: flag(true),
};

export interface CompressOptions extends OptionsOf<typeof COMPRESS_OPTIONS> {}
export interface DecompressOptions extends OptionsOf<typeof DECOMPRESS_OPTIONS> {}
type FormatOptions = OptionsOf<typeof FORMAT_OPTIONS>;

/** The most that RFC 9659 lets a sender of zstd use in HTTP. */
const DEFAULT_MAX_WINDOW_SIZE = 8 << 20;

export function engineFor(options: FormatOptions): Engine {
  if (typeof options !== "object" || options === null) throw invalid("options", "an object", options);
  return ENGINES[FORMAT_OPTIONS.format(options.format)];
}

function checkDictionary(options: FormatOptions): Dictionary | undefined {
  const bytes = FORMAT_OPTIONS.dictionary(options.dictionary);
  if (bytes === undefined) return undefined;
  if (engineFor(options).takesDictionary) return { bytes, isLasting: false };
  const present = FORMATS.filter((format) => format !== "brotli" || hasBrotli());
  const fitting = oneOf(present.filter((format) => ENGINES[format].takesDictionary));
  throw invalid("format", `${fitting} to use a dictionary`, FORMAT_OPTIONS.format(options.format));
}

export function encodeSettings(options: CompressOptions): EncodeSettings {
  checkSpelling(options, COMPRESS_OPTIONS);
  return {
    dictionary: checkDictionary(options),
    isBudgeted: false,
    level: COMPRESS_OPTIONS.level(options.level),
    window: undefined,
  };
}

export function decodeSettings(options: DecompressOptions, defaultMaxOutputLength: number): DecodeSettings {
  checkSpelling(options, DECOMPRESS_OPTIONS);
  const { maxOutputLength, maxHeaderLength, multiMember, maxWindowSize } = DECOMPRESS_OPTIONS;
  return {
    dictionary: checkDictionary(options),
    isBudgeted: false,
    maxOutputLength: maxOutputLength(options.maxOutputLength, "maxOutputLength") ?? defaultMaxOutputLength,
    maxHeaderLength: maxHeaderLength(options.maxHeaderLength, "maxHeaderLength"),
    multiMember: multiMember(options.multiMember, "multiMember"),
    maxWindowSize:
      maxWindowSize(options.maxWindowSize, "maxWindowSize") ??
      engineFor(options).defaultMaxWindowSize ??
      DEFAULT_MAX_WINDOW_SIZE,
    needsChecksum: false,
  };
}
