// Reads brotli's static dictionary out of node:zlib, by decoding a stream that refers to each word in turn.
import { brotliDecompressSync, gzipSync } from "node:zlib";

const CRC = 0x5136cb04;
/** By word length, from 4 on (RFC 7932 section 8). */
const INDEX_BITS = [10, 10, 11, 11, 10, 10, 10, 10, 10, 9, 9, 8, 7, 7, 8, 7, 7, 6, 6, 5, 5];
/** The copy codes from 8 on, as their least length and their extra bits. */
const LONG_COPIES = [
  [10, 1],
  [12, 1],
  [14, 2],
  [18, 2],
  [22, 3],
];
/** Of the smallest window. Words have the distances beyond it. */
const MAX_DISTANCE = 1008;

/** The fields, as [value, bits], of a meta-block that is one copy. Its three prefix codes have one symbol each. */
function copyBlock(length, distance) {
  const long = LONG_COPIES.findLastIndex(([least]) => least <= length);
  const [leastLength, lengthBits] = LONG_COPIES[long] ?? [length, 0];
  const command = long < 0 ? 128 + length - 2 : 192 + long;
  const distanceBits = 30 - Math.clz32(distance + 3);
  const distanceSymbol = 12 + 2 * distanceBits + ((distance + 3) >> distanceBits);
  const onlySymbol = (symbol, bits) => [1 | (symbol << 4), 4 + bits];
  return [
    [(length - 1) << 3, 20],
    [0, 13],
    onlySymbol(0, 8),
    onlySymbol(command, 10),
    onlySymbol(distanceSymbol, 6),
    [length - leastLength, lengthBits],
    [distance + 3, distanceBits],
  ];
}

/** @returns {Buffer} */
export function brotliDictionary() {
  const stream = Buffer.alloc(256 * 1024);
  let position = 0;
  const write = ([value, bits]) => {
    for (let bit = 0; bit < bits; bit++, position++)
      stream[position >> 3] |= ((value >> bit) & 1) << (position & 7);
  };
  const smallestWindow = [0b0100001, 7];
  const emptyLastBlock = [0b11, 2];

  write(smallestWindow);
  let written = 0;
  for (const [step, bits] of INDEX_BITS.entries()) {
    for (let index = 0; index < 1 << bits; index++) {
      copyBlock(4 + step, Math.min(written, MAX_DISTANCE) + 1 + index).forEach(write);
      written += 4 + step;
    }
  }
  write(emptyLastBlock);

  const words = brotliDecompressSync(stream.subarray(0, Math.ceil(position / 8)));
  // zlib.crc32 is missing before Node 20.15, but a gzip trailer has the same sum.
  const crc = gzipSync(words, { level: 0 }).subarray(-8).readUInt32LE();
  if (crc !== CRC)
    throw new Error(`node:zlib gave a brotli dictionary with the wrong CRC-32, ${crc.toString(16)}`);
  return words;
}
