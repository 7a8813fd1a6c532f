// Valid zstd frames and dictionaries of every kind, made by chance rather than by compressing.
import { FIELDS, oddCompressedBlock } from "./blocks.js";
import { littleEndian, oddDistribution, oddHuffmanCode } from "./entropy.js";
import { xxhash64 } from "./xxhash64.js";

export const MAGIC = [0x28, 0xb5, 0x2f, 0xfd];
const MAX_BLOCK_SIZE = 128 * 1024;

export const blockHeader = (kind, size, isLast) => littleEndian(Number(isLast) + kind * 2 + size * 8, 3);

export function oddDictionary(random, maxHuffmanBits = 11) {
  const content = [...random.bytes(8 + random.int(random.pick([20, 300, 3000])))];
  if (random.chance(0.4)) return { bytes: Uint8Array.from(content), content, id: 0 };
  const id = 1 + random.int(random.pick([255, 65535, 2 ** 32 - 1]));
  const huffman = oddHuffmanCode(random, Array(20).keys(), maxHuffmanBits);
  const codes = FIELDS.map(({ bases, maxLog }) =>
    oddDistribution(random, bases.keys(), bases.length, maxLog),
  );
  const repeats = [0, 1, 2].map(() => 1 + random.int(content.length));
  const parts = [
    [0x37, 0xa4, 0x30, 0xec],
    littleEndian(id, 4),
    huffman.description,
    ...[1, 2, 0].map((field) => codes[field].description),
    ...repeats.map((offset) => littleEndian(offset, 4)),
    content,
  ];
  const tables = codes.map(({ table }) => table);
  return { bytes: Uint8Array.from(parts.flat()), content, id, huffman, tables, repeats };
}

/** Returns the block's kind, the size for its header, and its body. */
function oddBlock(random, state, room) {
  if (random.chance(0.8)) {
    const trial = { ...state, tables: [...state.tables], repeats: [...state.repeats] };
    const { length } = state.history;
    const body = oddCompressedBlock(random, trial, room);
    if (body.length <= Math.min(state.windowSize, MAX_BLOCK_SIZE)) {
      Object.assign(state, trial);
      return [2, body.length, body];
    }
    state.history.length = length;
  }
  const size = random.pick([0, random.int(room), room]);
  const isRun = size > 0 && random.chance(0.5);
  const body = [...random.bytes(isRun ? 1 : size)];
  for (let n = 0; n < size; n++) state.history.push(body[isRun ? 0 : n]);
  return [Number(isRun), size, body];
}

function frameHeader(random, { windowByte, contentSize, largestBlock, id, hasChecksum }) {
  const isSingle = contentSize >= largestBlock && random.chance(0.5);
  const sizeFlags = [2, 3];
  if (contentSize >= 256 && contentSize < 65792) sizeFlags.push(1, 1);
  if (!isSingle || contentSize < 256) sizeFlags.push(0, 0, 0);
  const sizeFlag = random.pick(sizeFlags);
  const idFlag = random.pick([0, 1, 2, 3].filter((flag) => flag === 0 || id < 256 ** [0, 1, 2, 4][flag]));
  return [
    ...MAGIC,
    sizeFlag * 64 + Number(isSingle) * 32 + Number(hasChecksum) * 4 + idFlag,
    ...(isSingle ? [] : [windowByte]),
    ...littleEndian(id, [0, 1, 2, 4][idFlag]),
    ...littleEndian(contentSize - (sizeFlag === 1 ? 256 : 0), [Number(isSingle), 2, 4, 8][sizeFlag]),
  ];
}

/** `scale` is the most that a block holds. Windows are mostly small, so that the history wraps round. */
export function oddFrame(random, { dictionary, scale = random.pick([30, 200, 1200]) } = {}) {
  const windowByte = random.int(random.pick(scale > 2000 ? [100] : [1, 10, 60]));
  const state = {
    windowSize: (8 + (windowByte & 7)) * 2 ** (7 + (windowByte >> 3)),
    history: [...(dictionary?.content ?? [])],
    dictionaryLength: dictionary?.content.length ?? 0,
    repeats: dictionary?.repeats ?? [1, 4, 8],
    tables: dictionary?.tables ?? [],
    huffman: dictionary?.huffman,
  };
  const room = Math.min(scale, state.windowSize, MAX_BLOCK_SIZE);
  const blocks = Array.from({ length: 1 + random.int(random.pick([1, 3, 10])) }, () =>
    oddBlock(random, state, room),
  );
  const content = Buffer.from(state.history.slice(state.dictionaryLength));
  const hasChecksum = random.chance(0.3);
  const largestBlock = Math.max(...blocks.map(([, size]) => size));
  const parts = [
    frameHeader(random, {
      windowByte,
      contentSize: content.length,
      largestBlock,
      id: dictionary?.id ?? 0,
      hasChecksum,
    }),
    ...blocks.flatMap(([kind, size, body], n) => [blockHeader(kind, size, n === blocks.length - 1), body]),
    hasChecksum ? littleEndian(xxhash64(content), 4) : [],
  ];
  return { frame: Buffer.concat(parts.map((part) => Buffer.from(part))), content };
}

export function skippableFrame(random) {
  const length = random.int(12);
  return Buffer.from([
    0x50 + random.int(16),
    0x2a,
    0x4d,
    0x18,
    ...littleEndian(length, 4),
    ...random.bytes(length),
  ]);
}
