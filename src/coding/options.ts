import {
  callback,
  flag,
  limit,
  type OptionsOf,
  optionalLevel,
  readOptions,
  type SettingsOf,
} from "../codec/option-table.js";
import { type Coding, type CodingChoice, resolveCodings, STANDARD_CODINGS } from "./codings.js";
import type { Policy } from "./policy.js";
import type { BodyListener } from "./report.js";

/** From this length on, a write is part of a bulk body rather than an event, and is worth the larger encoder. */
export const LARGE_WRITE = 8192;

/** Saving less than 3% does not pay for the work. */
export const WORTHWHILE_RATIO = 0.97;

/** These mean the same on a hop and for Content-Encoding. */
export const BODY_OPTIONS = {
  /** 0 to 9. Each coding has its own default. */
  level: optionalLevel,
  /** A complete body shorter than this is sent plain, since it would gain little. Default: 256 bytes. */
  minLength: limit(256),
  /** Milliseconds without data after which a stream gives its encoder back. Default: 10,000. */
  idleTimeout: limit(10_000),
};

export const CODING_OPTIONS = {
  ...BODY_OPTIONS,
  /** Up to four codings, the most preferred first. `[]` turns compression off. Default: zstd, gzip, deflate. */
  codings: (given: readonly CodingChoice[] | undefined) => resolveCodings(given ?? STANDARD_CODINGS),
  /** The codings to receive, where they differ from those to send. Default: `codings`. */
  accept: (given: readonly CodingChoice[] | undefined) =>
    given === undefined ? undefined : resolveCodings(given),
  /** Compress exchanges that carry credentials on TLS too. Compressed length can leak secrets (BREACH). */
  codeCredentialed: flag(false),
  /** Chooses per body, in place of the default. It is never asked about what `codeCredentialed` forbids. */
  policy: callback<Policy>(),
};

/** What gets compressed on a hop, and how. Shared by `attach`, `connect`, `request`, `wrapSocket` and `createProxy`. */
export interface CodingOptions extends OptionsOf<typeof CODING_OPTIONS>, BodyListener {}

export interface CodingConfig extends SettingsOf<typeof CODING_OPTIONS>, BodyListener {
  readonly accept: readonly Coding[];
}

/** Throws INVALID_OPTION for a bad value, so call it where the user passes the options in. */
export function resolveCodingOptions(options: CodingOptions = {}): CodingConfig {
  const settings = readOptions(CODING_OPTIONS, options);
  return Object.assign(settings, { accept: settings.accept ?? settings.codings, onBody: options.onBody });
}
