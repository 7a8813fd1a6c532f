// Levels 5 to 9: the best of several candidates, from rows that hold the latest positions for each hash.
//
// Any match that beats the one in hand must also cover the byte that ended it. So each further search takes the
// candidates of the word that ends in that byte. They also reveal a better match that starts a byte or two later.
import {
  cursor,
  farthestFrom,
  MAX_DELAY,
  matchEnd,
  matchStart,
  REPEAT_SPAN,
  repeatsAt,
  SHORTEST,
  sameBytes,
  strideAfter,
} from "./match";
import { candidatesAt, hitsAt, needNotes } from "./rows";
import { pushSequence } from "./sequences";
import { ZstdStream } from "./stream";

// A match's worth is roughly the bits that it saves. A doubled distance costs one.
const BYTE_WORTH: u32 = 4;
/** What each literal costs that a later start needs, beyond the byte that it covers. */
const DELAY_COST: u32 = 2;
const REPEAT_NEARNESS: u32 = 31;

// A rating is a match's worth above its length above its distance, so that the best is the largest.
const LENGTH_SHIFT: u32 = 26;
const WORTH_SHIFT: u32 = 44;

/** The rating of the match at `distance` that starts at `at` or soon after, or 0 if there is none. @inline */
function rate(at: usize, distance: u32, nearness: u32): u64 {
  const differing = ~(sameBytes(at, distance) | (sameBytes(at + 16, distance) << 16));
  const early: u32 = (1 << MAX_DELAY) - 1;
  const delay = <u32>(32 - clz(differing & early));
  let length = <u32>ctz(differing & ~early);
  if (length === 32) length = <u32>(matchEnd(at + 32, distance) - at);
  length = min(length, <u32>(cursor.end - at));
  const worth = length * BYTE_WORTH + nearness - delay * (BYTE_WORTH + DELAY_COST);
  const rating = ((<u64>worth) << WORTH_SHIFT) | ((<u64>length) << LENGTH_SHIFT) | distance;
  return select<u64>(rating, 0, length >= delay + SHORTEST);
}

/** @inline */
function lengthIn(rating: u64): u32 {
  return <u32>(rating >> LENGTH_SHIFT) & ((1 << (WORTH_SHIFT - LENGTH_SHIFT)) - 1);
}

/** The rating of the best match at `at`. @inline */
function search(stream: ZstdStream, at: usize): u64 {
  const rowShift = stream.rowLog + 2;
  const farthest = i32x4.splat(farthestFrom(at));
  let best = max(rate(at, cursor.recent, REPEAT_NEARNESS), rate(at, cursor.older, REPEAT_NEARNESS - 1));
  let probe = at;
  let searches = stream.effort;
  do {
    const row = candidatesAt(probe, rowShift);
    const before = best;
    for (let part = row; part < row + (1 << rowShift); part += 16) {
      let found = i32x4.bitmask(i32x4.lt_u(i32x4.add(v128.load(part), i32x4.splat(-1)), farthest));
      for (; found; found &= found - 1) {
        const distance = load<u32>(part + (ctz(found) << 2));
        best = max(best, rate(at, distance, clz(distance + 3)));
      }
    }
    if (u32(--searches === 0) | (u32(best === before) & u32(probe !== at))) break;
    probe = at + max(<i32>(lengthIn(best) + 1 - stream.hashedBytes), 1);
    needNotes(stream, probe);
  } while (probe < cursor.searchEnd);
  return best;
}

/** Turns input into sequences up to `stop`, or a little further. */
export function parseWithRows(stream: ZstdStream, stop: usize): void {
  let at = cursor.at;
  while (at < stop) {
    needNotes(stream, at);
    const starts = hitsAt(at) | repeatsAt(at, cursor.recent) | repeatsAt(at, cursor.older);
    if (!starts) {
      at += REPEAT_SPAN + 2 * strideAfter(at);
      continue;
    }
    at += ctz(starts);
    if (at >= cursor.searchEnd) break;
    const best = search(stream, at);
    if (!best) {
      at++;
      continue;
    }
    const distance = <u32>best & ((1 << LENGTH_SHIFT) - 1);
    const end = at + lengthIn(best);
    pushSequence(matchStart(at + MAX_DELAY, distance), end, distance, true);
    cursor.older = select(cursor.older, cursor.recent, distance === cursor.recent);
    cursor.recent = distance;
    at = end;
  }
  cursor.at = at;
}
