// Decoding tables for the prefix codes of deflate and brotli. The next bits of input index the root, and a longer code
// goes on to a subtable behind it. A format gives each symbol a meaning, to which its code's length is added:
//
//   bits 0-5    input bits to drop: the code and its extra bits; in a link, the index bits of its subtable
//   bit  7      IS_LINK
//   bits 8-12   where the extra bits start
//   bits 16-31  the symbol's value; in a link, where the subtable starts
import { clearWords, getWord, incrementWord, setWord } from "./words";

export const IS_LINK: u32 = 1 << 7;

const MAX_CODE_LENGTH: u32 = 15;
/** Brotli's commands. */
const MAX_SYMBOLS: u32 = 704;

/** The low bits of a word, of which there are fewer than 32. @inline */
export function lowWordBits(bits: u64, count: u32): u32 {
  return <u32>bits & ((1 << count) - 1);
}

/** The symbols of the code being read: a row for each length, in which they ascend. */
const ROW_SIZE: u32 = 2 * MAX_SYMBOLS;
const ROWS = memory.data((MAX_CODE_LENGTH + 1) * ROW_SIZE, 64);
const ROW_LENGTHS = memory.data((MAX_CODE_LENGTH + 1) * 4, 16);

/** Codes are defined from their top bit, but packed from the bottom. No root is larger than this. */
const REVERSED_BITS: u32 = 11;
const REVERSED = memory.data(2 << REVERSED_BITS, 2);
for (let code: u32 = 1; code < 1 << REVERSED_BITS; code++) {
  store<u16>(code << 1, (reversed(code >> 1) >> 1) | ((code & 1) << (REVERSED_BITS - 1)), REVERSED);
}

/** @inline */
function reversed(code: u32): u32 {
  return load<u16>(code << 1, REVERSED);
}

/** @inline */
export function forgetSymbols(): void {
  clearWords(ROW_LENGTHS, MAX_CODE_LENGTH + 1);
}

/** Symbols must come in ascending order. Those of length 0 are left out of the table. @inline */
export function addSymbol(symbol: u32, length: u32): void {
  store<u16>(length * ROW_SIZE + (incrementWord(ROW_LENGTHS, length) << 1), symbol, ROWS);
}

/** @inline */
export function symbolsOfLength(length: u32): u32 {
  return getWord(ROW_LENGTHS, length);
}

/** A subtable has an entry for each of its symbols, unless their lengths differ, as they do in one of each size. @inline */
export function maxTableSize(symbols: u32, rootBits: u32): u32 {
  return ((1 << rootBits) + symbols + (2 << (MAX_CODE_LENGTH - rootBits))) * 4 + 16;
}

/** `meanings` has a word for each symbol: its entry, less the length of its code. @inline */
function entryOf(meanings: usize, symbol: u32, length: u32): u32 {
  return getWord(meanings, symbol) + length * 0x101;
}

/** Fills a table for a code with one symbol, which takes no bits. Returns its size. */
export function buildTableOfOne(table: usize, rootBits: u32, meanings: usize, symbol: u32): u32 {
  const entries = i32x4.splat(entryOf(meanings, symbol, 0));
  const size: u32 = 4 << rootBits;
  for (let offset: u32 = 0; offset < size; offset += 16) v128.store(table + offset, entries);
  return size;
}

/** Goes from the last code backwards, so that the first to be met of a subtable's codes is its longest. */
function buildSubtables(table: usize, rootBits: u32, meanings: usize): u32 {
  let size: u32 = 1 << rootBits;
  let subtable = size;
  let code: u32 = 1 << MAX_CODE_LENGTH;
  for (let length = MAX_CODE_LENGTH; length > rootBits; length--) {
    const stride: u32 = 1 << (length - rootBits);
    for (let rank = getWord(ROW_LENGTHS, length); rank--; ) {
      const opensSubtable = lowWordBits(code, MAX_CODE_LENGTH - rootBits) === 0;
      code -= 1 << (MAX_CODE_LENGTH - length);
      if (opensSubtable) {
        subtable = size;
        size += stride;
        const link = (subtable << 16) | IS_LINK | (length - rootBits);
        setWord(table, lowWordBits(reversed(code >> (MAX_CODE_LENGTH - REVERSED_BITS)), rootBits), link);
      }
      const entry = entryOf(meanings, load<u16>(length * ROW_SIZE + (rank << 1), ROWS), length);
      let index =
        subtable +
        reversed(lowWordBits(code << rootBits, MAX_CODE_LENGTH) >> (MAX_CODE_LENGTH - REVERSED_BITS));
      do {
        setWord(table, index, entry);
        index += stride;
      } while (index < size);
    }
  }
  return size * 4;
}

/** Repeats the first `size` bytes after themselves. What it runs over by is rewritten later. @inline */
function doubleTable(table: usize, size: u32): void {
  const end = table + size;
  if (size < 64) {
    v128.store(end, v128.load(table));
    if (size === 32) v128.store(end, v128.load(table, 16), 16);
    return;
  }
  for (let from = table; from < end; from += 64) {
    const to = from + size;
    v128.store(to, v128.load(from));
    v128.store(to, v128.load(from, 16), 16);
    v128.store(to, v128.load(from, 32), 32);
    v128.store(to, v128.load(from, 48), 48);
  }
}

/** Fills a table from the symbols that were added, which must make a complete code. Returns its size. */
export function buildTable(table: usize, rootBits: u32, meanings: usize): u32 {
  // A code of n bits has one entry in a table of n bits. Doubling that table makes all its copies.
  let code: u32 = 0;
  for (let length: u32 = 1; length <= rootBits; length++) {
    if (code) doubleTable(table, 2 << length);
    const step: u32 = 1 << (REVERSED_BITS - length);
    for (let at = length * ROW_SIZE, end = at + (getWord(ROW_LENGTHS, length) << 1); at < end; at += 2) {
      setWord(table, reversed(code), entryOf(meanings, load<u16>(at, ROWS), length));
      code += step;
    }
  }
  if (code === 1 << REVERSED_BITS) return 4 << rootBits;
  return buildSubtables(table, rootBits, meanings);
}

/** May be a link. @inline */
export function rootEntry(table: usize, rootBits: u32, bits: u64): u32 {
  return getWord(table, lowWordBits(bits, rootBits));
}

/** @inline */
export function linkedEntry(table: usize, rootBits: u32, link: u32, bits: u64): u32 {
  return getWord(table, (link >> 16) + lowWordBits(bits >> rootBits, link & 15));
}

/** @inline */
export function entryAt(table: usize, rootBits: u32, bits: u64): u32 {
  const entry = rootEntry(table, rootBits, bits);
  return entry & IS_LINK ? linkedEntry(table, rootBits, entry, bits) : entry;
}

/** @inline */
export function bitsOf(entry: u32): u32 {
  return entry & 63;
}
