// The careful bit reader: it never reads past the input, so it can stop at any byte.
import { machine } from "./machine";

/** Leaves room to shift them up for a table look-up. */
const MAX_HELD_BITS: u32 = 61;

/** Reads ahead as far as it can, and says whether `count` bits (54 at most) are there. */
export function hasBits(count: u32): bool {
  const wanted = (MAX_HELD_BITS - machine.bitCount) >> 3;
  const bytes = min(wanted, <u32>(machine.inputEnd - machine.input));
  const fresh = load<u64>(machine.input) & (((<u64>1) << (bytes << 3)) - 1);
  machine.bits |= fresh << machine.bitCount;
  machine.bitCount += bytes << 3;
  machine.input += bytes;
  return machine.bitCount >= count;
}

/** @inline */
export function lowBits(bits: u64, count: u32): u32 {
  return <u32>(bits & (((<u64>1) << count) - 1));
}

/** @inline */
export function dropBits(count: u32): void {
  machine.bits >>= count;
  machine.bitCount -= count;
}

export function takeBits(count: u32): u32 {
  const value = lowBits(machine.bits, count);
  dropBits(count);
  return value;
}

export function alignToByte(): void {
  dropBits(machine.bitCount & 7);
}
