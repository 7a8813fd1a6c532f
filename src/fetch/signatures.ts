type Signature = (start: Uint8Array) => boolean;

export const SIGNATURE_LENGTH = 4;

/** A raw deflate stream could pass for zlib (RFC 1950 section 2.2) only with a stored block whose padding is not zero. */
export const hasZlibHeader: Signature = ([method = 0, flags = 0]) =>
  (method & 0x8f) === 8 && ((method << 8) | flags) % 31 === 0;

/** How a body in each content coding begins. zstd may begin with a skippable frame (RFC 8878 section 3.1.2). */
export const SIGNATURES: Readonly<Record<string, Signature>> = {
  gzip: ([first, second]) => first === 0x1f && second === 0x8b,
  deflate: hasZlibHeader,
  zstd: ([first = 0, second = 0, third = 0, fourth = 0]) => {
    const magic = ((fourth << 24) | (third << 16) | (second << 8) | first) >>> 0;
    return magic === 0xfd2fb528 || magic >>> 4 === 0x184d2a5;
  },
};

export function beginsAsText(start: Uint8Array): boolean {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(start.subarray(0, 1024), { stream: true });
    return true;
  } catch {
    return false;
  }
}
