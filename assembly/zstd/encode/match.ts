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
/** A better match may start this many bytes after the first that was found. */
export const MAX_DELAY: u32 = 2;
/** The positions that one call of `repeatsAt` covers. */
export const REPEAT_SPAN: u32 = 13;
/** With each 2^n bytes that have no match, more input is skipped: data that has not repeated rarely starts to. */
const STRIDE_SHIFT: u32 = 8;
/** So that a change of data is still noticed soon. */
const MAX_STRIDE: u32 = 128;

@unmanaged
class ParseCursor {
  at: usize;
  /** The first byte that no sequence covers yet. */
  literals: usize;
  end: usize;
  /** No match starts here or later. */
  searchEnd: usize;
  /** Where the next sequence goes, and its literals. */
  sequences: usize;
  gathered: usize;
  /** The first byte that the rows have not seen. */
  indexed: usize;
  // Copies of the stream's fields, which cost no register here.
  history: usize;
  reach: u32;
  /** Added to an address in the history, gives its position. */
  bias: u32;
  /** The last two distances. Both are within reach. */
  recent: u32;
  older: u32;
  /** The repeat offsets that the decoder will have after the sequences so far. They may be out of reach. */
  repeat1: u32;
  repeat2: u32;
  repeat3: u32;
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
  cursor.history = stream.history;
  cursor.reach = stream.reach;
  cursor.indexed = max(start - (SHORTEST - 1), stream.history);
  cursor.literals = start;
  cursor.end = end;
  cursor.searchEnd = end - (SHORTEST - 1);
  cursor.bias = stream.position - <u32>start;
  cursor.recent = min(stream.repeat1, farthestFrom(cursor.at));
  cursor.older = min(stream.repeat2, farthestFrom(cursor.at));
}

/** No match may reach before the history: what lies there is not this stream's input. @inline */
export function farthestFrom(at: usize): u32 {
  return min(cursor.reach, <u32>(at - cursor.history));
}

/** How much input to skip at `at`, where no match was found. @inline */
export function strideAfter(at: usize): u32 {
  return min((<u32>(at - cursor.literals) >> STRIDE_SHIFT) << 3, MAX_STRIDE);
}

/** An odd number, shifted up so that the bytes after the hashed ones drop out of the product. @inline */
export function multiplierFor(stream: ZstdStream): u64 {
  return (((<u64>0x9e3779b1) << 32) | 0x85ebca87) << (64 - (stream.hashedBytes << 3));
}

/** @inline */
export function wordFor(hash: u64, position: u32): u32 {
  return <u32>(hash >> 16) + position;
}

/** One bit for each of the 16 bytes at `at` that equals the byte `distance` before it. @inline */
export function sameBytes(at: usize, distance: u32): u32 {
  return i8x16.bitmask(i8x16.eq(v128.load(at), v128.load(at - distance)));
}

/** One bit for each position from `at` on where a match at `distance` starts. @inline */
export function repeatsAt(at: usize, distance: u32): u32 {
  const same = sameBytes(at, distance);
  const pairs = same & (same >> 1);
  return pairs & (pairs >> 2);
}

/** How many of the 32 bytes at `at` equal those at `from`, before one differs. @inline */
function commonLength(at: usize, from: usize): u32 {
  const low = i8x16.bitmask(i8x16.eq(v128.load(at), v128.load(from)));
  const high = i8x16.bitmask(i8x16.eq(v128.load(at, 16), v128.load(from, 16)));
  return ctz(~(low | (high << 16)));
}

/** Where the bytes from `at` on stop repeating those `distance` before. @inline */
export function matchEnd(at: usize, distance: u32): usize {
  let length: u32;
  do {
    length = commonLength(at, at - distance);
    at += length;
    if (at >= cursor.end) return cursor.end;
  } while (length === 32);
  return at;
}

/** @inline */
function earliestStart(distance: u32): usize {
  return max(cursor.literals, cursor.history + distance);
}

/** How many of the 8 bytes before `at` repeat those `distance` before them, counted backwards. @inline */
function sameBefore(at: usize, distance: u32): u32 {
  return <u32>clz(load<u64>(at - 8) ^ load<u64>(at - 8 - distance)) >> 3;
}

/** Where a match that covers `at` starts. @inline */
export function matchStart(at: usize, distance: u32): usize {
  const earliest = earliestStart(distance);
  let same: u32;
  do {
    same = sameBefore(at, distance);
    at -= same;
    if (same < 8) break;
  } while (at > earliest);
  return max(at, earliest);
}

/** As `matchStart`, but no more than 8 bytes back, which is nearly always enough and takes no branch. @inline */
export function nearbyMatchStart(at: usize, distance: u32): usize {
  return max(at - sameBefore(at, distance), earliestStart(distance));
}
