// What the upper half of a command's or a distance's entry holds, and how the values follow from it.
//
// No processor can predict whether a command has a distance symbol, or whether that names one of the last four
// distances. So all distances take one path: a command without a symbol reads one of no bits from a table of its own,
// and every symbol adds its value to one of the last distances, or to a zero that lies behind them.
import { getWord, setWord } from "../../words";
import {
  CELL_COPY_CODES,
  CELL_INSERT_CODES,
  COMMAND_SYMBOLS,
  COPY_BASES,
  COPY_EXTRA_BITS,
  FIRST_EXPLICIT_COMMAND,
  INSERT_BASES,
  INSERT_EXTRA_BITS,
  SHORT_DISTANCE_AGES,
  SHORT_DISTANCE_DELTAS,
  SHORT_DISTANCE_SYMBOLS,
} from "../format";
import { DISTANCES, machine, ROOT_BITS } from "./machine";

// A command's entry has a byte for its insert code and one for its copy code, each the offset of a word in the
// arrays below. The copy codes come twice: the second time for commands without a distance symbol.
const LENGTH_CODES: u32 = 24;
/** Marks a command with more bits than one load holds. */
export const IS_LONG: u32 = 1 << 6;
export const COMMAND_MEANINGS = memory.data(4 * COMMAND_SYMBOLS, 4);
const INSERT_MASKS = memory.data(4 * LENGTH_CODES, 4);
const INSERT_WIDTHS = memory.data(4 * LENGTH_CODES, 4);
const COPY_STARTS = memory.data(8 * LENGTH_CODES, 4);
const COPY_MASKS = memory.data(8 * LENGTH_CODES, 4);
const COPY_CONTEXTS = memory.data(8 * LENGTH_CODES, 4);

const NO_SYMBOL_CONTEXT: u32 = 4;
/** The addresses of the current block's four distance tables, and then of the one for no symbol. */
export const DISTANCE_TABLES = memory.data(4 * (NO_SYMBOL_CONTEXT + 1), 16);
/** All zeros: the last distance, in no bits. */
const NO_SYMBOL_TABLE = memory.data(4 << ROOT_BITS, 64);

function prepareCommands(): void {
  setWord(DISTANCE_TABLES, NO_SYMBOL_CONTEXT, <u32>NO_SYMBOL_TABLE);
  for (let code: u32 = 0; code < LENGTH_CODES; code++) {
    setWord(INSERT_WIDTHS, code, load<u8>(code, INSERT_EXTRA_BITS));
    setWord(INSERT_MASKS, code, (1 << getWord(INSERT_WIDTHS, code)) - 1);
    for (let copy = code; copy < 2 * LENGTH_CODES; copy += LENGTH_CODES) {
      setWord(COPY_STARTS, copy, getWord(COPY_BASES, code));
      setWord(COPY_MASKS, copy, (1 << (<u32>load<u8>(code, COPY_EXTRA_BITS))) - 1);
      setWord(COPY_CONTEXTS, copy, 4 * (copy === code ? min<u32>(code, 3) : NO_SYMBOL_CONTEXT));
    }
  }
  for (let symbol: u32 = 0; symbol < COMMAND_SYMBOLS; symbol++) {
    const insert = <u32>load<u8>(symbol >> 6, CELL_INSERT_CODES) + ((symbol >> 3) & 7);
    const copy = <u32>load<u8>(symbol >> 6, CELL_COPY_CODES) + (symbol & 7);
    const extraBits = getWord(INSERT_WIDTHS, insert) + <u32>load<u8>(copy, COPY_EXTRA_BITS);
    const codes = (insert << 18) | ((symbol < FIRST_EXPLICIT_COMMAND ? copy + LENGTH_CODES : copy) << 26);
    setWord(COMMAND_MEANINGS, symbol, codes | (copy === LENGTH_CODES - 1 ? IS_LONG : 0) | extraBits);
  }
}
prepareCommands();

/** 0 for a command without literals. @inline */
export function insertCodeOf(entry: u32): u32 {
  return (entry >> 16) & 0xff;
}

/** @inline */
export function copyCodeOf(entry: u32): u32 {
  return entry >> 24;
}

/** @inline */
export function insertWidthOf(insertCode: u32): u32 {
  return load<u32>(insertCode, INSERT_WIDTHS);
}

