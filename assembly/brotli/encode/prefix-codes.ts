// Builds a prefix code from counts, and sends it (RFC 7932 sections 3.4 and 3.5).
//
// A small input uses few symbols of a large alphabet. So they are listed once, and all else works on the list.
import { assignCodes, findCodeLengths } from "../../deflate/huffman";
import { putBits, putCode } from "../../deflate/writer";
import { clearWords, getWord, incrementWord, setWord } from "../../words";
import {
  COMMAND_SYMBOLS,
  LENGTH_SYMBOL_ORDER,
  LENGTH_SYMBOLS,
  MAX_CODE_LENGTH,
  REPEAT_LENGTH,
  REPEAT_ZERO,
} from "../format";

// The symbols that occur, in order, and for each of them:
const USED = memory.data((COMMAND_SYMBOLS + 4) * 4, 16);
const COUNTS = memory.data((COMMAND_SYMBOLS + 4) * 4, 16);
const WEIGHTS = memory.data((COMMAND_SYMBOLS + 4) * 4, 16);
const LENGTHS = memory.data(COMMAND_SYMBOLS + 16, 16);
const CODES = memory.data(COMMAND_SYMBOLS * 4, 16);

/** The lengths as they are sent: each a symbol below its extra bits << 8. */
const ITEMS = memory.data((COMMAND_SYMBOLS + 2) * 4, 16);
const ITEM_COUNTS = memory.data(20 * 4, 16);
const ITEM_LENGTHS = memory.data(32, 16);
const ITEM_CODES = memory.data(LENGTH_SYMBOLS * 4, 16);
const MAX_ITEM_LENGTH: u32 = 5;
/** The fixed code for the lengths of the items' codes, in the form that `putCode` takes. */
const ITEM_LENGTH_CODES = memory.data<u32>([0x002, 0x704, 0x303, 0x202, 0x102, 0xf04]);

/** A weight is twice a count. The rarest symbols all get one length, which is cheaper to send than it is to use. */
const MIN_WEIGHT: u32 = 5;
const MAX_SIMPLE_SYMBOLS: u32 = 4;
const MIN_RUN: u32 = 3;
/** A shorter run of a length other than zero is cheaper spelled out. */
const MIN_LENGTH_RUN: u32 = 6;

/** Lists the symbols that occur, and clears their counts. Returns how many there are. */
function listUsed(counts: usize, symbols: u32): u32 {
  const zero = i32x4.splat(0);
  let size: u32 = 0;
  for (let first: u32 = 0; first < symbols; first += 64) {
    let occurring: u64 = 0;
    for (let part: u32 = 0; part < 64; part += 16) {
      const at = counts + ((first + part) << 2);
      const low = i16x8.narrow_i32x4_s(v128.load(at), v128.load(at, 16));
      const high = i16x8.narrow_i32x4_s(v128.load(at, 32), v128.load(at, 48));
      occurring |= (<u64>i8x16.bitmask(i8x16.gt_s(i8x16.narrow_i16x8_s(low, high), zero))) << part;
    }
    for (; occurring; occurring &= occurring - 1, size += 4) {
      const symbol = first + <u32>ctz(occurring);
      store<u32>(size, symbol, USED);
      const count = getWord(counts, symbol);
      store<u32>(size, count, COUNTS);
      store<u32>(size, max(2 * count, MIN_WEIGHT), WEIGHTS);
      setWord(counts, symbol, 0);
    }
  }
  return size >> 2;
}

/** A simple code names its symbols, those with the shortest codes first. */
function putSimpleCode(used: u32, symbols: u32): void {
  putBits(1 | ((used - 1) << 2), 4);
  let longest: u32 = 0;
  for (let length: u32 = 0; length < MAX_SIMPLE_SYMBOLS; length++) {
    for (let index: u32 = 0; index < used; index++) {
      if (<u32>load<u8>(index, LENGTHS) !== length) continue;
      putBits(getWord(USED, index), 32 - clz(symbols - 1));
      longest = length;
    }
  }
  if (used === MAX_SIMPLE_SYMBOLS) putBits(u32(longest === 3), 1);
}

/** @inline */
function addItem(items: usize, symbol: u32, extra: u32): usize {
  store<u32>(items, symbol | (extra << 8));
  incrementWord(ITEM_COUNTS, symbol);
  return items + 4;
}

