// Finds matches in the history.
import { DISTANCE_MASK, indexUpTo, markMatches, marksAt, PARSE_STEP } from "./chains";
import { differingBytes, MATCHES, putMatch, sameBytes } from "./matches";
import { BrotliStream } from "./stream";

const MAX_DELAY: u32 = 2;
const REPEAT_SPAN: u32 = 13;
const LOOKAHEAD: u32 = 256;

@unmanaged
class Cursor {
  at: usize;
  /** The first byte that no match covers yet. */
  literals: usize;
  end: usize;
  /** No match starts here or later. */
  searchEnd: usize;
  indexed: usize;
  firstMark: usize;
  history: usize;
  reach: u32;
  bias: u32;
  links: usize;
  linkMask: u32;
  hashedBytes: u32;
  probes: u32;
  /** The last two distances. Both are within reach. */
  recent: u32;
  older: u32;
}

export const cursor = changetype<Cursor>(memory.data(offsetof<Cursor>(), 16));

export function startParsing(stream: BrotliStream, start: usize, end: usize): void {
  v128.store(end, i8x16.splat(0));
  v128.store(end, i8x16.splat(0), 16);
  cursor.at = max(start, stream.history + 1);
  cursor.literals = start;
  cursor.end = end;
  cursor.searchEnd = end - (stream.hashedBytes - 1);
  cursor.history = stream.history;
  cursor.reach = stream.reach;
  cursor.bias = stream.bias;
  cursor.links = stream.links;
  cursor.linkMask = stream.linkMask;
  cursor.hashedBytes = stream.hashedBytes;
  cursor.probes = stream.probes;
  cursor.recent = min<u32>(i32x4.extract_lane(stream.distances, 0), farthestFrom(cursor.at));
  cursor.older = min<u32>(i32x4.extract_lane(stream.distances, 1), farthestFrom(cursor.at));
}

/** No match may reach before the history: what lies there is not this stream's input. @inline */
function farthestFrom(at: usize): u32 {
  return min(cursor.reach, <u32>(at - cursor.history));
}

/** @inline */
function linkAt(at: usize): u32 {
  return load<u32>(cursor.links + (((<u32>at + cursor.bias) & cursor.linkMask) << 2));
}

/** One bit for each position from `at` on where a match at `distance` of `length` 3 or 4 starts. @inline */
function repeatsAt(at: usize, distance: u32, length: u32): u32 {
  const same = sameBytes(at, at - distance);
  const pairs = same & (same >> 1);
  return pairs & (pairs >> (length - 2));
}

/** Where the bytes from `at` on stop repeating those `distance` before. It may be past the end of the input. @inline */
function matchEnd(at: usize, distance: u32): usize {
  let differing: u32 = 0;
  for (; at < cursor.end; at += 32) {
    differing = differingBytes(at, at - distance);
    if (differing) break;
  }
  return at + ctz(differing);
}

/** Where a match that covers `at` starts. @inline */
function matchStart(at: usize, distance: u32): usize {
  const earliest = max(cursor.literals, cursor.history + distance);
  const same = <u32>clz(load<u64>(at - 8) ^ load<u64>(at - 8 - distance)) >> 3;
  return max(at - same, earliest);
}

const LENGTH_SHIFT: u32 = 23;
const WORTH_SHIFT: u32 = 44;

/** @inline */
function rate(at: usize, distance: u32, nearness: u32): u64 {
  const differing = differingBytes(at, at - distance);
  const early: u32 = (1 << MAX_DELAY) - 1;
  const delay = <u32>(32 - clz(differing & early));
  let length = <u32>ctz(differing & ~early);
  if (length === 32) length = <u32>(matchEnd(at + 32, distance) - at);
  length = min(length, <u32>(cursor.end - at));
  const worth = min(length, 65536) * u32(8) + nearness * 2 - delay * u32(12);
  return ((<u64>worth) << WORTH_SHIFT) | ((<u64>length) << LENGTH_SHIFT) | distance;
}

/** @inline */
function lengthIn(rating: u64): u32 {
  return <u32>(rating >> LENGTH_SHIFT) & ((1 << (WORTH_SHIFT - LENGTH_SHIFT)) - 1);
}

/** Parses the next step of the input into MATCHES, and returns their end. */
export function parseStep(stream: BrotliStream): usize {
  let at = cursor.at;
  const stop = min(at + PARSE_STEP, cursor.searchEnd);
  cursor.indexed = min(stop + LOOKAHEAD, cursor.searchEnd);
  indexUpTo(stream, cursor.indexed);
  cursor.firstMark = markMatches(stream, at, stop);
  let matches = MATCHES;

  while (at < stop) {
    let starts = marksAt(at - cursor.firstMark) | repeatsAt(at, cursor.recent, u32(3));
    if (u32(4)) starts |= repeatsAt(at, cursor.older, u32(4));
    starts &= (1 << REPEAT_SPAN) - 1;
    if (!starts) {
      at += REPEAT_SPAN;
      continue;
    }
    at += ctz(starts);
    if (at >= stop) break;

    const farthest = farthestFrom(at);
    let best = rate(at, cursor.recent, u32(33));
    if (u32(4)) best = max(best, rate(at, cursor.older, u32(30)));
    const link = linkAt(at);
    const nearest = select(link, cursor.recent, link - 1 < farthest);
    best = max(best, rate(at, nearest, clz(nearest + 3)));

    let probes = cursor.probes;
    let length = lengthIn(best);
    let tail = at + max(<i32>(length + 1 - cursor.hashedBytes), 1);
    let candidate: u32 = 0;
    for (; probes; probes--) {
      if (tail >= cursor.indexed) break;
      candidate += linkAt(tail - candidate) & DISTANCE_MASK;
      if (candidate - 1 >= farthest) break;
      const rating = rate(at, candidate, clz(candidate + 3));
      if (rating > best) {
        best = rating;
        length = lengthIn(best);
        const next = at + max(<i32>(length + 1 - cursor.hashedBytes), 1);
        if (next >= cursor.indexed) break;
        if (u32(0) || (linkAt(next) & DISTANCE_MASK) > candidate >> 3) {
          tail = next;
          candidate = 0;
        }
      }
    }

    const distance = <u32>best & ((1 << LENGTH_SHIFT) - 1);
    const end = at + length;
    const start = matchStart(at + MAX_DELAY, distance);
    const nearness = select(
      u32(33),
      select(u32(30), clz(distance + 3), distance === cursor.older),
      distance === cursor.recent,
    );
    if (<i32>(end - start) * <i32>u32(11) + <i32>nearness * 2 < <i32>u32(86) || end < start + 2) {
      at++;
      continue;
    }
    matches = putMatch(matches, start, end, distance, <u32>(end - start));
    cursor.older = select(cursor.older, cursor.recent, distance === cursor.recent);
    cursor.recent = distance;
    cursor.literals = at = end;
  }
  cursor.at = max(stop, cursor.literals);
  return matches;
}