/** @inline */
export function insertLengthOf(insertCode: u32, extra: u64): u32 {
  return load<u32>(insertCode, INSERT_BASES) + (<u32>extra & load<u32>(insertCode, INSERT_MASKS));
}

/** @inline */
export function copyLengthOf(copyCode: u32, extra: u64): u32 {
  return load<u32>(copyCode, COPY_STARTS) + (<u32>extra & load<u32>(copyCode, COPY_MASKS));
}

/** How many distance symbols follow: 1 or 0. @inline */
export function distanceSymbolsOf(copyCode: u32): i32 {
  return i32(copyCode < 4 * LENGTH_CODES);
}

/** @inline */
export function distanceTableOf(copyCode: u32): usize {
  return load<u32>(load<u32>(copyCode, COPY_CONTEXTS), DISTANCE_TABLES);
}

// A distance's entry has three bits that say which word of DISTANCES it starts from, a bit that says whether it joins
// them, and then its symbol.
const NO_AGE: u32 = 4;
const JOINS: u32 = 1 << 19;
/** Two rows: one leaves the last distances as they are, and one moves them up a lane. */
const SHUFFLES = memory.data<u32>(
  [0x03020100, 0x07060504, 0x0b0a0908, 0x0f0e0d0c, 0x03020100, 0x03020100, 0x07060504, 0x0b0a0908],
  16,
);

export const MAX_DISTANCE_SYMBOLS: u32 = SHORT_DISTANCE_SYMBOLS + 120 + (48 << 3);
export const DISTANCE_MEANINGS = memory.data(4 * MAX_DISTANCE_SYMBOLS, 4);
const DISTANCE_BASES = memory.data(4 * MAX_DISTANCE_SYMBOLS, 4);
/** The parameters that those two arrays are filled for. */
let heldParameters: u32 = u32.MAX_VALUE;

/** @inline */
function setDistance(symbol: u32, age: u32, base: i32, extraBits: u32): void {
  setWord(DISTANCE_MEANINGS, symbol, (symbol << 22) | JOINS | (age << 16) | extraBits);
  setWord(DISTANCE_BASES, symbol, base);
}

for (let symbol: u32 = 1; symbol < SHORT_DISTANCE_SYMBOLS; symbol++) {
  setDistance(symbol, load<u8>(symbol, SHORT_DISTANCE_AGES), load<i8>(symbol, SHORT_DISTANCE_DELTAS), 0);
}

/** @inline */
export function distanceSymbolCount(): u32 {
  return SHORT_DISTANCE_SYMBOLS + machine.directDistances + (48 << machine.postfixBits);
}

/** Gives the distance symbols the meanings that they have in this meta-block (RFC 7932 section 4). */
export function useDistanceParameters(): void {
  const postfixBits = machine.postfixBits;
  const direct = machine.directDistances;
  if (heldParameters === direct * 4 + postfixBits) return;
  heldParameters = direct * 4 + postfixBits;
  let symbol = SHORT_DISTANCE_SYMBOLS;
  for (let distance: u32 = 1; distance <= direct; distance++) setDistance(symbol++, NO_AGE, distance, 0);
  for (let code: u32 = 0; code < 48 << postfixBits; code++) {
    const range = code >> postfixBits;
    const extraBits = 1 + (range >> 1);
    const start = (((2 + (range & 1)) << extraBits) - 4) << postfixBits;
    setDistance(symbol++, NO_AGE, direct + 1 + start + code - (range << postfixBits), extraBits);
  }
}

/** `bits` start with the entry's code. A shift reads only the low six bits of its count. @inline */
export function distanceOf(entry: u32, bits: u64): u32 {
  const extra = <u32>((bits & ~(u64.MAX_VALUE << entry)) >> (entry >> 8));
  const start = load<u32>(entry >> 20, DISTANCE_BASES) + load<u32>((entry >> 14) & 0x1c, DISTANCES);
  return start + (extra << machine.postfixBits);
}

/** For a distance that names no word. @inline */
export function rememberDistance(entry: u32, distance: u32): void {
  const moved = i8x16.swizzle(v128.load(DISTANCES), v128.load((entry & JOINS) >> 15, SHUFFLES));
  v128.store(DISTANCES, i32x4.replace_lane(moved, 0, distance));
}
