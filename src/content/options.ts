import { invalid, oneOf } from "../codec/checks.js";
import { flag, type OptionsOf, readOptions, type SettingsOf } from "../codec/option-table.js";
import { nameOf } from "../coding/codings.js";
import { BODY_OPTIONS } from "../coding/options.js";
import { type Acceptance, negotiator } from "./accept-encoding.js";
import { availableCodings, type ContentCoding, type ContentCodingName } from "./codings.js";

/** The options that only Content-Encoding has. */
export const CONTENT_ONLY_OPTIONS = {
  /** Also compress the answer to a request that another site made with the user's credentials (BREACH). */
  codeCrossSite: flag(false),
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
}

/** Call it once for each server or middleware, not for each request. */
export function resolveContentOptions(options: ContentOptions, adapter: AdapterSettings = {}): ContentConfig {
  const settings = readOptions(CONTENT_OPTIONS, options);
  const codings = settings.codings.map((coding) => ({
    ...coding,
    level: (coding.format === "brotli" ? adapter.brotliLevel : undefined) ?? settings.level ?? coding.level,
  }));
  return { ...settings, ...adapter, codings, negotiate: negotiator(codings) };
}