/** @inline */
function extraBitsOf(symbol: u32): u32 {
  return select<u32>(symbol - 14, 0, symbol >= REPEAT_LENGTH);
}

/** Successive repeat symbols are the digits of one number, highest first. */
function addRepeat(items: usize, symbol: u32, run: u32): usize {
  const bits = extraBitsOf(symbol);
  const rest = run - MIN_RUN;
  if (rest >> bits) items = addRepeat(items, symbol, (rest >> bits) - 1 + MIN_RUN);
  return addItem(items, symbol, rest & ((1 << bits) - 1));
}

/** Returns the end of the items. */
function listItems(used: u32): usize {
  let items = ITEMS;
  let next: u32 = 0;
  clearWords(ITEM_COUNTS, LENGTH_SYMBOLS);
  for (let index: u32 = 0; index < used; index++) {
    const symbol = getWord(USED, index);
    const gap = symbol - next;
    if (gap >= MIN_RUN) items = addRepeat(items, REPEAT_ZERO, gap);
    else {
      // Up to two zeros, with no branch on how many.
      store<u64>(items, 0);
      items += gap << 2;
      store<u32>(ITEM_COUNTS, load<u32>(ITEM_COUNTS) + gap);
    }
    const length = <u32>load<u8>(index, LENGTHS);
    items = addItem(items, length, 0);
    next = symbol + 1;
    if (load<u32>(index, LENGTHS + 1) !== length * 0x01010101) continue;
    let run: u32 = 0;
    while (
      <u32>load<u8>(index + run, LENGTHS + 1) === length &&
      getWord(USED + 4, index + run) === next + run
    )
      run++;
    if (run < MIN_LENGTH_RUN) continue;
    items = addRepeat(items, REPEAT_LENGTH, run);
    index += run;
    next += run;
  }
  return items;
}

/** @inline */
function itemLengthInOrder(index: u32): u32 {
  return load<u8>(ITEM_LENGTHS + load<u8>(LENGTH_SYMBOL_ORDER + index));
}

function putComplexCode(used: u32): void {
  const itemsEnd = listItems(used);
  clearWords(ITEM_LENGTHS, 8);
  findCodeLengths(ITEM_COUNTS, LENGTH_SYMBOLS, MAX_ITEM_LENGTH, ITEM_LENGTHS);
  assignCodes(ITEM_LENGTHS, LENGTH_SYMBOLS, ITEM_CODES);

  let first: u32 = 0;
  if (!(itemLengthInOrder(0) | itemLengthInOrder(1))) first = itemLengthInOrder(2) ? 2 : 3;
  let last = LENGTH_SYMBOLS - 1;
  while (!itemLengthInOrder(last)) last--;
  putBits(first, 2);
  for (let index = first; index <= last; index++)
    putCode(getWord(ITEM_LENGTH_CODES, itemLengthInOrder(index)));

  for (let items = ITEMS; items < itemsEnd; items += 4) {
    const symbol = <u32>load<u8>(items);
    const code = getWord(ITEM_CODES, symbol);
    putBits((code >> 8) | ((<u32>load<u8>(items, 1)) << code), (code & 0xff) + extraBitsOf(symbol));
  }
}

/**
 * Sends a code for the `counts` of an alphabet, which it clears, and leaves a word for `putCode` at `codes` for each
 * symbol that occurs. Returns the bits that those symbols will take. Counts are read in whole groups of 64.
 */
export function putPrefixCode(counts: usize, symbols: u32, codes: usize): u32 {
  const used = listUsed(counts, symbols);
  clearWords(LENGTHS, (used >> 2) + 2);
  if (used < 2) {
    if (!used) store<u32>(USED, 0);
    setWord(codes, load<u32>(USED), 0);
    putSimpleCode(1, symbols);
    return 0;
  }
  findCodeLengths(WEIGHTS, used, MAX_CODE_LENGTH, LENGTHS);
  assignCodes(LENGTHS, used, CODES);
  let bits: u32 = 0;
  for (let index: u32 = 0; index < used; index++) {
    const code = getWord(CODES, index);
    setWord(codes, getWord(USED, index), code);
    bits += getWord(COUNTS, index) * (code & 0xff);
  }
  if (used <= MAX_SIMPLE_SYMBOLS) putSimpleCode(used, symbols);
  else putComplexCode(used);
  return bits;
}
