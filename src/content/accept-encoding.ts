import type { Coding } from "../coding/codings.js";
import { parseWeights } from "../h1/list.js";

/** What a client's Accept-Encoding leaves us. */
export interface Acceptance {
  /** The coding that it likes best, unless it takes none or would rather have the plain body. */
  readonly coding: Coding | undefined;
  /** Whether it takes a plain body at all. */
  readonly identity: boolean;
}

/**
 * Reads Accept-Encoding (RFC 9110 section 12.5.3). The RFC would allow any coding where the field is absent,
 * but clients that leave it out, such as curl, decode none.
 */
export function negotiate(field: string | undefined, offered: readonly Coding[]): Acceptance {
  const weights = parseWeights(field);
  const weightOf = (name: string) => weights.get(name) ?? weights.get("*");

  let coding: Coding | undefined;
  let best = 0;
  for (const offer of offered) {
    const weight = weightOf(offer.name) ?? 0;
    if (weight > best) [coding, best] = [offer, weight];
  }
  // Unless it is given a weight, identity is acceptable but the last choice.
  const identity = weightOf("identity");
  return { coding: best >= (identity ?? 0) ? coding : undefined, identity: identity !== 0 };
}
