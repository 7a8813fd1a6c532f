// Reads the description of a prefix code (RFC 7932 sections 3.4 and 3.5), and adds its table to the stream's.
import {
  addSymbol,
  bitsOf,
  buildTable,
  buildTableOfOne,
  entryAt,
  forgetSymbols,
  lowWordBits,
  maxTableSize,
  rootEntry,
} from "../../prefix-tables";
import { getWord, setWord } from "../../words";
import { LENGTH_SYMBOL_ORDER, LENGTH_SYMBOLS, MAX_CODE_LENGTH, REPEAT_LENGTH } from "../format";
import { bitsAt, takeBits } from "./bits";
import { machine, ROOT_BITS, takeTableRoom } from "./machine";

/** In place of a code's place, if its description is invalid. */
export const NO_CODE: u32 = u32.MAX_VALUE;

/** A context map has the largest alphabet of the codes whose symbols stand for themselves. */
const MAX_PLAIN_SYMBOLS: u32 = 256 + 16;
const PLAIN_MEANINGS = memory.data(4 * MAX_PLAIN_SYMBOLS, 4);
for (let symbol: u32 = 0; symbol < MAX_PLAIN_SYMBOLS; symbol++) setWord(PLAIN_MEANINGS, symbol, symbol << 16);

const SIMPLE: u32 = 1;
/** A simple code's symbols, each above four bits of length. */
const LISTED = memory.data(4 * 4, 4);

/** Adds the `count` symbols of a simple code, of which there are two or more. Returns whether they are valid. */
function addListedSymbols(count: u32, symbols: u32): bool {
  for (let i: u32 = 0; i < count; i++) setWord(LISTED, i, takeBits(32 - clz(symbols - 1)) << 4);
  // A digit for each symbol, from the right.
  const lengths: u32 = count === 2 ? 0x11 : count === 3 ? 0x221 : takeBits(1) ? 0x3321 : 0x2222;
  for (let i: u32 = 0; i < count; i++) {
    const listed = getWord(LISTED, i) | ((lengths >> (i << 2)) & 15);
    let place = i;
    for (; place && getWord(LISTED, place - 1) > listed; place--)
      setWord(LISTED, place, getWord(LISTED, place - 1));
    setWord(LISTED, place, listed);
  }
  forgetSymbols();
  for (let i: u32 = 0, least: u32 = 0; i < count; i++) {
    const symbol = getWord(LISTED, i) >> 4;
    if (symbol < least || symbol >= symbols) return false;
    addSymbol(symbol, getWord(LISTED, i) & 15);
    least = symbol + 1;
  }
  return true;
}

const LENGTH_ROOT_BITS: u32 = 5;
const LENGTH_TABLE = memory.data(4 << LENGTH_ROOT_BITS, 16);
const LENGTH_SYMBOL_LENGTHS = memory.data(32, 16);
/** The fixed code for those lengths, by the next four bits: a digit with the value, and one with the bits to drop. */
const FIXED_CODE = memory.data<u8>([
  0x02, 0x42, 0x32, 0x23, 0x02, 0x42, 0x32, 0x14, 0x02, 0x42, 0x32, 0x23, 0x02, 0x42, 0x32, 0x54,
]);

