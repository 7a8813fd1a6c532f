// What RFC 7932 fixes, for both directions. The static dictionary is in dictionary.ts.
import { getWord, setWord } from "../words";

export const MIN_WINDOW_LOG: u32 = 10;
export const MAX_WINDOW_LOG: u32 = 24;
/** A match reaches back no further than the window less this. */
export const WINDOW_GAP: u32 = 16;

export const LITERAL_SYMBOLS: u32 = 256;
export const COMMAND_SYMBOLS: u32 = 704;
export const BLOCK_COUNT_SYMBOLS: u32 = 26;
/** The distance symbols that refer to the last four distances. */
export const SHORT_DISTANCE_SYMBOLS: u32 = 16;
/** Commands below this repeat the last distance, and have no distance symbol. */
export const FIRST_EXPLICIT_COMMAND: u32 = 128;
export const MAX_CODE_LENGTH: u32 = 15;

// Code lengths are themselves sent with a prefix code (section 3.5).
export const LENGTH_SYMBOLS: u32 = 18;
export const REPEAT_LENGTH: u32 = 16;
export const REPEAT_ZERO: u32 = 17;
export const LENGTH_SYMBOL_ORDER = memory.data<u8>([
  1, 2, 3, 4, 0, 5, 17, 6, 16, 7, 8, 9, 10, 11, 12, 13, 14, 15,
]);

/** Each code's range starts where the one before it ends. */
function rangeStarts(bases: usize, extraBits: usize, count: u32, first: u32): void {
  setWord(bases, 0, first);
  for (let code: u32 = 1; code < count; code++) {
    setWord(bases, code, getWord(bases, code - 1) + (1 << (<u32>load<u8>(extraBits + code - 1))));
  }
}

// By code: a byte with the number of extra bits, and a word with the least value (sections 5 and 6).
export const INSERT_EXTRA_BITS = memory.data<u8>([
  0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 10, 12, 14, 24,
]);
export const COPY_EXTRA_BITS = memory.data<u8>([
  0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 10, 24,
]);
export const BLOCK_COUNT_EXTRA_BITS = memory.data<u8>([
  2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5, 5, 6, 6, 7, 8, 9, 10, 11, 12, 13, 24,
]);
export const INSERT_BASES = memory.data(24 * 4, 4);
export const COPY_BASES = memory.data(24 * 4, 4);
export const BLOCK_COUNT_BASES = memory.data(BLOCK_COUNT_SYMBOLS * 4, 4);
rangeStarts(INSERT_BASES, INSERT_EXTRA_BITS, 24, 0);
rangeStarts(COPY_BASES, COPY_EXTRA_BITS, 24, 2);
rangeStarts(BLOCK_COUNT_BASES, BLOCK_COUNT_EXTRA_BITS, BLOCK_COUNT_SYMBOLS, 1);

// A command symbol is a cell, three bits of its insert code, and three of its copy code. By cell: the first codes.
export const CELL_INSERT_CODES = memory.data<u8>([0, 0, 0, 0, 8, 8, 0, 16, 8, 16, 16]);
export const CELL_COPY_CODES = memory.data<u8>([0, 8, 0, 8, 0, 8, 16, 0, 16, 8, 16]);

// By short distance symbol: which of the last distances it takes, 0 being the latest, and what it adds (section 4).
export const SHORT_DISTANCE_AGES = memory.data<u8>([0, 1, 2, 3, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1]);
export const SHORT_DISTANCE_DELTAS = memory.data<i8>([0, 0, 0, 0, -1, 1, -2, 2, -3, 3, -1, 1, -2, 2, -3, 3]);
/** The last distances at the start of a stream, latest first. */
export const FIRST_DISTANCES = memory.data<u32>([4, 11, 15, 16], 16);

export enum ContextMode {
  Lsb6,
  Msb6,
  Utf8,
  Signed,
}

/** 512 bytes for each mode. A literal's context is `table[last byte] | table[256 + the byte before]` (section 7.1). */
export const CONTEXT_TABLES = memory.data(4 * 512, 64);

function setClass(table: usize, members: string, value: u32): void {
  for (let i = 0; i < members.length; i++) store<u8>(table + members.charCodeAt(i), value);
}

function setRange(table: usize, first: u32, last: u32, value: u32): void {
  memory.fill(table + first, <u8>value, last - first + 1);
}

function fillUtf8Contexts(last: usize, before: usize): void {
  setRange(last, 0x21, 0x7e, 12);
  setClass(last, "\t\n\r", 4);
  setClass(last, " ", 8);
  setClass(last, "\"'", 16);
  setClass(last, "%", 20);
  setClass(last, "(<[{", 24);
  setClass(last, ")>]}", 28);
  setClass(last, ",:;", 32);
  setClass(last, ".", 36);
  setClass(last, "=", 40);
  setRange(last, 0x30, 0x39, 44);
  setRange(last, 0x41, 0x5a, 52);
  setClass(last, "AEIOU", 48);
  setRange(last, 0x61, 0x7a, 60);
  setClass(last, "aeiou", 56);
  for (let byte: u32 = 0x80; byte < 0x100; byte++) store<u8>(last + byte, (byte & 1) | (byte < 0xc0 ? 0 : 2));

  setRange(before, 0x21, 0x7e, 1);
  setRange(before, 0x30, 0x39, 2);
  setRange(before, 0x41, 0x5a, 2);
  setRange(before, 0x61, 0x7a, 3);
  setRange(before, 0xe0, 0xff, 2);
}

/** The least byte of each class of the signed mode, after the class of zero. */
const SIGNED_CLASS_STARTS = memory.data<u8>([1, 16, 64, 128, 192, 240, 255]);

function fillContexts(): void {
  for (let byte: u32 = 0, signedClass: u32 = 0; byte < 256; byte++) {
    if (byte === <u32>load<u8>(SIGNED_CLASS_STARTS + signedClass)) signedClass++;
    const entry = CONTEXT_TABLES + byte;
    store<u8>(entry + ContextMode.Lsb6 * 512, byte & 63);
    store<u8>(entry + ContextMode.Msb6 * 512, byte >> 2);
    store<u8>(entry + ContextMode.Signed * 512, signedClass << 3);
    store<u8>(entry + ContextMode.Signed * 512 + 256, signedClass);
  }
  const utf8 = CONTEXT_TABLES + ContextMode.Utf8 * 512;
  fillUtf8Contexts(utf8, utf8 + 256);
}
fillContexts();
