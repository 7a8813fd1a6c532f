// What the parsers share: where they are, how they measure a match, and the list that they make of a step's matches.
// The bytes between those are literals.

/** This much input is parsed at a time, so that its links and matches stay in the cache. */
export const PARSE_STEP: u32 = 4096;
/** A better match may start this many bytes after the first that was found. */
export const MAX_DELAY: u32 = 2;
/** The format allows 2, but such a match rarely beats its literals. */
export const SHORTEST: u32 = 3;

/** Between two matches, each further byte is worth about this many bits, and a doubled distance costs one. */
export const BYTE_WORTH: u32 = 4;

/** Costs are in quarters of a bit. */
export const BIT: u32 = 4;
/** Roughly what a command takes, with a distance symbol but without its extra bits. */
const COMMAND_COST: u32 = 12 * BIT;
const REPEAT_COST: u32 = 6 * BIT;

@unmanaged
class Cursor {
  at: usize;
  /** The first byte that no match covers yet. */
  literals: usize;
  end: usize;
  /** No match starts here or later. */
  searchEnd: usize;
  // Copies of the stream's fields, which cost no register here.
  history: usize;
  reach: u32;
  hashedBytes: u32;
  literalCost: u32;
  /** The last two distances. Both are within reach. */
  recent: u32;
  older: u32;
}

export const cursor = changetype<Cursor>(memory.data(offsetof<Cursor>(), 16));

@unmanaged
export class Match {
  start: usize;
  end: usize;
  distance: u32;
  /** For a word of the dictionary, its length before its transform. Otherwise 0. */
  wordLength: u32;
}

export const MATCH_SIZE: u32 = offsetof<Match>();
export const MAX_MATCHES: u32 = PARSE_STEP / SHORTEST + 16;
export const MATCHES = memory.data(MAX_MATCHES * MATCH_SIZE, 64);

/** Returns the place of the next match. @inline */
export function putMatch(place: usize, start: usize, end: usize, distance: u32, wordLength: u32): usize {
  const match = changetype<Match>(place);
  match.start = start;
  match.end = end;
  match.distance = distance;
  match.wordLength = wordLength;
  return place + MATCH_SIZE;
}

/** No match may reach before the history: what lies there is not this stream's input. @inline */
export function farthestFrom(at: usize): u32 {
  return min(cursor.reach, <u32>(at - cursor.history));
}

/** One bit for each of the 16 bytes at `at` that equals its twin at `other`. @inline */
export function sameBytes(at: usize, other: usize): u32 {
  return i8x16.bitmask(i8x16.eq(v128.load(at), v128.load(other)));
}

/** One bit for each of the 32 bytes at `at` that differs from its twin at `other`. @inline */
export function differingBytes(at: usize, other: usize): u32 {
  const high = i8x16.bitmask(i8x16.eq(v128.load(at, 16), v128.load(other, 16)));
  return ~(sameBytes(at, other) | (high << 16));
}

/** Where the bytes from `at` on stop repeating those `distance` before. That may be past the end of the input. @inline */
export function matchEnd(at: usize, distance: u32): usize {
  let differing = differingBytes(at, at - distance);
  while (!differing) {
    at += 32;
    if (at >= cursor.end) break;
    differing = differingBytes(at, at - distance);
  }
  return at + ctz(differing);
}

/** Where a match that covers `at` starts, up to eight bytes back and not before `literals`. @inline */
export function matchStart(at: usize, distance: u32, literals: usize): usize {
  const same = <u32>clz(load<u64>(at - 8) ^ load<u64>(at - 8 - distance)) >> 3;
  return max(at - same, max(literals, cursor.history + distance));
}

/** Roughly what a command with a new distance takes. @inline */
export function costOf(distance: u32): u32 {
  return COMMAND_COST + BIT * (30 - clz(distance + 3));
}

/** Whether a match is long enough to cost less than its bytes would as literals. @inline */
export function pays(length: i32, distance: u32, isRepeat: bool): bool {
  const cost = select(REPEAT_COST, costOf(distance), isRepeat);
  return <bool>(u32(length >= <i32>SHORTEST) & u32(<u32>length * cursor.literalCost >= cost));
}
