// Decoding tables for the prefix codes of deflate and brotli. The next bits of input index the root, and a longer code
// goes on to a subtable behind it. A format gives each symbol a meaning, to which its code's length is added:
//
//   bits 0-5    input bits to drop: the code and its extra bits; in a link, the index bits of its subtable
//   bit  7      IS_LINK
//   bits 8-12   where the extra bits start
//   bits 16-31  the symbol's value; in a link, where the subtable starts, in pairs of entries after the root
//
// Brotli can have hundreds of literal codes at once, so their entries have 16 bits: a length or a link as above, and
// then the literal or the start of the subtable.
import { clearWords, getWord, incrementWord } from "./words";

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
export function maxTableSize<Entry>(symbols: u32, rootBits: u32): u32 {
  return ((1 << rootBits) + symbols + (2 << (MAX_CODE_LENGTH - rootBits))) * sizeof<Entry>() + 16;
}

/** `meanings` has a word for each symbol: its entry, less the length of its code. @inline */
function entryOf<Entry>(meanings: usize, symbol: u32, length: u32): u32 {
  return sizeof<Entry>() === 2 ? (symbol << 8) + length : getWord(meanings, symbol) + length * 0x101;
}

/** @inline */
function setEntry<Entry>(table: usize, index: u32, entry: u32): void {
  store<Entry>(table + index * sizeof<Entry>(), <Entry>entry);
}

/** Fills a table for a code with one symbol, which takes no bits. Returns its size. */
export function buildTableOfOne<Entry>(table: usize, rootBits: u32, meanings: usize, symbol: u32): u32 {
  const entry = entryOf<Entry>(meanings, symbol, 0);
  const entries = sizeof<Entry>() === 2 ? i16x8.splat(<i16>entry) : i32x4.splat(entry);
  const size = (<u32>sizeof<Entry>()) << rootBits;
  for (let offset: u32 = 0; offset < size; offset += 16) v128.store(table + offset, entries);
  return size;
}

/** Goes from the last code backwards, so that the first to be met of a subtable's codes is its longest. */
function buildSubtables<Entry>(table: usize, rootBits: u32, meanings: usize): u32 {
  const rootSize: u32 = 1 << rootBits;
  let size = rootSize;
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
        const link = (((subtable - rootSize) >> 1) << (4 * sizeof<Entry>())) | IS_LINK | (length - rootBits);
        setEntry<Entry>(
          table,
          lowWordBits(reversed(code >> (MAX_CODE_LENGTH - REVERSED_BITS)), rootBits),
          link,
        );
      }
      const entry = entryOf<Entry>(meanings, load<u16>(length * ROW_SIZE + (rank << 1), ROWS), length);
      let index =
        subtable +
        reversed(lowWordBits(code << rootBits, MAX_CODE_LENGTH) >> (MAX_CODE_LENGTH - REVERSED_BITS));
      do {
        setEntry<Entry>(table, index, entry);
        index += stride;
      } while (index < size);
    }
  }
  return size * sizeof<Entry>();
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
export function buildTable<Entry>(table: usize, rootBits: u32, meanings: usize): u32 {
  // A code of n bits has one entry in a table of n bits. Doubling that table makes all its copies.
  let code: u32 = 0;
  for (let length: u32 = 1; length <= rootBits; length++) {
    if (code) doubleTable(table, (<u32>sizeof<Entry>()) << (length - 1));
    const step: u32 = 1 << (REVERSED_BITS - length);
    for (let at = length * ROW_SIZE, end = at + (getWord(ROW_LENGTHS, length) << 1); at < end; at += 2) {
      setEntry<Entry>(table, reversed(code), entryOf<Entry>(meanings, load<u16>(at, ROWS), length));
      code += step;
    }
  }
  if (code === 1 << REVERSED_BITS) return (<u32>sizeof<Entry>()) << rootBits;
  return buildSubtables<Entry>(table, rootBits, meanings);
}

/** May be a link. @inline */
export function rootEntry<Entry>(table: usize, rootBits: u32, bits: u64): u32 {
  return load<Entry>(table + (lowWordBits(bits, rootBits) << alignof<Entry>()));
}

/** @inline */
export function linkedEntry<Entry>(table: usize, rootBits: u32, link: u32, bits: u64): u32 {
  const index =
    (1 << rootBits) + ((link >> (4 * sizeof<Entry>())) << 1) + lowWordBits(bits >> rootBits, link & 15);
  return load<Entry>(table + (index << alignof<Entry>()));
}

/** @inline */
export function entryAt(table: usize, rootBits: u32, bits: u64): u32 {
  const entry = rootEntry<u32>(table, rootBits, bits);
  return entry & IS_LINK ? linkedEntry<u32>(table, rootBits, entry, bits) : entry;
}

/** @inline */
export function bitsOf(entry: u32): u32 {
  return entry & 63;
}
