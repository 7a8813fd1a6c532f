import { EMPTY, type Input, toBytes } from "./bytes.js";
import { HopzipError } from "./errors.js";

/** The web platform's names: "deflate" is the zlib format of RFC 1950. */
export type Format = "gzip" | "deflate" | "deflate-raw";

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
  /** Whether further gzip members, or zero padding, may follow the first member. Default: true. */
  multiMember?: boolean | undefined;
}

const DEFAULT_LEVEL = 6;
/** The default level on a hop. docs/performance.md gives the reason. */
export const HOP_LEVEL = 4;
const DEFAULT_MAX_HEADER_LENGTH = 1 << 20;

/** In the order of the core's Format enum. */
const FORMATS: readonly unknown[] = ["deflate-raw", "deflate", "gzip"] satisfies Format[];

interface FormatSettings {
  readonly formatId: number;
  readonly dictionary: Uint8Array;
}

export interface DeflateSettings extends FormatSettings {
  readonly level: number;
}

export interface InflateSettings extends FormatSettings {
  readonly maxOutputLength: number;
  readonly maxHeaderLength: number;
  readonly multiMember: boolean;
}

function invalid(name: string, expected: string, value: unknown): HopzipError {
  const shown = typeof value === "string" ? JSON.stringify(value) : String(value);
  return new HopzipError("INVALID_OPTION", `${name} must be ${expected}; got ${shown}`);
}

export function checkLevel(level: unknown): number {
  if (typeof level === "number" && Number.isInteger(level) && level >= 0 && level <= 9) return level;
  throw invalid("level", "a whole number from 0 to 9", level);
}

export function checkLimit(name: string, value: unknown): number {
  if (typeof value === "number" && value >= 0 && Math.floor(value) === value) return value;
  throw invalid(name, "a whole number, 0 or more, or Infinity", value);
}

export function atLeast(minimum: number, name: string, value: number): number {
  if (checkLimit(name, value) >= minimum) return value;
  throw new HopzipError("INVALID_OPTION", `${name} must be at least ${minimum}, not ${value}`);
}

export function checkFlag(name: string, value: unknown): boolean {
  if (typeof value === "boolean") return value;
  throw invalid(name, "true or false", value);
}

function checkFormat(options: FormatOptions): number {
  if (typeof options !== "object" || options === null) throw invalid("options", "an object", options);
  const formatId = FORMATS.indexOf(options.format ?? "gzip");
  if (formatId < 0) throw invalid("format", '"gzip", "deflate" or "deflate-raw"', options.format);
  return formatId;
}

function checkDictionary({ format = "gzip", dictionary }: FormatOptions): Uint8Array {
  if (dictionary === undefined) return EMPTY;
  const bytes = toBytes(dictionary, "dictionary");
  if (format === "gzip") throw invalid("format", '"deflate" or "deflate-raw" to use a dictionary', format);
  return bytes;
}

export function deflateSettings(options: CompressOptions): DeflateSettings {
  return {
    formatId: checkFormat(options),
    dictionary: checkDictionary(options),
    level: checkLevel(options.level ?? DEFAULT_LEVEL),
  };
}

export function inflateSettings(options: DecompressOptions, defaultMaxOutputLength: number): InflateSettings {
  return {
    formatId: checkFormat(options),
    dictionary: checkDictionary(options),
    maxOutputLength: checkLimit("maxOutputLength", options.maxOutputLength ?? defaultMaxOutputLength),
    maxHeaderLength: checkLimit("maxHeaderLength", options.maxHeaderLength ?? DEFAULT_MAX_HEADER_LENGTH),
    multiMember: checkFlag("multiMember", options.multiMember ?? true),
  };
}
