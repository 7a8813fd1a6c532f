import { Decompressor, decompress } from "../../src/index.js";
import { littleEndian, packBackwards } from "../fuzz/zstd/entropy.js";
import { blockHeader, MAGIC } from "../fuzz/zstd/frames.js";
import { codeOf, streamed } from "./support.js";

export const ZSTD = { format: "zstd" };

/** The header of a frame with no content size and no checksum. */
export const frameHeader = (windowLog) => Buffer.from([...MAGIC, 0, (windowLog - 10) << 3]);
export const rawBlock = (bytes, isLast = false) =>
  Buffer.from([...blockHeader(0, bytes.length, isLast), ...bytes]);
export const rleBlock = (byte, size, isLast = false) => Buffer.from([...blockHeader(1, size, isLast), byte]);
export const compressedBlock = (body, isLast = false) =>
  Buffer.from([...blockHeader(2, body.length, isLast), ...body]);
export const END = rawBlock([], true);

/** A block of the same sequence `count` times. Both lengths must be short enough to have no extra bits. */
export function sequenceBlock({ literals = [], literalLength = 0, offset, matchLength, count = 1 }) {
  const code = 31 - Math.clz32(offset + 3);
  const countBytes =
    count < 128
      ? [count]
      : count < 0x7f00
        ? [128 + (count >> 8), count & 255]
        : [255, ...littleEndian(count - 0x7f00, 2)];
  const bits = packBackwards(new Array(count).fill([offset + 3 - 2 ** code, code]));
  const tables = [0x54, literalLength, code, matchLength - 3];
  return compressedBlock([literals.length << 3, ...literals, ...countBytes, ...tables].concat(bits));
}

/** The distinct error codes from decoding it whole, in one write, and byte by byte. */
export function codesOf(frames, options = {}) {
  const all = { ...ZSTD, ...options };
  const bytes = Array.from(frames, (byte) => Uint8Array.of(byte));
  return [
    ...new Set([
      codeOf(() => decompress(frames, all)),
      streamed([frames], all).code,
      streamed(bytes, all).code,
    ]),
  ];
}

export const written = (decompressor, bytes) => Buffer.concat([...decompressor.write(bytes)]);
export const openZstd = (options) => new Decompressor({ ...ZSTD, ...options });
