// Reading never checks for the end of the input. A step reads on into the margin behind it, and asks `isPastEnd`
// before it changes anything that matters. If so, it is tried again when there is more input.
import { lowWordBits } from "../../prefix-tables";
import { machine } from "./machine";

/** More than any step reads. The longest is a prefix code of 704 lengths with 5 bits each. */
export const MAX_STEP_SIZE: u32 = 512;
export const INPUT_SIZE: u32 = 1 << 20;
/** The bytes that a stream holds from earlier calls go in front. */
export const INPUT = memory.data(MAX_STEP_SIZE + INPUT_SIZE + 2 * MAX_STEP_SIZE, 64) + MAX_STEP_SIZE;

/** The bits from a position on. At least 57 are true. @inline */
export function bitsAt(position: u32): u64 {
  return load<u64>(position >> 3) >> (position & 7);
}

/** @inline */
export function takeBits(count: u32): u32 {
  const value = lowWordBits(bitsAt(machine.position), count);
  machine.position += count;
  return value;
}

/** Moves on to a whole byte. Returns whether the bits on the way are zero, as they must be. */
export function skipPadding(): bool {
  return takeBits(-machine.position & 7) === 0;
}

/** A number of block types or of codes, from 1 to 256 (RFC 7932 section 9.2). */
export function takeCount(): u32 {
  if (!takeBits(1)) return 1;
  const width = takeBits(3);
  return 1 + (1 << width) + takeBits(width);
}

/** @inline */
export function isPastEnd(): bool {
  return machine.position > machine.inputEnd;
}