/** Reads the code that a complex code's lengths are sent in, into LENGTH_TABLE. Returns whether it is valid. */
function readLengthCode(skipped: u32): bool {
  v128.store(LENGTH_SYMBOL_LENGTHS, i32x4.splat(0));
  v128.store(LENGTH_SYMBOL_LENGTHS, i32x4.splat(0), 16);
  let position = machine.position;
  let space = 1 << LENGTH_ROOT_BITS;
  let used: u32 = 0;
  for (let i = skipped; i < LENGTH_SYMBOLS && space > 0; i++) {
    const entry = <u32>load<u8>(lowWordBits(bitsAt(position), 4), FIXED_CODE);
    const symbol = <u32>load<u8>(i, LENGTH_SYMBOL_ORDER);
    const length = entry >> 4;
    position += entry & 15;
    store<u8>(symbol, length, LENGTH_SYMBOL_LENGTHS);
    space -= ((1 << LENGTH_ROOT_BITS) >> length) & ((1 << LENGTH_ROOT_BITS) - 1);
    used |= u32(length !== 0) << symbol;
  }
  machine.position = position;
  if (popcnt(used) === 1) {
    buildTableOfOne(LENGTH_TABLE, LENGTH_ROOT_BITS, PLAIN_MEANINGS, ctz(used));
    return true;
  }
  if (space) return false;
  forgetSymbols();
  for (; used; used &= used - 1) addSymbol(ctz(used), load<u8>(ctz(used), LENGTH_SYMBOL_LENGTHS));
  buildTable(LENGTH_TABLE, LENGTH_ROOT_BITS, PLAIN_MEANINGS);
  return true;
}

const ALL_CODES: i32 = 1 << MAX_CODE_LENGTH;

/** Adds the symbols of a complex code. Returns whether they make a complete code. */
function addSymbolsByLength(symbols: u32): bool {
  forgetSymbols();
  let position = machine.position;
  let ahead = bitsAt(position);
  let space = ALL_CODES;
  let symbol: u32 = 0;
  let lastLength: u32 = 8;
  let lastValue: u32 = 0;
  let run: u32 = 0;
  while (symbol < symbols && space > 0) {
    const entry = rootEntry(LENGTH_TABLE, LENGTH_ROOT_BITS, ahead);
    const value = entry >> 16;
    ahead = bitsAt(position) >> entry;
    position += bitsOf(entry);
    if (value < REPEAT_LENGTH) {
      addSymbol(symbol++, value);
      space -= (ALL_CODES >> value) & (ALL_CODES - 1);
      lastLength = select(value, lastLength, value);
    } else {
      // A repeat that follows one of its kind makes that run longer, by a further digit.
      const width = value - REPEAT_LENGTH + 2;
      const before = select<u32>(run, 0, value === lastValue);
      run = select<u32>((before - 2) << width, 0, before) + 3 + lowWordBits(ahead, width);
      ahead >>= width;
      position += width;
      const end = symbol + run - before;
      if (end > symbols) break;
      if (value === REPEAT_LENGTH) {
        space -= (end - symbol) << (MAX_CODE_LENGTH - lastLength);
        for (; symbol < end; symbol++) addSymbol(symbol, lastLength);
      }
      symbol = end;
    }
    lastValue = value;
  }
  machine.position = position;
  return space === 0;
}

/** The tables must have room for `maxTableSize`. Returns the code's place in them, or NO_CODE. */
export function readCode(symbols: u32, rootBits: u32, meanings: usize): u32 {
  const table = machine.tables + machine.tablesUsed;
  const form = takeBits(2);
  if (form === SIMPLE) {
    const count = takeBits(2) + 1;
    if (count === 1) {
      const symbol = takeBits(32 - clz(symbols - 1));
      return symbol < symbols ? takeTableRoom(buildTableOfOne(table, rootBits, meanings, symbol)) : NO_CODE;
    }
    if (!addListedSymbols(count, symbols)) return NO_CODE;
  } else if (!readLengthCode(form) || !addSymbolsByLength(symbols)) return NO_CODE;
  return takeTableRoom(buildTable(table, rootBits, meanings));
}

/** @inline */
export function maxPlainTableSize(): u32 {
  return maxTableSize(MAX_PLAIN_SYMBOLS, ROOT_BITS);
}

/** As `readCode`, for symbols that stand for themselves. */
export function readPlainCode(symbols: u32): u32 {
  return readCode(symbols, ROOT_BITS, PLAIN_MEANINGS);
}

/** Reads a symbol of such a code. */
export function takeSymbol(place: u32): u32 {
  const entry = entryAt(machine.tables + place, ROOT_BITS, bitsAt(machine.position));
  machine.position += bitsOf(entry);
  return entry >> 16;
}
