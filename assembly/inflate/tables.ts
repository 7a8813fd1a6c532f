// Inflate's decoding tables, in the form of prefix-tables.ts. A value is a literal, a base length or distance, or a
// precode symbol, and the free bits of an entry are the flags below.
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
import { addSymbol, bitsOf, buildTable, forgetSymbols, linkedEntry, symbolsOfLength } from "../prefix-tables";
import { getWord, setWord } from "../words";

export const INDEX_SHIFT: u32 = 2;

export const IS_LITERAL: u32 = 1 << 6;
/** A length whose extra bits are still to be added. Most entries have done that: see `resolveExtraBits`. */
export const HAS_EXTRA: u32 = 1 << 13;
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
  if (symbol >= LITLEN_SYMBOLS) return IS_INVALID;
  const extraBits = lengthExtraBits(symbol);
  return (lengthBase(symbol) << 16) | (extraBits ? HAS_EXTRA : 0) | extraBits;
}

function distanceMeaning(symbol: u32): u32 {
  return symbol < DISTANCE_SYMBOLS ? (distanceBase(symbol) << 16) | distanceExtraBits(symbol) : IS_INVALID;
}

const AFTER_INDEX_SHIFT: u32 = INDEX_SHIFT << 8;
for (let s: u32 = 0; s < LITLEN_SLOTS; s++) setWord(LITLEN_MEANINGS, s, litlenMeaning(s) | AFTER_INDEX_SHIFT);
for (let s: u32 = 0; s < DISTANCE_SLOTS; s++)
  setWord(DISTANCE_MEANINGS, s, distanceMeaning(s) | AFTER_INDEX_SHIFT);
for (let s: u32 = 0; s < PRECODE_SYMBOLS; s++)
  setWord(PRECODE_MEANINGS, s, (s << 16) | repeatExtraBits(s) | AFTER_INDEX_SHIFT);

/** Makes these the symbols of the next table. Zeros, which are many, are skipped 32 at a time. */
function addSymbols(lengths: usize, count: u32): void {
  forgetSymbols();
  for (let first: u32 = 0; first < count; first += 32) {
    const low = i8x16.bitmask(i8x16.neg(v128.load(lengths + first)));
    const high = i8x16.bitmask(i8x16.neg(v128.load(lengths + first, 16)));
    for (let used: u32 = low | (high << 16); used; used &= used - 1) {
      const symbol = first + ctz(used);
      addSymbol(symbol, load<u8>(lengths + symbol));
    }
  }
}

const ALL_CODES: u32 = 1 << MAX_CODE_BITS;
/** For each length, where its codes end, counting in codes of the greatest length. */
const CODE_ENDS = memory.data(4 * (MAX_CODE_BITS + 1), 4);

function codesTaken(): u32 {
  let taken: u32 = 0;
  for (let length: u32 = 1; length <= MAX_CODE_BITS; length++) {
    taken += symbolsOfLength(length) << (MAX_CODE_BITS - length);
    setWord(CODE_ENDS, length, taken);
  }
  return taken;
}

/** The last of the slots must be an invalid symbol. Returns false if the lengths make no prefix code. */
function buildCode(table: usize, rootBits: u32, meanings: usize, lengths: usize, slots: u32): bool {
  addSymbols(lengths, slots);
  const taken = codesTaken();
  if (taken !== ALL_CODES) {
    // RFC 1951 allows a code with no symbol, or with one of one bit. Any other must be complete.
    if (taken > ALL_CODES || taken !== getWord(CODE_ENDS, 1)) return false;
    while (symbolsOfLength(1) < 2) addSymbol(slots - 1, 1);
  }
  buildTable(table, rootBits, meanings);
  return true;
}

const FIRST_SYMBOL_WITH_EXTRA: u32 = 265;

/** Where the root can see a length's extra bits, gives each of their values entries of its own. */
function resolveExtraBits(lengths: usize): void {
  for (let symbol = LITLEN_SLOTS - 1; symbol >= FIRST_SYMBOL_WITH_EXTRA; symbol--) {
    const length = <u32>load<u8>(lengths + symbol);
    if (!length) continue;
    const code = getWord(CODE_ENDS, length) - (ALL_CODES >> length);
    setWord(CODE_ENDS, length, code);
    const meaning = getWord(LITLEN_MEANINGS, symbol);
    const extraBits = bitsOf(meaning);
    if (!extraBits || length + extraBits > LITLEN_ROOT_BITS) continue;
    const entry = meaning - HAS_EXTRA + length + ((length + extraBits) << 8);
    const mask = ((1 << extraBits) - 1) << 16;
    const stride: u32 = 4 << length;
    let extra: u32 = 0;
    for (let at = reverseCode(code, MAX_CODE_BITS) << 2; at < 4 << LITLEN_ROOT_BITS; at += stride) {
      store<u32>(at, entry + (extra & mask), LITLEN_TABLE);
      extra += 1 << 16;
    }
  }
}

/** Short messages use the fixed codes block after block, so their tables are kept while they last. */
let holdsFixedCodes = false;

/** `lengths` holds ALL_SLOTS code lengths. Returns false if they make no prefix codes. */
export function buildTables(lengths: usize): bool {
  if (holdsFixedCodes && lengths === FIXED_CODE_LENGTHS) return true;
  holdsFixedCodes = lengths === FIXED_CODE_LENGTHS;
  if (!buildCode(LITLEN_TABLE, LITLEN_ROOT_BITS, LITLEN_MEANINGS, lengths, LITLEN_SLOTS)) return false;
  resolveExtraBits(lengths);
  return buildCode(
    DISTANCE_TABLE,
    DISTANCE_ROOT_BITS,
    DISTANCE_MEANINGS,
    lengths + LITLEN_SLOTS,
    DISTANCE_SLOTS,
  );
}

/** `lengths` has zeros up to its 32nd byte. */
export function buildPrecodeTable(lengths: usize): bool {
  addSymbols(lengths, PRECODE_SYMBOLS);
  // Unlike the other two, this code must always be complete.
  if (codesTaken() !== ALL_CODES) return false;
  buildTable(PRECODE_TABLE, MAX_PRECODE_BITS, PRECODE_MEANINGS);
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
  return linkedEntry(LITLEN_TABLE, LITLEN_ROOT_BITS, link, bits >> INDEX_SHIFT);
}

/** May be a link. @inline */
export function distanceRootEntry(bits: u64): u32 {
  return load<u32>(offsetFor(bits, DISTANCE_ROOT_BITS), DISTANCE_TABLE);
}

/** @inline */
export function distanceLinkedEntry(link: u32, bits: u64): u32 {
  return linkedEntry(DISTANCE_TABLE, DISTANCE_ROOT_BITS, link, bits >> INDEX_SHIFT);
}

/** @inline */
export function baseOf(entry: u32): u32 {
  return entry >> 16;
}

/** The extra bits of an entry whose code starts `bits`. A shift reads only the low bits of its count. @inline */
export function extraOf(entry: u32, bits: u64): u32 {
  return (<u32>bits & ~((u32.MAX_VALUE << INDEX_SHIFT) << entry)) >> (entry >> 8);
}
