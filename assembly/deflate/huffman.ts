// From symbol counts to code lengths, and from lengths to codes.
import { MAX_CODE_BITS, reverseCode } from "../format";
import { clearWords, getWord, incrementWord, setWord } from "../words";

/** The largest alphabet of any format: brotli's commands. */
const MAX_SYMBOLS: u32 = 704;
/** A key is a count above a symbol, so keys are distinct and sort by count. */
const SYMBOL_BITS: u32 = 10;
const SYMBOL_MASK: u32 = (1 << SYMBOL_BITS) - 1;
/** Heavier than any real weight, so that an empty queue is never picked. */
const NO_WEIGHT: u32 = 1 << 21;

const KEYS = memory.data((MAX_SYMBOLS + 8) * 4, 16);
const RANKS = memory.data((MAX_SYMBOLS + 8) * 4, 16);
const SORTED = memory.data((MAX_SYMBOLS + 4) * 4, 16);
/** Ranking takes time by the square of the keys. More than these are worth a first pass. */
const FEW_KEYS: u32 = 48;
const COMMON_COUNT: u32 = 24;
/** By count: where the next key with that count goes. */
const RARE_PLACES = memory.data((COMMON_COUNT + 4) * 4, 16);
/** For each inner node of the tree: its weight, then its parent, then its depth. */
const WEIGHTS = memory.data((MAX_SYMBOLS + 2) * 4, 16);
const PARENTS = memory.data((MAX_SYMBOLS + 2) * 4, 16);
/** A tree over one call's input is less than 32 deep, since its weights grow like Fibonacci numbers. */
const MAX_DEPTH: u32 = 32;
/** Inner nodes are made deepest first, so those of one depth follow each other. */
const FIRST_AT_DEPTH = memory.data((MAX_DEPTH + 4) * 4, 16);
const PER_LENGTH = memory.data((MAX_DEPTH + 4) * 4, 16);

/** Returns how many symbols occur. Some decoders refuse a code of one symbol, so there are at least two. */
function collectKeys(counts: usize, symbols: u32): u32 {
  let used: u32 = 0;
  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const count = getWord(counts, symbol);
    setWord(KEYS, used, (count << SYMBOL_BITS) | symbol);
    used += <u32>(count !== 0);
  }
  for (let spare: u32 = 0; used < 2; spare++) {
    if (getWord(counts, spare) === 0) setWord(KEYS, used++, spare);
  }
  return used;
}

/** A key's place is the number of smaller keys. For so few, counting eight at a time beats any sort that branches. */
function rankKeys(used: u32, sorted: usize): void {
  const size = used << 2;
  for (let group: u32 = 0; group < size; group += 32) {
    const low = v128.load(group, KEYS);
    const high = v128.load(group, KEYS + 16);
    let lowRanks = i32x4.splat(0);
    let highRanks = i32x4.splat(0);
    for (let other: u32 = 0; other < size; other += 4) {
      const key = v128.load32_splat(other, KEYS);
      lowRanks = i32x4.sub(lowRanks, i32x4.gt_s(low, key));
      highRanks = i32x4.sub(highRanks, i32x4.gt_s(high, key));
    }
    v128.store(group, lowRanks, RANKS);
    v128.store(group, highRanks, RANKS + 16);
  }
  for (let index: u32 = 0; index < used; index++)
    setWord(sorted, getWord(RANKS, index), getWord(KEYS, index));
}

/** Sorts the keys of rare symbols, which are most of a small block's, by counting. Returns how many others are left. */
function sortRareKeys(used: u32): u32 {
  clearWords(RARE_PLACES, COMMON_COUNT + 1);
  let common: u32 = 0;
  let rare: u32 = 0;
  for (let index: u32 = 0; index < used; index++) {
    const key = getWord(KEYS, index);
    const isRare = u32(key < COMMON_COUNT << SYMBOL_BITS);
    setWord(KEYS, common, key);
    setWord(RANKS, rare, key);
    common += isRare ^ 1;
    rare += isRare;
  }
  for (let index: u32 = 0; index < rare; index++)
    incrementWord(RARE_PLACES + 4, getWord(RANKS, index) >> SYMBOL_BITS);
  for (let count: u32 = 1, place: u32 = 0; count < COMMON_COUNT; count++) {
    place += getWord(RARE_PLACES, count);
    setWord(RARE_PLACES, count, place);
  }
  for (let index: u32 = 0; index < rare; index++) {
    const key = getWord(RANKS, index);
    setWord(SORTED, incrementWord(RARE_PLACES, key >> SYMBOL_BITS), key);
  }
  return common;
}

