// Levels 5 to 9, and long matches at levels 3 and 4: the best of the last two distances and of many candidates from the hash chains.
//
// Any match that beats the one in hand must also cover the byte that ended it. So the search follows the chain of the
// word that ends in that byte, which holds few candidates. They also reveal a better match that starts a little later.
import { chains, linkAt, marksAt } from "./chains";
import {
  BYTE_WORTH,
  cursor,
  differingBytes,
  farthestFrom,
  MATCHES,
  MAX_DELAY,
  matchEnd,
  matchStart,
  pays,
  putMatch,
  SHORTEST,
  sameBytes,
} from "./matches";

/** The positions that one call of `repeatsAt` covers. */
const REPEAT_SPAN: u32 = 13;
/** A chain is sparse if it should pass the match in hand within 2^n links. */
const SPARSE_CHAIN_SHIFT: u32 = 3;

/** What each literal costs that a later start needs, beyond the byte that it covers. */
const DELAY_COST: u32 = 2;
const RECENT_NEARNESS: u32 = 34;
const OLDER_NEARNESS: u32 = 32;

// A rating is a match's worth above its length above its distance, so that the best is the largest.
const LENGTH_SHIFT: u32 = 22;
const WORTH_SHIFT: u32 = 43;
/** The worth of a longer match would not fit. */
const MAX_LENGTH: u32 = 1 << 18;

/** One bit for each position from `at` on where four bytes repeat those `distance` before. @inline */
function repeatsAt(at: usize, distance: u32): u32 {
  const same = sameBytes(at, at - distance);
  const pairs = same & (same >> 1);
  return pairs & (pairs >> 2);
}

/** @inline */
function nearnessOf(distance: u32): u32 {
  return clz(distance + 3);
}

/** The rating of the match at `distance` that starts at `at` or soon after. @inline */
function rate(at: usize, distance: u32, nearness: u32): u64 {
  const differing = differingBytes(at, at - distance);
  const early: u32 = (1 << MAX_DELAY) - 1;
  const delay = <u32>(32 - clz(differing & early));
  let length = <u32>ctz(differing & ~early);
  if (length === 32) length = min(<u32>(matchEnd(at + 32, distance) - at), MAX_LENGTH);
  length = min(length, <u32>(cursor.end - at));
  const worth = length * BYTE_WORTH + nearness - delay * (BYTE_WORTH + DELAY_COST);
  return ((<u64>worth) << WORTH_SHIFT) | ((<u64>length) << LENGTH_SHIFT) | distance;
}

/** @inline */
function lengthIn(rating: u64): u32 {
  return <u32>(rating >> LENGTH_SHIFT) & ((1 << (WORTH_SHIFT - LENGTH_SHIFT)) - 1);
}

/** Where the word starts that ends in the byte after a match. @inline */
function tailOf(at: usize, rating: u64): usize {
  return at + max(<i32>(lengthIn(rating) + 1 - cursor.hashedBytes), 1);
}

/** The rating of the best match at `at`. @inline */
function search(at: usize, probes: u32): u64 {
  const farthest = farthestFrom(at);
  const link = linkAt(at);
  const nearest = select(link, cursor.recent, link - 1 < farthest);
  let best = max(rate(at, cursor.recent, RECENT_NEARNESS), rate(at, cursor.older, OLDER_NEARNESS));
  best = max(best, rate(at, nearest, nearnessOf(nearest)));

  let tail = tailOf(at, best);
  if (u32(tail >= chains.indexed) | u32(lengthIn(best) <= SHORTEST)) return best;
  for (let candidate: u32 = 0; probes; probes--) {
    // The ring no longer has the link of a candidate that far back.
    if (candidate > chains.linkMask) break;
    const step = linkAt(tail - candidate);
    candidate += step;
    if (!step) break;
    if (candidate > farthest) break;
    const rating = rate(at, candidate, nearnessOf(candidate));
    if (rating <= best) continue;
    best = rating;
    const nextTail = tailOf(at, best);
    if (nextTail >= chains.indexed) break;
    // The old chain still holds every better match. A new one starts again from the nearest, so it must be sparse.
    if (linkAt(nextTail) > candidate >> SPARSE_CHAIN_SHIFT) {
      tail = nextTail;
      candidate = 0;
    }
  }
  return best;
}

/** Lists the matches that start before `stop` in MATCHES, and returns their end. */
export function parseWithChains(stop: usize, probes: u32): usize {
  let at = cursor.at;
  let matches = MATCHES;
  while (at < stop) {
    const starts = marksAt(at) | repeatsAt(at, cursor.recent) | repeatsAt(at, cursor.older);
    if (!(starts & ((1 << REPEAT_SPAN) - 1))) {
      at += REPEAT_SPAN;
      continue;
    }
    at += ctz(starts);
    if (at >= stop) break;

    const best = search(at, probes);
    const distance = <u32>best & ((1 << LENGTH_SHIFT) - 1);
    const end = at + lengthIn(best);
    const start = matchStart(at + MAX_DELAY, distance, cursor.literals);
    const isRepeat = <bool>(u32(distance === cursor.recent) | u32(distance === cursor.older));
    if (!pays(<i32>(end - start), distance, isRepeat)) {
      // Searching again at each byte would make input with few kinds of byte very slow.
      at = max(at + 1, end - MAX_DELAY);
      continue;
    }
    matches = putMatch(matches, start, end, distance, 0);
    cursor.older = select(cursor.older, cursor.recent, distance === cursor.recent);
    cursor.recent = distance;
    cursor.literals = at = end;
  }
  return matches;
}
