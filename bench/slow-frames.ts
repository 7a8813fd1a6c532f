// Valid compressed data that is made to be slow to decode. Each input is a head, one unit many times, and a tail.

export interface SlowInput {
  readonly format: "zstd" | "deflate-raw";
  readonly head: readonly number[];
  readonly unit: readonly number[];
  readonly tail: readonly number[];
}

type Field = readonly [value: number, width: number];

/** From the lowest bit up, as both formats pack. */
function packBits(fields: readonly Field[]): number[] {
  const bits = fields.flatMap(([value, width]) =>
    Array.from({ length: width }, (_, bit) => (value >> bit) & 1),
  );
  return Array.from({ length: Math.ceil(bits.length / 8) }, (_, byte) =>
    bits.slice(8 * byte, 8 * byte + 8).reduce((sum, bit, index) => sum | (bit << index), 0),
  );
}

const times = <Item>(count: number, items: readonly Item[]): Item[] =>
  Array.from({ length: count }, () => items).flat() as Item[];

const ZSTD_HEADER = [0x28, 0xb5, 0x2f, 0xfd, 0, (23 - 10) << 3];
const ZSTD_END = [1, 0, 0];
const blockHeader = (kind: number, size: number): number[] =>
  packBits([
    [kind << 1, 3],
    [size, 21],
  ]);
const compressedBlock = (body: readonly number[]): number[] => [...blockHeader(2, body.length), ...body];

/** One frame with a window of 8 MiB, which `history` bytes have filled. */
function zstd(unit: readonly number[], history = 32): SlowInput {
  const run = Math.min(history, 2 ** 17);
  return {
    format: "zstd",
    head: [...ZSTD_HEADER, ...times(history / run, [...blockHeader(1, run), 0])],
    unit,
    tail: ZSTD_END,
  };
}

/** `count` matches of `length` bytes, 34 at most, with no literals. */
function zstdMatches(count: number, length: number, offset: number): number[] {
  const code = 31 - Math.clz32(offset + 3);
  const bits = packBits([...times<Field>(count, [[offset + 3, code]]), [1, 1]]);
  return compressedBlock([0, 128 + (count >> 8), count & 255, 0x54, 0, code, length - 3, ...bits]);
}

/** The largest table that gives all its states to code 0. */
const largestTable = (log: number): number[] =>
  packBits([
    [log - 5, 4],
    [2 ** (log + 1) - 1, log + 1],
  ]);

/** A literal in a new Huffman code of 11 bits, and a match in three new tables. */
const ZSTD_NEW_TABLES = compressedBlock([
  ...packBits([
    [2, 4],
    [1, 10],
    [8, 10],
  ]),
  ...[127 + 11, 0xba, 0x98, 0x76, 0x54, 0x32, 0x10, 0b11],
  ...[1, 0xa8, ...largestTable(9), ...largestTable(8), ...largestTable(9)],
  ...packBits([
    [0, 26],
    [1, 1],
  ]),
]);

function deflate(fields: readonly Field[]): SlowInput {
  // Eight units end on a byte, whatever their length.
  return {
    format: "deflate-raw",
    head: [0, 1, 0, 0xfe, 0xff, 0],
    unit: packBits(times(8, fields)),
    tail: [3, 0],
  };
}

const FIXED_BLOCK: Field = [2, 3];
const FIXED_END: Field = [0, 7];
/** Length 3 at distance 1. */
const FIXED_MATCH: Field = [0b1000000, 12];

/** A block whose new codes hold one literal and the end, and which uses both. */
const DEFLATE_NEW_TABLES: readonly Field[] = [
  [4, 3],
  [0, 10],
  [14, 4],
  // The precode has the length 1, and long runs of zeros.
  [1 << 6, 9],
  [0, 21],
  [0, 21],
  [1, 3],
  [0, 1],
  [1 + (127 << 1), 8],
  [1 + (106 << 1), 8],
  [0, 2],
  [0b10, 2],
];

export const SLOW_INPUTS: Readonly<Record<string, SlowInput>> = {
  "zstd: tiny blocks with new tables": zstd(ZSTD_NEW_TABLES),
  "zstd: empty blocks": zstd(blockHeader(0, 0)),
  "zstd: empty frames": { format: "zstd", head: [], unit: [...ZSTD_HEADER, ...ZSTD_END], tail: [] },
  "zstd: frames of one byte": { format: "zstd", head: [], unit: [...ZSTD_HEADER, 9, 0, 0, 7], tail: [] },
  "zstd: short matches at offset 1": zstd(zstdMatches(4000, 3, 1)),
  "zstd: short matches at offset 17": zstd(zstdMatches(4000, 3, 17)),
  "zstd: small flushes in a full window": zstd(zstdMatches(1, 34, 2 ** 23), 2 ** 23),
  "deflate: tiny blocks with new tables": deflate(DEFLATE_NEW_TABLES),
  "deflate: empty blocks": deflate([FIXED_BLOCK, FIXED_END]),
  "deflate: short matches at distance 1": deflate([FIXED_BLOCK, ...times(1000, [FIXED_MATCH]), FIXED_END]),
};

/** The input with about `size` bytes of units. */
export function makeSlowInput({ head, unit, tail }: SlowInput, size: number): Buffer {
  const count = Math.ceil(size / unit.length);
  const units = Buffer.alloc(count * unit.length, Buffer.from(unit));
  return Buffer.concat([Buffer.from(head), units, Buffer.from(tail)]);
}
