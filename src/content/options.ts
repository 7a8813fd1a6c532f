import { type Input, toBytes } from "../codec/bytes.js";
import { checkLimit, invalid, oneOf } from "../codec/checks.js";
import { flag, type OptionsOf, readOptions, type SettingsOf } from "../codec/option-table.js";
import { nameOf } from "../coding/codings.js";
import { BODY_OPTIONS } from "../coding/options.js";
import { type Acceptance, negotiator } from "./accept-encoding.js";
import { ResponseCache } from "./cache/response-cache.js";
import { availableCodings, type ContentCoding, type ContentCodingName } from "./codings.js";
import { Deltas } from "./dictionaries/deltas.js";
import type { Dictionaries } from "./dictionaries/exchange.js";
import { folderStore } from "./dictionaries/folder-store.js";
import { MAX_SITE_DICTIONARY, SiteDictionary } from "./dictionaries/site-dictionary.js";
import type { DeltaStore } from "./dictionaries/store.js";

/** The options that only Content-Encoding has. */
export const CONTENT_ONLY_OPTIONS = {
  /** Also compress the answer to a request that another site made with the user's credentials (BREACH). */
  codeCrossSite: flag(false),
  /** Memory for bodies that repeat, so that each is compressed once: bytes, a size such as "8mb", or `false`. Default: 32 MiB. */
  cache: (given: number | string | boolean | undefined, name: string): number => {
    if (typeof given === "string") return parseSize(name, given);
    return given == null || given === true ? 32 * 1024 * 1024 : checkLimit(name, given === false ? 0 : given);
  },
  /** A folder or a store that keeps public scripts and style sheets, so that a browser gets only what changed. */
  deltas: (given: string | DeltaStore | false | undefined, name: string): DeltaStore | undefined => {
    if (given == null || given === false) return undefined;
    if (typeof given === "string" && given !== "") return folderStore(given);
    if (typeof given === "object" && typeof given.get === "function" && typeof given.put === "function")
      return given;
    throw invalid(name, "a folder's path, or an object with get and put", given);
  },
  /** A dictionary for pages and API answers, such as `hopzip train` makes. It is served to anyone. */
  siteDictionary: (given: Input | undefined, name: string): Uint8Array | undefined => {
    if (given == null) return undefined;
    const expected = `a dictionary's bytes, 1 to ${MAX_SITE_DICTIONARY} of them`;
    const { byteLength } = given as Partial<Input>;
    if (byteLength === undefined) throw invalid(name, expected, given);
    if (byteLength === 0 || byteLength > MAX_SITE_DICTIONARY) throw invalid(name, expected, byteLength);
    return new Uint8Array(toBytes(given, name));
  },
};

export const CONTENT_OPTIONS = {
  ...BODY_OPTIONS,
  ...CONTENT_ONLY_OPTIONS,
  /** The codings to offer. Of those that a client likes equally, the first wins. Default: br, zstd, gzip, deflate. */
  codings: (given: readonly ContentCodingName[] | undefined, name: string): readonly ContentCoding[] => {
    const known = availableCodings();
    if (given == null) return known;
    const named = Array.isArray(given)
      ? given.map((each) => known.find((coding) => coding.name === each))
      : [undefined];
    if (named.every((coding) => coding !== undefined)) return named;
    throw invalid(name, `a list of ${oneOf(known.map(nameOf))}`, given);
  },
};

/** How responses get a Content-Encoding. */
export interface ContentOptions extends OptionsOf<typeof CONTENT_OPTIONS> {}

/** What an adapter sets, and no user. */
export interface AdapterSettings {
  /** Stands in for an Accept-Encoding that is absent or empty. */
  readonly assumedCoding?: string | undefined;
  /** Takes the place of `level` for brotli. */
  readonly brotliLevel?: number | undefined;
  /** Whether the user's filter and threshold have the last word on a body, as in the `compression` package. */
  readonly isFiltered?: boolean;
  /** Whether the body is left to the hop, which then also reports on it. */
  readonly isOnHop?: boolean;
}

export interface ContentConfig extends SettingsOf<typeof CONTENT_OPTIONS>, AdapterSettings {
  /** Reads an Accept-Encoding against `codings`. */
  negotiate(field: string | undefined): Acceptance;
  /** @internal */
  readonly responseCache: ResponseCache | undefined;
  /** @internal */
  readonly dictionaries: Dictionaries | undefined;
}

/** Call it once for each server or middleware, not for each request. */
export function resolveContentOptions(options: ContentOptions, adapter: AdapterSettings = {}): ContentConfig {
  const settings = readOptions(CONTENT_OPTIONS, options);
  const codings = settings.codings.map((coding) => ({
    ...coding,
    level: (coding.format === "brotli" ? adapter.brotliLevel : undefined) ?? settings.level ?? coding.level,
  }));
  const deltas = settings.deltas && new Deltas(settings.deltas);
  const siteDictionary =
    settings.siteDictionary && new SiteDictionary(settings.siteDictionary, settings.level);
  return {
    ...settings,
    ...adapter,
    codings,
    negotiate: negotiator(codings),
    responseCache: settings.cache > 0 ? new ResponseCache(settings.cache) : undefined,
    dictionaries: (deltas ?? siteDictionary) && { deltas, siteDictionary },
  };
}

function parseSize(name: string, size: string): number {
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?) ?(?:([kmg])i?b?|b)?$/.exec(size.toLowerCase()) ?? [];
  if (amount === undefined) throw invalid(name, 'a number of bytes, a size such as "8mb", or false', size);
  return Math.floor(Number(amount) * 1024 ** ["", "k", "m", "g"].indexOf(unit));
}
