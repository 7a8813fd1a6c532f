// A sequence is some literals and then a match. It is coded as soon as a parser has found it: a parser mostly waits
// for memory, and this work, which has no hard branch, fills that time.
import { getWord, setWord } from "../../words";
import { LITERAL_LENGTH_BITS, MATCH_LENGTH_BITS, MAX_BLOCK_SIZE, MIN_MATCH } from "../format";
import { CODE_SLOTS } from "./codebook";
import { cursor } from "./match";
import { ZstdStream } from "./stream";

export const SEQUENCE_SIZE: u32 = 12;
/** Input for one call of a parser. */
export const PARSE_STEP: u32 = 8192;
/** A block ends once it has this many. */
export const ENOUGH_SEQUENCES: u32 = 12288;
export const SEQUENCES = memory.data((ENOUGH_SEQUENCES + PARSE_STEP / MIN_MATCH + 16) * SEQUENCE_SIZE, 64);
export const LITERALS = memory.data(MAX_BLOCK_SIZE + 64, 64);
/** How often each code occurs in the block, for the three alphabets. All are zero between blocks. */
export const CODE_COUNTS = memory.data(3 * CODE_SLOTS * 4, 16);
const OFFSET_COUNTS = CODE_COUNTS + CODE_SLOTS * 4;
const MATCH_LENGTH_COUNTS = OFFSET_COUNTS + CODE_SLOTS * 4;

// A coded sequence starts with all its extra bits, in 64. Each code is a byte, and times four.
export const EXTRA_COUNT: u32 = 8;
export const LITERAL_LENGTH_CODE: u32 = 9;
export const OFFSET_CODE: u32 = 10;
export const MATCH_LENGTH_CODE: u32 = 11;

/** Lengths below this are looked up: a word has the extra bits, above the code times four, above their number. */
const TABULATED: u32 = 1024;
const LITERAL_LENGTHS = memory.data(TABULATED * 4, 16);
const MATCH_LENGTHS = memory.data(TABULATED * 4, 16);
// From there on, a code is this plus the length's logarithm.
const LONG_LITERAL_LENGTH: u32 = 19;
const LONG_MATCH_LENGTH: u32 = 36;

function tabulate(table: usize, extraBits: usize): void {
  for (let length: u32 = 0, code: u32 = 0; length < TABULATED; code++) {
    const count = <u32>load<u8>(extraBits + code);
    for (let extra: u32 = 0; extra < 1 << count; extra++)
      setWord(table, length++, lengthWord(code, count, extra));
  }
}

export function tabulateLengths(): void {
  tabulate(LITERAL_LENGTHS, LITERAL_LENGTH_BITS);
  tabulate(MATCH_LENGTHS, MATCH_LENGTH_BITS);
}

/** @inline */
function lengthWord(code: u32, count: u32, extra: u32): u32 {
  return (extra << 16) | (code << 10) | count;
}

/** @inline */
function describeLength(table: usize, longCode: u32, length: u32): u32 {
  if (length < TABULATED) return getWord(table, length);
  const count = 31 - clz(length);
  return lengthWord(longCode + count, count, length - (1 << count));
}

/** Copies whole vectors, and at least two. @inline */
export function copyVectors(to: usize, from: usize, count: u32): void {
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
  if (count <= 32) return;
  for (let done: u32 = 32; done < count; done += 16) v128.store(to + done, v128.load(from + done));
}

/** Starts a block's sequences. */
export function startSequences(stream: ZstdStream): void {
  cursor.sequences = SEQUENCES;
  cursor.gathered = LITERALS;
  cursor.repeat1 = stream.repeat1;
  cursor.repeat2 = stream.repeat2;
  cursor.repeat3 = stream.repeat3;
}

/** The Offset_Value for a distance. A stream that never `usesThird` repeat offset need not keep track of it. @inline */
function offsetFor(distance: u32, hasLiterals: u32, usesThird: bool): u32 {
  const repeat1 = cursor.repeat1;
  const repeat2 = cursor.repeat2;
  // With no literals the first repeat offset cannot be named, and the others move up.
  const first = repeat1 & -hasLiterals;
  let offset = distance + 3;
  if (usesThird) offset = select(2 + hasLiterals, offset, distance === cursor.repeat3);
  offset = select(1 + hasLiterals, offset, distance === repeat2);
  offset = select(1, offset, distance === first);
  if (usesThird) cursor.repeat3 = select(cursor.repeat3, repeat2, offset <= 1 + hasLiterals);
  cursor.repeat2 = select(repeat2, repeat1, distance === first);
  cursor.repeat1 = distance;
  return offset;
}

/** Adds the match from `start` to `end`, with the literals before it. @inline */
export function pushSequence(start: usize, end: usize, distance: u32, usesThirdRepeat: bool): void {
  const sequence = cursor.sequences;
  const gathered = cursor.gathered;
  const literals = cursor.literals;
  const literalCount = <u32>(start - literals);
  cursor.sequences = sequence + SEQUENCE_SIZE;
  cursor.gathered = gathered + literalCount;
  cursor.literals = end;
  copyVectors(gathered, literals, literalCount);

  const offset = offsetFor(distance, u32(literalCount > 0), usesThirdRepeat);
  const offsetBits = 31 ^ clz(offset);
  const offsetCode = offsetBits << 2;
  store<u8>(sequence, offsetCode, OFFSET_CODE);
  store<u32>(offsetCode, load<u32>(offsetCode, OFFSET_COUNTS) + 1, OFFSET_COUNTS);

  const matchWord = describeLength(MATCH_LENGTHS, LONG_MATCH_LENGTH, <u32>(end - start) - MIN_MATCH);
  const matchCode = (matchWord >> 8) & 0xff;
  store<u8>(sequence, matchCode, MATCH_LENGTH_CODE);
  store<u32>(matchCode, load<u32>(matchCode, MATCH_LENGTH_COUNTS) + 1, MATCH_LENGTH_COUNTS);
  const upper = ((<u64>(offset ^ (1 << offsetBits))) << matchWord) | (matchWord >> 16);

  const literalWord = describeLength(LITERAL_LENGTHS, LONG_LITERAL_LENGTH, literalCount);
  const literalCode = (literalWord >> 8) & 0xff;
  store<u8>(sequence, literalCode, LITERAL_LENGTH_CODE);
  store<u32>(literalCode, load<u32>(literalCode, CODE_COUNTS) + 1, CODE_COUNTS);
  store<u64>(sequence, (upper << literalWord) | (literalWord >> 16));
  store<u8>(sequence, literalWord + matchWord + offsetBits, EXTRA_COUNT);
}
