// What the parsers share: where they are, how they hash, and how they measure a match.
//
// A word in a hash table is a position plus 32 bits of the hash that did not pick the slot. Subtracting it from
// the word for the bytes in hand gives the distance if those bits agree, and otherwise almost surely a number
// far beyond the window. So one comparison rules out both strangers and expired entries, without a look at the
// history. Positions wrap, and tables are never slid: a wrong entry can only point at the wrong bytes of the
// stream's own history, which measuring the match finds out.
import { ZstdStream } from "./stream";

/** The format allows 3, but such a match rarely beats its literals. */
export const SHORTEST: u32 = 4;
/** The bytes in the second hash, for a parser that has two. */
export const LONG_HASH: u32 = 8;

@unmanaged
class ParseCursor {
  at: usize;
  /** The first byte that no sequence covers yet. */
  literals: usize;
  end: usize;
  /** No match starts here or later. */
  searchEnd: usize;
  sequences: usize;
  /** Added to an address in the history, gives its position. */
  bias: u32;
  /** The last two distances. Both are within reach. */
  recent: u32;
  older: u32;
}

export const cursor = changetype<ParseCursor>(memory.data(offsetof<ParseCursor>(), 16));

/** Hashes of the last bytes take in what follows them, which must not be left from earlier input. @inline */
export function clearAfter(end: usize): void {
  v128.store(end, i8x16.splat(0));
  v128.store(end, i8x16.splat(0), 16);
}

export function startParsing(stream: ZstdStream, start: usize, end: usize): void {
  clearAfter(end);
  cursor.at = max(start, stream.history + 1);
  cursor.literals = start;
  cursor.end = end;
  cursor.searchEnd = end - (SHORTEST - 1);
  cursor.bias = stream.position - <u32>start;
  cursor.recent = min(stream.repeat1, farthestFrom(stream, cursor.at));
  cursor.older = min(stream.repeat2, farthestFrom(stream, cursor.at));
}

/** No match may reach before the history: what lies there is not this stream's input. @inline */
export function farthestFrom(stream: ZstdStream, at: usize): u32 {
  return min(stream.reach, <u32>(at - stream.history));
}

/** An odd number, shifted up so that the bytes after the hashed ones drop out of the product. @inline */
export function multiplierFor(hashedBytes: u32): u64 {
  return (((<u64>0x9e3779b1) << 32) | 0x85ebca87) << (64 - (hashedBytes << 3));
}

/** @inline */
export function wordFor(hash: u64, position: u32): u32 {
  return <u32>(hash >> 16) + position;
}

/** One bit for each of the 16 bytes at `at` that equals the byte `distance` before it. @inline */
export function sameBytes(at: usize, distance: u32): u32 {
  return i8x16.bitmask(i8x16.eq(v128.load(at), v128.load(at - distance)));
}

/** Where the bytes from `at` on stop repeating those `distance` before. @inline */
export function matchEnd(at: usize, distance: u32): usize {
  let differing = ~(sameBytes(at, distance) | (sameBytes(at + 16, distance) << 16));
  while (!differing) {
    at += 32;
    if (at >= cursor.end) break;
    differing = ~(sameBytes(at, distance) | (sameBytes(at + 16, distance) << 16));
  }
  return min(at + ctz(differing), cursor.end);
}

/** Where a match that covers `at` starts, at `earliest` or later. @inline */
export function matchStart(at: usize, distance: u32, earliest: usize): usize {
  let same: u32;
  do {
    same = <u32>clz(load<u64>(at - 8) ^ load<u64>(at - 8 - distance)) >> 3;
    at -= same;
    if (same < 8) break;
  } while (at > earliest);
  return max(at, earliest);
}
