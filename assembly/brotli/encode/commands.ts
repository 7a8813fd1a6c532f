// Turns matches into the commands of a meta-block (RFC 7932 sections 4 and 5), counts their symbols, and gathers
// the literals between them.
import { getWord, incrementWord, setWord } from "../../words";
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
import { gatherLiterals } from "./literals";
import { MATCH_SIZE, MAX_MATCHES, Match } from "./matches";
import { BrotliStream } from "./stream";

@unmanaged
export class Command {
  /** The extra bits of both lengths << 16, their number << 10, and the command symbol. */
  lengths: u64;
  /** How many literals the meta-block has up to the end of this command's. */
  literals: u32;
  /** The extra bits << 8, and the distance symbol. */
  distance: u32;
}

export const COMMAND_SIZE: u32 = offsetof<Command>();
/** A meta-block ends after the step that takes it to this many commands. */
export const ENOUGH_COMMANDS: u32 = 12 * 1024;
export const COMMANDS = memory.data((ENOUGH_COMMANDS + 2 * MAX_MATCHES) * COMMAND_SIZE, 64);

/** With neither direct distances nor postfix bits. */
export const DISTANCE_SYMBOLS: u32 = 64;
/** Stands for the distance of a command that sends none. Its code is empty. */
const NO_DISTANCE: u32 = DISTANCE_SYMBOLS;
export const COMMAND_COUNTS = memory.data(COMMAND_SYMBOLS * 4, 16);
export const DISTANCE_COUNTS = memory.data((DISTANCE_SYMBOLS + 4) * 4, 16);

@unmanaged
class Block {
  /** Where the next command goes. */
  commands: usize;
  literalCount: u32;
  /** The first byte of input that no command covers yet. */
  covered: usize;
}

export const block = changetype<Block>(memory.data(offsetof<Block>(), 16));

// A coded length is its extra bits << 10, their number << 5, and its code. Short lengths are looked up.
const TABULATED: u32 = 512;
const CODED_INSERTS = memory.data(TABULATED * 4, 16);
const CODED_COPIES = memory.data(TABULATED * 4, 16);
const LENGTH_CODES: u32 = 24;
/** By insert code << 5 and copy code: the symbol of the command that has a distance. */
const SYMBOLS = memory.data(LENGTH_CODES * 32 * 2, 16);

/** @inline */
function codeLength(length: u32, bases: usize, extraBits: usize): u32 {
  let code = LENGTH_CODES - 1;
  while (getWord(bases, code) > length) code--;
  return ((length - getWord(bases, code)) << 10) | ((<u32>load<u8>(extraBits + code)) << 5) | code;
}

export function tabulateCommands(): void {
  for (let length: u32 = 0; length < TABULATED; length++) {
    setWord(CODED_INSERTS, length, codeLength(length, INSERT_BASES, INSERT_EXTRA_BITS));
    setWord(CODED_COPIES, length, codeLength(max(length, 2), COPY_BASES, COPY_EXTRA_BITS));
  }
  for (let symbol = FIRST_EXPLICIT_COMMAND; symbol < COMMAND_SYMBOLS; symbol++) {
    const insertCode = <u32>load<u8>(CELL_INSERT_CODES + (symbol >> 6)) + ((symbol >> 3) & 7);
    const copyCode = <u32>load<u8>(CELL_COPY_CODES + (symbol >> 6)) + (symbol & 7);
    store<u16>(((insertCode << 5) | copyCode) << 1, symbol, SYMBOLS);
  }
}

/** The `lengths` of a command that has a distance. @inline */
function codeLengths(insertLength: u32, copyLength: u32): u64 {
  let insert: u32;
  let copy: u32;
  if ((insertLength | copyLength) < TABULATED) {
    insert = load<u32>(insertLength << 2, CODED_INSERTS);
    copy = load<u32>(copyLength << 2, CODED_COPIES);
  } else {
    insert = codeLength(insertLength, INSERT_BASES, INSERT_EXTRA_BITS);
    copy = codeLength(copyLength, COPY_BASES, COPY_EXTRA_BITS);
  }
  const symbol = <u32>load<u16>((((insert & 31) << 5) | (copy & 31)) << 1, SYMBOLS);
  const insertBits = (insert >> 5) & 31;
  const extra = <u64>(insert >> 10) | ((<u64>(copy >> 10)) << insertBits);
  return (extra << 16) | (((insertBits + ((copy >> 5) & 31)) << 10) | symbol);
}

