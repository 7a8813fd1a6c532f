// Writes the short bit fields of table descriptions. The hot loops keep their own bits in registers.

let output: usize = 0;
let pending: u64 = 0;
let pendingCount: u32 = 0;

export function startBits(at: usize): void {
  output = at;
  pending = 0;
  pendingCount = 0;
}

/** Appends the low `count` bits of `value`. */
export function appendBits(value: u32, count: u32): void {
  pending |= (<u64>(value & ((1 << count) - 1))) << pendingCount;
  pendingCount += count;
  store<u64>(output, pending);
  output += pendingCount >> 3;
  pending >>= pendingCount & 56;
  pendingCount &= 7;
}

/** Where the bits end, once padded to a byte. @inline */
export function endOfBits(): usize {
  return output + u32(pendingCount > 0);
}
