// Levels 5 to 9: the best of several candidates, from rows that hold the latest positions for each hash.
//
// The rows are updated ahead of the parser, in a loop with no unpredictable branch, so that its cache misses
// overlap. That loop also notes what each position found in its row, and the parser reads only those notes.
//
// Any match that beats the one in hand must also cover the byte that ended it. So each further search takes the
// candidates of the word that ends in that byte. They also reveal a better match that starts a byte or two later.
import {
  cursor,
  farthestFrom,
  MAX_DELAY,
  matchEnd,
  matchStart,
  multiplierFor,
  REPEAT_SPAN,
  repeatsAt,
  SHORTEST,
  sameBytes,
  strideAfter,
  wordFor,
} from "./match";
import { pushSequence } from "./sequences";
import { ZstdStream } from "./stream";

/** The notes cover this many positions. */
const RING: u32 = 256;
/** For each position, a row of distances. The widest has 16. */
const CANDIDATES = memory.data(RING * 64, 64);
/** For each position, a byte that is not 0 if any of them is in reach. The first 16 are repeated at the end. */
const HITS = memory.data(RING + 16, 64);
// The rows run from MIN_AHEAD to AHEAD bytes ahead. Of a match that outruns them, only the last BEHIND are entered.
const MIN_AHEAD: u32 = 32;
const AHEAD: u32 = 96;
const BEHIND: u32 = 32;

// A match's worth is roughly the bits that it saves. A doubled distance costs one.
const BYTE_WORTH: u32 = 4;
/** What each literal costs that a later start needs, beyond the byte that it covers. */
const DELAY_COST: u32 = 2;
const REPEAT_NEARNESS: u32 = 31;

// A rating is a match's worth above its length above its distance, so that the best is the largest.
const LENGTH_SHIFT: u32 = 24;
const WORTH_SHIFT: u32 = 42;

/** Enters a position's word at the front of its row, and notes the distances to those that were there. @inline */
function enter(row: usize, rowShift: u32, word: u32, place: usize, reach: v128): void {
  const words = i32x4.splat(word);
  let newer = words;
  let nearest = i32x4.splat(-1);
  let part: u32 = 0;
  do {
    const old = v128.load(row + part);
    const distances = i32x4.sub(words, old);
    v128.store(row + part, i32x4.shuffle(newer, old, 3, 4, 5, 6));
    v128.store((place << rowShift) + part, distances, CANDIDATES);
    nearest = rowShift === 4 ? distances : i32x4.min_u(nearest, distances);
    newer = old;
    part += 16;
  } while (rowShift > 4 && part < 1 << rowShift);
  store<u8>(place, i32x4.bitmask(i32x4.le_u(nearest, reach)), HITS);
}

/** @inline */
function enterAll(stream: ZstdStream, at: usize, end: usize, rowShift: u32): void {
  const table = stream.table;
  const shift = <u64>(64 - stream.tableLog + stream.rowLog);
  const multiplier = multiplierFor(stream);
  const bias = cursor.bias;
  const reach = i32x4.splat(stream.reach);
  for (; at < end; at++) {
    const hash = load<u64>(at) * multiplier;
    const row = table + ((<u32>(hash >> shift)) << rowShift);
    enter(row, rowShift, wordFor(hash, <u32>at + bias), at & (RING - 1), reach);
  }
}

export function indexRows(stream: ZstdStream, at: usize, end: usize): void {
  // Rows of one vector get a loop of their own.
  if (stream.rowLog === 2) enterAll(stream, at, end, 4);
  else enterAll(stream, at, end, stream.rowLog + 2);
  v128.store(HITS + RING, v128.load(HITS));
}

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

/** The rating of the best match at `at`. There are notes up to `indexed`. @inline */
function search(stream: ZstdStream, at: usize, indexed: usize): u64 {
  const rowShift = stream.rowLog + 2;
  const farthest = i32x4.splat(farthestFrom(at));
  let best = max(rate(at, cursor.recent, REPEAT_NEARNESS), rate(at, cursor.older, REPEAT_NEARNESS - 1));
  let probe = at;
  let searches = stream.effort;
  do {
    const row = CANDIDATES + ((probe & (RING - 1)) << rowShift);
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
  } while (probe < indexed);
  return best;
}

/** Turns input into sequences up to `stop`, or a little further. */
export function parseWithRows(stream: ZstdStream, stop: usize): void {
  let at = cursor.at;
  let indexed = max(<usize>(stream.indexed - cursor.bias), stream.history);
  while (at < stop) {
    if (at + MIN_AHEAD > indexed) {
      const from = max(indexed, at - BEHIND);
      indexed = min(at + AHEAD, cursor.searchEnd);
      indexRows(stream, from, indexed);
    }
    const hits = i8x16.bitmask(i8x16.gt_s(v128.load(at & (RING - 1), HITS), i8x16.splat(0)));
    const starts = hits | repeatsAt(at, cursor.recent, SHORTEST) | repeatsAt(at, cursor.older, SHORTEST);
    if (!starts) {
      at += REPEAT_SPAN + 2 * strideAfter(at);
      continue;
    }
    at += ctz(starts);
    if (at >= cursor.searchEnd) break;
    const best = search(stream, at, indexed);
    if (!best) {
      at++;
      continue;
    }
    const distance = <u32>best & ((1 << LENGTH_SHIFT) - 1);
    const end = at + lengthIn(best);
    pushSequence(matchStart(at + MAX_DELAY, distance), end, distance);
    cursor.older = select(cursor.older, cursor.recent, distance === cursor.recent);
    cursor.recent = distance;
    at = end;
  }
  stream.indexed = <u32>indexed + cursor.bias;
  cursor.at = at;
}
