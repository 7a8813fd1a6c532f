// A sequence is some literals and then a match. A parser leaves just its three numbers; `codeSequences` then
// gathers the literals, finds the repeat offsets and works out the codes, in a loop with no hard branch.
import { getWord, incrementWord, setWord } from "../../words";
import { LITERAL_LENGTH_BITS, MATCH_LENGTH_BITS, MAX_BLOCK_SIZE, MIN_MATCH } from "../format";
import { Alphabet, CODE_SLOTS } from "./codebook";
import { cursor } from "./match";
import { ZstdStream } from "./stream";

export const SEQUENCE_SIZE: u32 = 16;
/** Input for one call of a parser. */
export const PARSE_STEP: u32 = 8192;
/** A block ends once it has this many. */
export const ENOUGH_SEQUENCES: u32 = 12288;
export const SEQUENCES = memory.data((ENOUGH_SEQUENCES + PARSE_STEP / MIN_MATCH + 16) * SEQUENCE_SIZE, 64);
export const LITERALS = memory.data(MAX_BLOCK_SIZE + 64, 64);
/** How often each code occurs in the block, for the three alphabets. All are zero between blocks. */
export const CODE_COUNTS = memory.data(3 * CODE_SLOTS * 4, 16);

// A coded sequence starts with all its extra bits, in 64. Each code is given as the offset of its table entry.
export const EXTRA_COUNT: u32 = 8;
export const LITERAL_LENGTH_ENTRY: u32 = 10;
export const OFFSET_ENTRY: u32 = 12;
export const MATCH_LENGTH_ENTRY: u32 = 14;

/** Lengths below this are looked up: a word has the code times eight, the number of extra bits, and those bits. */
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
  return (extra << 16) | (code << 8) | count;
}

/** @inline */
function describeLength(table: usize, longCode: u32, length: u32): u32 {
  if (length < TABULATED) return getWord(table, length);
  const count = 31 - clz(length);
  return lengthWord(longCode + count, count, length - (1 << count));
}

/** Adds the match from `start` to `end`, with the literals before it. @inline */
export function pushSequence(start: usize, end: usize, distance: u32): void {
  const sequence = cursor.sequences;
  store<u32>(sequence, start - cursor.literals);
  store<u32>(sequence, end - start, 4);
  store<u32>(sequence, distance, 8);
  cursor.sequences = sequence + SEQUENCE_SIZE;
  cursor.literals = end;
}

/** Copies whole vectors, and at least two. @inline */
export function copyLiterals(to: usize, from: usize, count: u32): void {
  let done: u32 = 0;
  do {
    v128.store(to + done, v128.load(from + done));
    v128.store(to + done, v128.load(from + done, 16), 16);
    done += 32;
  } while (done < count);
}

/** @inline */
function noteCode(sequence: usize, alphabet: Alphabet, code: u32): void {
  incrementWord(CODE_COUNTS + alphabet * CODE_SLOTS * 4, code);
  store<u16>(sequence + (alphabet << 1), code << 3, LITERAL_LENGTH_ENTRY);
}

/** Codes the sequences up to `end`, which stand for the input from `input` on. Returns the end of their literals. */
export function codeSequences(stream: ZstdStream, input: usize, end: usize): usize {
  let literals = LITERALS;
  let repeat1 = stream.repeat1;
  let repeat2 = stream.repeat2;
  let repeat3 = stream.repeat3;
  for (let sequence = SEQUENCES; sequence < end; sequence += SEQUENCE_SIZE) {
    const literalCount = load<u32>(sequence);
    const distance = load<u32>(sequence, 8);
    copyLiterals(literals, input, literalCount);
    literals += literalCount;
    input += literalCount + load<u32>(sequence, 4);

    // With no literals the first repeat offset cannot be named, and the others move up.
    const hasLiterals = u32(literalCount > 0);
    const first = repeat1 & -hasLiterals;
    let offset = select(2 + hasLiterals, distance + 3, distance === repeat3);
    offset = select(1 + hasLiterals, offset, distance === repeat2);
    offset = select(1, offset, distance === first);
    repeat3 = select(repeat3, repeat2, offset <= 1 + hasLiterals);
    repeat2 = select(repeat2, repeat1, distance === first);
    repeat1 = distance;
    store<u32>(sequence, offset, 8);
  }
  stream.repeat1 = repeat1;
  stream.repeat2 = repeat2;
  stream.repeat3 = repeat3;

  for (let sequence = SEQUENCES; sequence < end; sequence += SEQUENCE_SIZE) {
    const literalWord = describeLength(LITERAL_LENGTHS, LONG_LITERAL_LENGTH, load<u32>(sequence));
    const matchWord = describeLength(MATCH_LENGTHS, LONG_MATCH_LENGTH, load<u32>(sequence, 4) - MIN_MATCH);
    const offset = load<u32>(sequence, 8);
    const offsetCode = 31 - clz(offset);
    noteCode(sequence, Alphabet.LiteralLengths, (literalWord >> 8) & 0xff);
    noteCode(sequence, Alphabet.Offsets, offsetCode);
    noteCode(sequence, Alphabet.MatchLengths, (matchWord >> 8) & 0xff);
    const upper = ((<u64>(offset ^ (1 << offsetCode))) << matchWord) | (matchWord >> 16);
    store<u64>(sequence, (upper << literalWord) | (literalWord >> 16));
    store<u8>(sequence, literalWord + matchWord + offsetCode, EXTRA_COUNT);
  }
  return literals;
}
