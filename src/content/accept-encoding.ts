import { type Coding, WINDOW_UNIT } from "../coding/codings.js";
import { parseWeights } from "../http/list.js";

/** What a client's Accept-Encoding leaves us. */
export interface Acceptance {
  /** The coding that it likes best, unless it takes none or would rather have the plain body. */
  readonly coding: Coding | undefined;
  /** Beside brotli or zstd, a coding that it takes too and whose encoder is far smaller. */
  readonly lighter: Coding | undefined;
  /** All of ours that it takes, the best first. */
  readonly codings: readonly Coding[];
  /** Whether it takes zstd with a dictionary (RFC 9842). */
  readonly dcz: boolean;
  /** Whether it takes a plain body at all. */
  readonly identity: boolean;
}

/**
 * Reads Accept-Encoding (RFC 9110 section 12.5.3). The RFC would allow any coding where the field is absent,
 * but clients that leave it out, such as curl, decode none.
 */
export function negotiate(field: string | undefined, offered: readonly Coding[]): Acceptance {
  const weights = parseWeights(field);
  // Unless it is given a weight, identity is acceptable but the last choice.
  const identity = weights.get("identity") ?? weights.get("*");
  // Clients that sent `*` before brotli and zstd were known cannot decode them, so they must be named.
  const weightOf = (offer: Coding): number =>
    weights.get(offer.name) ?? (isLight(offer) || !offered.some(isLight) ? weights.get("*") : undefined) ?? 0;
  const ranked = offered
    .filter((offer) => weightOf(offer) > 0 && weightOf(offer) >= (identity ?? 0))
    .sort((a, b) => weightOf(b) - weightOf(a));
  const [coding] = ranked;
  const lighter = coding && !isLight(coding) ? ranked.find(isLight) : undefined;
  return { coding, lighter, codings: ranked, dcz: (weights.get("dcz") ?? 0) > 0, identity: identity !== 0 };
}

function isLight({ window }: Coding): boolean {
  return window === WINDOW_UNIT;
}

/** Clients send the same few values again and again. The bounds keep one that does not from costing memory. */
const MAX_REMEMBERED = 32;
const MAX_REMEMBERED_LENGTH = 128;

/** {@link negotiate} for one offer, with a memory. */
export function negotiator(offered: readonly Coding[]): (field: string | undefined) => Acceptance {
  const known = new Map<string, Acceptance>();
  return (field = "") => {
    let acceptance = known.get(field);
    if (acceptance) return acceptance;
    acceptance = negotiate(field, offered);
    if (known.size >= MAX_REMEMBERED) known.clear();
    if (field.length <= MAX_REMEMBERED_LENGTH) known.set(field, acceptance);
    return acceptance;
  };
}