function sortKeys(used: u32): void {
  const left = used > FEW_KEYS ? sortRareKeys(used) : used;
  rankKeys(left, SORTED + ((used - left) << 2));
  v128.store(SORTED + (used << 2), i32x4.splat(NO_WEIGHT << SYMBOL_BITS));
}

/** Huffman's algorithm on two sorted queues: the leaves, and the inner nodes in the order they are made. */
function buildTree(used: u32): void {
  let leaf: u32 = 0;
  let inner: u32 = 0;
  for (let node: u32 = 0; node < used - 1; node++) {
    setWord(WEIGHTS, node, NO_WEIGHT);
    setWord(WEIGHTS + 4, node, NO_WEIGHT);
    // Both children are picked at once, from the first two of each queue.
    const firstLeaf = getWord(SORTED, leaf) >> SYMBOL_BITS;
    const secondLeaf = getWord(SORTED + 4, leaf) >> SYMBOL_BITS;
    const firstInner = getWord(WEIGHTS, inner);
    const secondInner = getWord(WEIGHTS + 4, inner);
    const leaves = u32(secondLeaf <= firstInner) + u32(firstLeaf <= secondInner);
    // Harmless for an inner node that is not taken: its true parent is written later.
    setWord(PARENTS, inner, node);
    setWord(PARENTS + 4, inner, node);
    setWord(WEIGHTS, node, min(firstLeaf, secondInner) + min(secondLeaf, firstInner));
    leaf += leaves;
    inner += 2 - leaves;
  }
}

/** Counts the leaves at each depth: the children of the inner nodes above, less the inner nodes. */
function countDepths(used: u32): void {
  const depths = WEIGHTS;
  const root = used - 2;
  let depth: u32 = 0;
  setWord(depths, root, 0);
  setWord(FIRST_AT_DEPTH, 0, root);
  for (let node = <i32>root - 1; node >= 0; node--) {
    depth = getWord(depths, getWord(PARENTS, node)) + 1;
    setWord(depths, node, depth);
    setWord(FIRST_AT_DEPTH, depth, node);
  }
  setWord(FIRST_AT_DEPTH, depth + 1, 0);
  clearWords(PER_LENGTH, MAX_DEPTH + 4);
  for (let above: u32 = 0, innerAbove: u32 = 1; above <= depth; above++) {
    const inner = getWord(FIRST_AT_DEPTH, above) - getWord(FIRST_AT_DEPTH + 4, above);
    setWord(PER_LENGTH + 4, above, 2 * innerAbove - inner);
    innerAbove = inner;
  }
}

/** @inline */
function splitLeafAt(depth: u32): void {
  setWord(PER_LENGTH, depth, getWord(PER_LENGTH, depth) - 1);
  setWord(PER_LENGTH, depth + 1, getWord(PER_LENGTH, depth + 1) + 2);
}

/** Lifts pairs of too-deep leaves: one takes their parent's place, and the other joins a shallower leaf. */
function limitDepths(maxBits: u32): void {
  for (let depth = MAX_DEPTH; depth > maxBits; depth--) {
    for (let left = getWord(PER_LENGTH, depth); left > 0; left -= 2) {
      let shallower = maxBits - 1;
      while (getWord(PER_LENGTH, shallower) === 0) shallower--;
      splitLeafAt(shallower);
      incrementWord(PER_LENGTH, depth - 1);
    }
  }
}

/** Writes a length byte for each symbol that occurs; `lengths` must be zero already. */
export function findCodeLengths(counts: usize, symbols: u32, maxBits: u32, lengths: usize): void {
  const used = collectKeys(counts, symbols);
  sortKeys(used);
  buildTree(used);
  countDepths(used);
  limitDepths(maxBits);
  let rank: u32 = 0;
  for (let length = maxBits; length > 0; length--) {
    for (const end = rank + getWord(PER_LENGTH, length); rank < end; rank++) {
      store<u8>(lengths + (getWord(SORTED, rank) & SYMBOL_MASK), length);
    }
  }
}

/** Writes each used symbol's canonical code (RFC 1951 section 3.2.2) as a word: the bits to send, above a length byte. */
export function assignCodes(lengths: usize, symbols: u32, codes: usize): void {
  const nextCodes = PER_LENGTH;
  clearWords(nextCodes, MAX_CODE_BITS + 1);
  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const length = load<u8>(lengths + symbol);
    if (length) incrementWord(nextCodes, length);
  }
  let code: u32 = 0;
  for (let length: u32 = 1; length <= MAX_CODE_BITS; length++) {
    const count = getWord(nextCodes, length);
    setWord(nextCodes, length, code);
    code = (code + count) << 1;
  }
  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const length = <u32>load<u8>(lengths + symbol);
    if (length) setWord(codes, symbol, (reverseCode(incrementWord(nextCodes, length), length) << 8) | length);
  }
}