/** Whether a command has a twin, FIRST_EXPLICIT_COMMAND lower, that repeats the last distance. @inline */
function hasImplicitTwin(lengths: u64): u32 {
  return u32((<u32>lengths & 1023) < 2 * FIRST_EXPLICIT_COMMAND);
}

/** How many extra bits follow a distance symbol. @inline */
export function distanceExtraBits(symbol: u32): u32 {
  return symbol < SHORT_DISTANCE_SYMBOLS ? 0 : 1 + ((symbol - SHORT_DISTANCE_SYMBOLS) >> 1);
}

/** The `distance` of a command, for a distance that is spelled out. @inline */
function codeDistance(distance: u32): u32 {
  const biased = distance + 3;
  const extraBits = 30 - clz(biased);
  const top = biased >> extraBits;
  return ((biased - (top << extraBits)) << 8) | (SHORT_DISTANCE_SYMBOLS - 4 + 2 * extraBits + top);
}

/** By whether a distance joins the last four: all ones, or zeros. */
const JOINS = memory.data<i32>([0, 0, 0, 0, -1, -1, -1, -1], 16);

export function addCommands(stream: BrotliStream, matches: usize, matchesEnd: usize): void {
  const ages = v128.load(SHORT_DISTANCE_AGES);
  const deltas = v128.load(SHORT_DISTANCE_DELTAS);
  let last = stream.distances;
  let commands = block.commands;
  let literalCount = block.literalCount;
  let covered = block.covered;
  for (; matches < matchesEnd; matches += MATCH_SIZE, commands += COMMAND_SIZE) {
    const match = changetype<Match>(matches);
    const command = changetype<Command>(commands);
    const insertLength = <u32>(match.start - covered);
    gatherLiterals(literalCount, covered, insertLength);
    command.literals = literalCount += insertLength;
    covered = match.end;

    // All sixteen short symbols are tried at once, on differences that saturate to a byte.
    const distance = i32x4.splat(match.distance);
    const differences = i32x4.sub(distance, last);
    const halves = i16x8.narrow_i32x4_s(differences, differences);
    const short = i8x16.bitmask(i8x16.eq(i8x16.swizzle(i8x16.narrow_i16x8_s(halves, halves), ages), deltas));
    const isRepeat = short & 1;
    const joins = (isRepeat ^ 1) & u32(<i32>match.length > 0);
    last = v128.bitselect(i32x4.shuffle(distance, last, 3, 4, 5, 6), last, v128.load(joins << 4, JOINS));

    let lengths = codeLengths(insertLength, match.length & 0xffffff);
    const isImplicit = isRepeat & hasImplicitTwin(lengths);
    lengths -= isImplicit * FIRST_EXPLICIT_COMMAND;
    const coded = select<u32>(ctz(short) + isImplicit * NO_DISTANCE, codeDistance(match.distance), short);
    command.lengths = lengths;
    command.distance = coded;
    incrementWord(COMMAND_COUNTS, <u32>lengths & 1023);
    incrementWord(DISTANCE_COUNTS, coded & 0xff);
  }
  stream.distances = last;
  block.commands = commands;
  block.literalCount = literalCount;
  block.covered = covered;
}

/** Ends the meta-block with the literals up to `end`. The decoder stops before this command's copy. */
export function addLastLiterals(end: usize): void {
  const insertLength = <u32>(end - block.covered);
  if (!insertLength) return;
  const command = changetype<Command>(block.commands);
  gatherLiterals(block.literalCount, block.covered, insertLength);
  command.literals = block.literalCount += insertLength;
  command.lengths = codeLengths(insertLength, 5);
  command.distance = NO_DISTANCE;
  incrementWord(COMMAND_COUNTS, <u32>command.lengths & 1023);
  block.commands += COMMAND_SIZE;
  block.covered = end;
}
