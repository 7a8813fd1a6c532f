// Writes bits lowest first, as deflate and brotli pack them.

@unmanaged
export class Writer {
  /** Fewer than eight bits, which belong at `output`. */
  bits: u64;
  bitCount: u32;
  output: usize;
}

export const writer = changetype<Writer>(memory.data(offsetof<Writer>(), 8));

/** Appends up to 56 bits. It always stores eight bytes, and moves on by those that are whole. @inline */
export function putBits(value: u64, count: u32): void {
  const bits = writer.bits | (value << writer.bitCount);
  const total = writer.bitCount + count;
  store<u64>(writer.output, bits);
  writer.output += total >> 3;
  writer.bits = bits >> (total & 56);
  writer.bitCount = total & 7;
}

/** Appends a word from `assignCodes`. @inline */
export function putCode(code: u32): void {
  putBits(code >> 8, code & 0xff);
}

export function padToByte(): void {
  putBits(0, -writer.bitCount & 7);
}
