// Decoding tables: the next bits of input index an entry that says all there is to know of a symbol.
//
//   bits 0-5    input bits to drop: the code and its extra bits
//   bit  7      IS_LITERAL
//   bits 8-12   where the extra bits start; in a link, the index bits of its subtable
//   bits 13-15  the other flags
//   bits 16-31  a literal, a base length or distance, a precode symbol, or where a subtable starts
//
// Wherever `bits` is an argument here, the input starts at bit INDEX_SHIFT. A mask alone then gives an entry's offset.
import {
  DISTANCE_SLOTS,
  DISTANCE_SYMBOLS,
  distanceBase,
  distanceExtraBits,
  END_OF_BLOCK,
  FIRST_LENGTH_SYMBOL,
  FIXED_CODE_LENGTHS,
  LITLEN_SLOTS,
  LITLEN_SYMBOLS,
  lengthBase,
  lengthExtraBits,
  MAX_CODE_BITS,
  MAX_PRECODE_BITS,
  PRECODE_SYMBOLS,
  repeatExtraBits,
  reverseCode,
} from "../format";
import { clearWords, getWord, incrementWord, setWord } from "../words";
import { lowBits } from "./bits";

export const INDEX_SHIFT: u32 = 2;

export const IS_LITERAL: u32 = 1 << 7;
export const IS_LINK: u32 = 1 << 13;
export const IS_END: u32 = 1 << 14;
export const IS_INVALID: u32 = 1 << 15;

/** Nearly every code in real data fits these roots, and both fit the first-level cache. */
const LITLEN_ROOT_BITS: u32 = 11;
const DISTANCE_ROOT_BITS: u32 = 8;

// A subtable serves two symbols at least, and is never deeper than the longest code.
const LITLEN_TABLE = memory.data((2048 + (LITLEN_SLOTS / 2) * 16) * 4, 64);
const DISTANCE_TABLE = memory.data((256 + (DISTANCE_SLOTS / 2) * 128) * 4, 64);
const PRECODE_TABLE = memory.data(128 * 4, 64);

/** Each symbol's entry, less its code length. */
const LITLEN_MEANINGS = memory.data(LITLEN_SLOTS * 4, 4);
const DISTANCE_MEANINGS = memory.data(DISTANCE_SLOTS * 4, 4);
const PRECODE_MEANINGS = memory.data(PRECODE_SYMBOLS * 4, 4);

function litlenMeaning(symbol: u32): u32 {
  if (symbol < END_OF_BLOCK) return (symbol << 16) | IS_LITERAL;
  if (symbol < FIRST_LENGTH_SYMBOL) return IS_END;
  return symbol < LITLEN_SYMBOLS ? (lengthBase(symbol) << 16) | lengthExtraBits(symbol) : IS_INVALID;
}

function distanceMeaning(symbol: u32): u32 {
  return symbol < DISTANCE_SYMBOLS ? (distanceBase(symbol) << 16) | distanceExtraBits(symbol) : IS_INVALID;
}

for (let s: u32 = 0; s < LITLEN_SLOTS; s++) setWord(LITLEN_MEANINGS, s, litlenMeaning(s));
for (let s: u32 = 0; s < DISTANCE_SLOTS; s++) setWord(DISTANCE_MEANINGS, s, distanceMeaning(s));
for (let s: u32 = 0; s < PRECODE_SYMBOLS; s++) setWord(PRECODE_MEANINGS, s, (s << 16) | repeatExtraBits(s));

/** While sorting, where the next symbol of each code length goes; afterwards, where that length's symbols end. */
const LENGTH_ENDS = memory.data(16 * 4, 16);
const SORTED_SYMBOLS = memory.data(LITLEN_SLOTS * 4, 4);

/** Sorts the symbols in use by code length. Returns the longest length, or -1 if they make no prefix code. */
function sortSymbols(lengths: usize, symbols: u32): i32 {
  clearWords(LENGTH_ENDS, 16);
  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const length = load<u8>(lengths + symbol);
    if (length) incrementWord(LENGTH_ENDS, length);
  }

  let longest = 0;
  let start: u32 = 0;
  let unusedCodes = 1 << MAX_CODE_BITS;
  for (let length: u32 = 1; length <= MAX_CODE_BITS; length++) {
    const count = getWord(LENGTH_ENDS, length);
    if (count) longest = length;
    unusedCodes -= count << (MAX_CODE_BITS - length);
    setWord(LENGTH_ENDS, length, start);
    start += count;
  }
  // RFC 1951 allows a code with no symbol, or with one of one bit. Any other must be complete.
  if (unusedCodes < 0 || (unusedCodes > 0 && longest > 1)) return -1;

  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const length = load<u8>(lengths + symbol);
    if (length) setWord(SORTED_SYMBOLS, incrementWord(LENGTH_ENDS, length), symbol);
  }
  return longest;
}

/** The entry of the symbol that is `rank`th in sorted order. @inline */
function entryFor(meanings: usize, rank: u32, length: u32): u32 {
  return getWord(meanings, getWord(SORTED_SYMBOLS, rank)) + ((length + INDEX_SHIFT) << 8) + length;
}

