type Compare = (one: Uint8Array, other: Uint8Array) => number;

const nativeCompare = (globalThis as { Buffer?: { compare?: Compare } }).Buffer?.compare;

/** Whether `whole` has `part` at `offset`. */
export function hasBytesAt(whole: Uint8Array, offset: number, part: Uint8Array): boolean {
  const { length } = part;
  if (offset + length > whole.length) return false;
  if (nativeCompare) return nativeCompare(whole.subarray(offset, offset + length), part) === 0;
  const one = new DataView(whole.buffer, whole.byteOffset + offset, length);
  const other = new DataView(part.buffer, part.byteOffset, length);
  let at = 0;
  for (; at + 4 <= length; at += 4) if (one.getInt32(at, true) !== other.getInt32(at, true)) return false;
  for (; at < length; at++) if (one.getUint8(at) !== other.getUint8(at)) return false;
  return true;
}
