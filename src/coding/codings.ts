import { type Input, toBytes } from "../codec/bytes.js";
import { oneOf } from "../codec/checks.js";
import type { Dictionary } from "../codec/engine.js";
import { HopzipError } from "../codec/errors.js";
import type { Format } from "../codec/formats.js";
import { type OptionsOf, readOptions } from "../codec/option-table.js";
import { checkSpelling } from "../codec/spelling.js";
import { checkZstdDictionary } from "../codec/zstd/decoder-dictionary.js";

/** One way to code a body. On the wire it is known by its `id` alone. Only {@link dictionaryCoding} makes one. */
export interface Coding {
  readonly id: number;
  readonly name: string;
  /** @internal */
  readonly format: Format;
  /** @internal The default level on a connection. docs/performance.md gives the reasons. */
  readonly level: number;
  /** @internal The history of a stream on a connection, unless its sender has a reason for another. */
  readonly window: number;
  /** @internal The history of a shared context whose key is busy. */
  readonly sharedWindow: number;
  /** @internal Its default level, where the bodies are long enough for the history to save more work than this adds. */
  readonly sharedLevel: number;
  /** @internal */
  readonly dictionary?: Dictionary;
}

export type CodingName = "zstd" | "gzip" | "deflate";

/** A standard coding by name, or a private one from {@link dictionaryCoding}. */
export type CodingChoice = CodingName | Coding;

/** Deflate's window. No coding's is smaller, so the protocol counts memory in these. */
export const WINDOW_UNIT = 32 * 1024;

const AS_DEFLATE = { level: 4, window: WINDOW_UNIT, sharedWindow: WINDOW_UNIT, sharedLevel: 4 };

export const DEFLATE: Coding = { id: 2, name: "deflate", format: "deflate", ...AS_DEFLATE };
export const GZIP: Coding = { id: 3, name: "gzip", format: "gzip", ...AS_DEFLATE };
export const ZSTD: Coding = {
  id: 4,
  name: "zstd",
  format: "zstd",
  level: 3,
  window: 256 * 1024,
  sharedWindow: 1024 * 1024,
  sharedLevel: 5,
};

/** The codings that HTTP knows by name, in our default order of preference. */
export const STANDARD_CODINGS: readonly Coding[] = [ZSTD, GZIP, DEFLATE];

export function codingNamed(name: unknown): Coding | undefined {
  return STANDARD_CODINGS.find((coding) => coding.name === name);
}

export function nameOf(coding: Coding): string {
  return coding.name;
}

/** The most codings in one offer, and the most layers in one stack: both are a byte each of 32 bits. */
export const MAX_CODINGS = 4;

/** The lowest level that weighs several matches. Against a dictionary, that saves a seventh. */
const RAW_DICTIONARY_LEVEL = 5;

const FIRST_PRIVATE_ID = 128;
const LAST_PRIVATE_ID = 255;

const DICTIONARY_OPTIONS = {
  /** 128 to 255. Default: 128. */
  id: (given: number | undefined) => given ?? FIRST_PRIVATE_ID,
  /** What policies and counters call it. Default: "dictionary-" and the id. */
  name: (given: string | undefined) => given,
  /** Deflate uses a dictionary's last 32 KiB. zstd uses up to 1 MiB, and takes trained ones too. Default: "deflate". */
  format: (given: "deflate" | "zstd" | undefined) => dictionaryBase(given ?? "deflate"),
};

export interface DictionaryCodingOptions extends OptionsOf<typeof DICTIONARY_OPTIONS> {}

/** The standard coding that a dictionary coding of this format builds on. */
function dictionaryBase(format: string): Coding {
  const bases = [ZSTD, DEFLATE];
  const base = bases.find((coding) => coding.format === format);
  if (base) return base;
  throw invalid(`a dictionary coding's format must be ${oneOf(bases.map(nameOf))}, not "${format}"`);
}

/**
 * A private coding with a preset dictionary, which shrinks small bodies that resemble it.
 * Both peers must configure the same dictionary and format under the same id.
 *
 * @example
 * const orders = dictionaryCoding(readFileSync("sample-order.json"));
 * attach(server, { codings: [orders, "gzip"] });
 */
export function dictionaryCoding(dictionary: Input, options: DictionaryCodingOptions = {}): Coding {
  checkSpelling(options, DICTIONARY_OPTIONS);
  const { id, name = `dictionary-${id}`, format: base } = readOptions(DICTIONARY_OPTIONS, options);
  const own = { bytes: new Uint8Array(toBytes(dictionary, "dictionary")), isLasting: true };
  if (base === ZSTD) checkZstdDictionary(own);
  return checkPrivate({ ...base, id, name, dictionary: own });
}

/**
 * zstd with a dictionary that is taken as plain bytes, whatever it starts with: what follows the header of a `dcz`
 * body (RFC 9842). It is never offered on a hop. The bytes must not change.
 */
export function rawDictionaryCoding(bytes: Uint8Array): Coding {
  const dictionary = { bytes, isLasting: true, isRaw: true };
  return { ...ZSTD, id: 0, name: "dcz", level: RAW_DICTIONARY_LEVEL, dictionary };
}

function checkPrivate(coding: Coding): Coding {
  const { id, name, dictionary } = coding;
  if (!Number.isInteger(id) || id < FIRST_PRIVATE_ID || id > LAST_PRIVATE_ID) {
    throw invalid(`a private coding's id must be ${FIRST_PRIVATE_ID} to ${LAST_PRIVATE_ID}, not ${id}`);
  }
  if (typeof name !== "string" || name === "" || codingNamed(name)) {
    throw invalid(`private coding ${id} needs a name of its own`);
  }
  if (!dictionary?.bytes?.length) {
    throw invalid(`private coding ${id} needs a dictionary of at least one byte`);
  }
  return coding;
}

function resolveCoding(choice: CodingChoice): Coding {
  const standard = STANDARD_CODINGS.find((coding) => choice === coding || choice === coding.name);
  if (standard) return standard;
  if (typeof choice === "object" && choice !== null) return checkPrivate(choice);
  throw invalid(
    `unknown coding "${String(choice)}": use ${oneOf(STANDARD_CODINGS.map(nameOf))}, or dictionaryCoding()`,
  );
}

/** Checks a user's ranked list of codings. */
export function resolveCodings(choices: readonly CodingChoice[]): readonly Coding[] {
  if (!Array.isArray(choices) || choices.length > MAX_CODINGS) {
    throw invalid(`codings must be an array of at most ${MAX_CODINGS}`);
  }
  const codings = choices.map(resolveCoding);
  for (const [index, { id, name }] of codings.entries()) {
    if (codings.findIndex((other) => other.id === id || other.name === name) !== index) {
      throw invalid(`the id or the name of coding "${name}" is listed twice`);
    }
  }
  return codings;
}

function invalid(message: string): HopzipError {
  return new HopzipError("INVALID_OPTION", message);
}