/** Repeats the first `bytes` of a table after themselves. The vector that it may run over by is rewritten later. @inline */
function doubleTable(table: usize, bytes: u32): void {
  for (let offset: u32 = 0; offset < bytes; offset += 16)
    v128.store(table + bytes + offset, v128.load(table + offset));
}

function fillTable(table: usize, rootBits: u32, meanings: usize, longest: u32): void {
  let code: u32 = 0;
  let rank: u32 = 0;

  // A code of n bits has one entry in a table of n bits. Doubling that table makes all its copies.
  setWord(table, 0, IS_INVALID | 1);
  for (let length: u32 = 1; length <= rootBits; length++, code <<= 1) {
    doubleTable(table, 2 << length);
    for (const end = getWord(LENGTH_ENDS, length); rank < end; rank++, code++) {
      setWord(table, reverseCode(code, length), entryFor(meanings, rank, length));
    }
  }

  const subtableBits = longest - rootBits;
  let subtable: u32 = 0;
  let nextFree: u32 = 1 << rootBits;
  let linkedPrefix: u32 = u32.MAX_VALUE;
  for (let length = rootBits + 1; length <= longest; length++, code <<= 1) {
    for (const end = getWord(LENGTH_ENDS, length); rank < end; rank++, code++) {
      const reversed = reverseCode(code, length);
      const prefix = lowBits(reversed, rootBits);
      if (prefix !== linkedPrefix) {
        linkedPrefix = prefix;
        subtable = nextFree;
        nextFree += 1 << subtableBits;
        setWord(table, prefix, (subtable << 16) | IS_LINK | (subtableBits << 8));
      }
      const entry = entryFor(meanings, rank, length);
      const stride: u32 = 1 << (length - rootBits);
      for (let slot = subtable + (reversed >> rootBits); slot < nextFree; slot += stride)
        setWord(table, slot, entry);
    }
  }
}

/** Short messages use the fixed codes block after block, so their tables are kept while they last. */
let holdsFixedCodes = false;

/** `lengths` holds ALL_SLOTS code lengths. Returns false if they make no prefix codes. */
export function buildTables(lengths: usize): bool {
  if (holdsFixedCodes && lengths === FIXED_CODE_LENGTHS) return true;
  holdsFixedCodes = lengths === FIXED_CODE_LENGTHS;

  let longest = sortSymbols(lengths, LITLEN_SLOTS);
  if (longest < 0) return false;
  fillTable(LITLEN_TABLE, LITLEN_ROOT_BITS, LITLEN_MEANINGS, longest);

  longest = sortSymbols(lengths + LITLEN_SLOTS, DISTANCE_SLOTS);
  if (longest < 0) return false;
  fillTable(DISTANCE_TABLE, DISTANCE_ROOT_BITS, DISTANCE_MEANINGS, longest);
  return true;
}

export function buildPrecodeTable(lengths: usize): bool {
  const longest = sortSymbols(lengths, PRECODE_SYMBOLS);
  if (longest < 0) return false;
  // Unlike the other two, this code must always be complete.
  if (getWord(LENGTH_ENDS, MAX_CODE_BITS) < 2) return false;
  fillTable(PRECODE_TABLE, MAX_PRECODE_BITS, PRECODE_MEANINGS, longest);
  return true;
}

/** @inline */
function offsetFor(bits: u64, rootBits: u32): u32 {
  return <u32>bits & (((1 << rootBits) - 1) << INDEX_SHIFT);
}

/** @inline */
export function precodeEntry(bits: u64): u32 {
  return load<u32>(offsetFor(bits, MAX_PRECODE_BITS), PRECODE_TABLE);
}

/** May be a link. @inline */
export function litlenRootEntry(bits: u64): u32 {
  return load<u32>(offsetFor(bits, LITLEN_ROOT_BITS), LITLEN_TABLE);
}

/** @inline */
export function litlenLinkedEntry(link: u32, bits: u64): u32 {
  return getWord(
    LITLEN_TABLE,
    baseOf(link) + lowBits(bits >> (LITLEN_ROOT_BITS + INDEX_SHIFT), indexBitsOf(link)),
  );
}

/** May be a link. @inline */
export function distanceRootEntry(bits: u64): u32 {
  return load<u32>(offsetFor(bits, DISTANCE_ROOT_BITS), DISTANCE_TABLE);
}

/** @inline */
export function distanceLinkedEntry(link: u32, bits: u64): u32 {
  return getWord(
    DISTANCE_TABLE,
    baseOf(link) + lowBits(bits >> (DISTANCE_ROOT_BITS + INDEX_SHIFT), indexBitsOf(link)),
  );
}

/** @inline */
export function bitsOf(entry: u32): u32 {
  return entry & 63;
}

/** @inline */
function indexBitsOf(link: u32): u32 {
  return (link >> 8) & 15;
}

/** @inline */
export function baseOf(entry: u32): u32 {
  return entry >> 16;
}

/** The extra bits of an entry whose code starts `bits`. A shift reads only the low bits of its count. @inline */
export function extraOf(entry: u32, bits: u64): u32 {
  return (<u32>bits & ~((u32.MAX_VALUE << INDEX_SHIFT) << entry)) >> (entry >> 8);
}
