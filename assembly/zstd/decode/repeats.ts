// Repeat offsets (RFC 8878, 3.1.1.5).
//
// In structured data no predictor can tell when one comes, so they are resolved with a shuffle. The three repeat
// offsets are lanes of a vector, and the sequence's own value goes in the fourth. A row of a table says where each
// new repeat offset comes from. The first lane is then the sequence's offset.
import { unlikely } from "../../hints";

const A: u32 = 0x03020100;
const B: u32 = 0x07060504;
const C: u32 = 0x0b0a0908;
const NEW: u32 = 0x0f0e0d0c;
// biome-ignore format: a line for each row
const ROWS = memory.data<u32>([
  NEW, A, B, A, // a new offset
  NEW, A, B, A,
  A, B, C, A, // offset value 1
  B, A, C, A,
  B, A, C, A, // offset value 2
  C, A, B, A,
  C, A, B, A, // offset value 3
  NEW, A, B, A,
], 16);

/** A sequence with no literals takes the second row of a pair. */
export const NO_LITERALS_ROW: u32 = 16;
const PAIR_SIZE: u32 = 32;

/** Codes 0 and 1 name repeat offsets. @inline */
export function rowOfOffsetCode(code: u32): u32 {
  return code < 2 ? (code + 1) * PAIR_SIZE : 0;
}

/** `value` is the offset value less 3, which for a new offset is the offset. @inline */
export function nextRepeats(repeats: v128, value: u32, row: u32): v128 {
  // Only the slowest encoders use code 1, so it can have a branch.
  if (unlikely(row >= 2 * PAIR_SIZE)) {
    row += (value + 1) * PAIR_SIZE;
    value = i32x4.extract_lane(repeats, 0) - 1;
  }
  return i8x16.swizzle(i32x4.replace_lane(repeats, 3, value), v128.load(row, ROWS));
}
