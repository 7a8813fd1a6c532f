import { checkFlag, checkLevel, checkLimit, invalid, oneOf } from "../codec/checks.js";
import { type Coding, type CodingName, codingNamed, nameOf, STANDARD_CODINGS } from "../coding/codings.js";
import { type Acceptance, negotiator } from "./accept-encoding.js";

/** How responses get a Content-Encoding. */
export interface ContentOptions {
  /** The codings to offer. Of those that a client likes equally, the first wins. Default: zstd, gzip, deflate. */
  codings?: readonly CodingName[] | undefined;
  /** 0 to 9. Each coding has its own default. */
  level?: number | undefined;
  /** A complete body shorter than this is sent plain. Default: 256 bytes. */
  minLength?: number | undefined;
  /** A stream that is silent for this many milliseconds gives its encoder back. Default: 10,000. */
  idleTimeout?: number | undefined;
  /** Also code the answer to a request that another site made with the user's credentials (BREACH). */
  codeCrossSite?: boolean | undefined;
}

export interface ContentConfig {
  /** Each has the level to code at. */
  readonly codings: readonly Coding[];
  /** Reads an Accept-Encoding against them. */
  negotiate(field: string | undefined): Acceptance;
  readonly minLength: number;
  readonly idleTimeout: number;
  readonly codeCrossSite: boolean;
  /** Stands in for an Accept-Encoding that is absent or empty. */
  readonly assumedCoding?: string | undefined;
  /** Whether the body is left to the hop, which then also reports on it. */
  readonly isOnHop?: boolean;
}

/** Higher than on a hop, so that a small body is at most 3% larger than with zlib's default. zstd 3 makes it 12% larger. */
const DEFAULT_LEVELS: Readonly<Record<string, number>> = { zstd: 6, gzip: 5, deflate: 5 };

export function resolveContentOptions(options: ContentOptions): ContentConfig {
  const level = options.level == null ? undefined : checkLevel(options.level);
  const codings = resolveNames(options.codings).map((coding) => ({
    ...coding,
    level: level ?? DEFAULT_LEVELS[coding.name] ?? coding.level,
  }));
  return {
    codings,
    negotiate: negotiator(codings),
    minLength: checkLimit("minLength", options.minLength ?? 256),
    idleTimeout: checkLimit("idleTimeout", options.idleTimeout ?? 10_000),
    codeCrossSite: checkFlag("codeCrossSite", options.codeCrossSite ?? false),
  };
}

function resolveNames(names: readonly CodingName[] | undefined): readonly Coding[] {
  if (names === undefined) return STANDARD_CODINGS;
  const codings = Array.isArray(names) ? names.map(codingNamed) : [undefined];
  if (codings.every((coding) => coding !== undefined)) return codings;
  throw invalid("codings", `a list of ${oneOf(STANDARD_CODINGS.map(nameOf))}`, names);
}
