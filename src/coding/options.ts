import { atLeast, checkFlag, checkLevel, checkLimit } from "../codec/checks.js";
import { HopzipError } from "../codec/errors.js";
import { type Coding, type CodingChoice, resolveCodings, STANDARD_CODINGS } from "./codings.js";
import type { Policy, PolicyConfig } from "./policy.js";
import type { BodyListener } from "./report.js";

/** What gets coded, and how. Shared by `attach`, `connect`, `request`, `wrapSocket` and `createProxy`. */
export interface CodingOptions extends BodyListener {
  /** Up to four codings, the most preferred first. `[]` turns coding off. Default: zstd, gzip, deflate. */
  codings?: readonly CodingChoice[] | undefined;
  /** The codings to receive, where they differ from those to send. Default: `codings`. */
  accept?: readonly CodingChoice[] | undefined;
  /** 0 to 9. */
  level?: number | undefined;
  /** A complete body shorter than this is sent plain. Default: 256 bytes. */
  minLength?: number | undefined;
  /** Code exchanges that carry credentials on TLS too. Compressed length can leak secrets (BREACH). */
  codeCredentialed?: boolean | undefined;
  /** Chooses per body, in place of the default. It is never asked about what `codeCredentialed` forbids. */
  policy?: Policy | undefined;
  /** Milliseconds without data after which a stream gives its encoder back. Default: 10,000. */
  idleTimeout?: number | undefined;
}

/** {@link CodingOptions}, checked and with every default filled in. */
export interface CodingConfig extends PolicyConfig, BodyListener {
  readonly codings: readonly Coding[];
  readonly accept: readonly Coding[];
  readonly idleTimeout: number;
}

/** Below this, a wrapper of up to 24 bytes eats most of the gain, and the body fits one packet anyway. */
export const DEFAULT_MIN_LENGTH = 256;

export const DEFAULT_IDLE_TIMEOUT = 10_000;

/** From this length on, a write is part of a bulk body rather than an event, and is worth the larger encoder. */
export const LARGE_WRITE = 8192;

/** Saving less than 3% does not pay for the work. */
export const WORTHWHILE_RATIO = 0.97;

/** Throws INVALID_OPTION for a bad value, so call it where the user passes the options in. */
export function resolveCodingOptions(options: CodingOptions = {}): CodingConfig {
  const { policy } = options;
  if (policy !== undefined && typeof policy !== "function") {
    throw new HopzipError("INVALID_OPTION", "policy must be a function");
  }
  const codings = resolveCodings(options.codings ?? STANDARD_CODINGS);
  return {
    codings,
    accept: options.accept === undefined ? codings : resolveCodings(options.accept),
    level: options.level == null ? undefined : checkLevel(options.level),
    minLength: checkLimit("minLength", options.minLength ?? DEFAULT_MIN_LENGTH),
    codeCredentialed: checkFlag("codeCredentialed", options.codeCredentialed ?? false),
    policy,
    idleTimeout: atLeast(1, "idleTimeout", options.idleTimeout ?? DEFAULT_IDLE_TIMEOUT),
    onBody: options.onBody,
  };
}
