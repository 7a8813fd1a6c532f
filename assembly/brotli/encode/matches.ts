// What the parser finds in one step: a list of matches. The bytes between them are literals.
import { PARSE_STEP } from "./chains";

@unmanaged
export class Match {
  start: usize;
  end: usize;
  distance: u32;
  /** The copy length to send. For a word of the dictionary, that is its length before its transform. */
  length: u32;
}

export const MATCH_SIZE: u32 = offsetof<Match>();
/** No match is shorter than two bytes. */
export const MAX_MATCHES: u32 = PARSE_STEP / 2 + 8;
export const MATCHES = memory.data(MAX_MATCHES * MATCH_SIZE, 64);

/** Returns the place of the next match. @inline */
export function putMatch(place: usize, start: usize, end: usize, distance: u32, length: u32): usize {
  const match = changetype<Match>(place);
  match.start = start;
  match.end = end;
  match.distance = distance;
  match.length = length;
  return place + MATCH_SIZE;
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
