// Turns matches into the commands of a meta-block (RFC 7932 sections 4 and 5), counts their symbols, and gathers
// the literals between them.
import { getWord, incrementWord } from "../../words";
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

// A coded length is its extra bits << 16, their number << 10, and its code, which for an insert length is << 5. So the
// two of a command add up to its `lengths`, but for the place of the copy's extra bits, and the symbol.
const TABULATED: u32 = 512;
const CODED_INSERTS = memory.data(TABULATED * 8, 16);
const CODED_COPIES = memory.data(TABULATED * 8, 16);
const LENGTH_CODES: u32 = 24;
export const SYMBOL_MASK: u32 = 1023;
/** 16 bits for each pair of codes: its symbol. Then the same for commands that repeat the last distance. */
const SYMBOLS = memory.data(2 * 1024 * 2, 16);

/** @inline */
function codeLength(length: u32, bases: usize, extraBits: usize, codeShift: u32): u64 {
  let code = LENGTH_CODES - 1;
  while (getWord(bases, code) > length) code--;
  const low = ((<u32>load<u8>(extraBits + code)) << 10) | (code << codeShift);
  return ((<u64>(length - getWord(bases, code))) << 16) | low;
}

export function tabulateCommands(): void {
  for (let length: u32 = 0; length < TABULATED; length++) {
    store<u64>(length << 3, codeLength(length, INSERT_BASES, INSERT_EXTRA_BITS, 5), CODED_INSERTS);
    store<u64>(length << 3, codeLength(max(length, 2), COPY_BASES, COPY_EXTRA_BITS, 0), CODED_COPIES);
  }
  // Downwards, so that the symbols that imply their distance come last.
  for (let symbol = COMMAND_SYMBOLS; symbol--; ) {
    const insertCode = <u32>load<u8>(CELL_INSERT_CODES + (symbol >> 6)) + ((symbol >> 3) & 7);
    const copyCode = <u32>load<u8>(CELL_COPY_CODES + (symbol >> 6)) + (symbol & 7);
    const pair = ((insertCode << 5) | copyCode) << 1;
    if (symbol >= FIRST_EXPLICIT_COMMAND) store<u16>(pair, symbol, SYMBOLS);
    store<u16>(pair, symbol, SYMBOLS + 2048);
  }
}

/** The `lengths` of a command. @inline */
function codeLengths(insertLength: u32, copyLength: u32, isRepeat: u32): u64 {
  let insert: u64;
  let copy: u64;
  if ((insertLength | copyLength) < TABULATED) {
    insert = load<u64>(insertLength << 3, CODED_INSERTS);
    copy = load<u64>(copyLength << 3, CODED_COPIES);
  } else {
    insert = codeLength(insertLength, INSERT_BASES, INSERT_EXTRA_BITS, 5);
    copy = codeLength(copyLength, COPY_BASES, COPY_EXTRA_BITS, 0);
  }
  // A shift reads only the low bits of its count.
  const sum = insert + (copy & 0xffff) + ((copy & ~0xffff) << (insert >> 10));
  const pair = <u32>sum & SYMBOL_MASK;
  return sum - pair + load<u16>((pair << 1) + (isRepeat << 11), SYMBOLS);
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
    const joins = (isRepeat ^ 1) & u32(!match.wordLength);
    last = v128.bitselect(i32x4.shuffle(distance, last, 3, 4, 5, 6), last, v128.load(joins << 4, JOINS));

    const copyLength = select(match.wordLength, <u32>(match.end - match.start), match.wordLength);
    const lengths = codeLengths(insertLength, copyLength, isRepeat);
    const symbol = <u32>lengths & SYMBOL_MASK;
    const isImplicit = u32(symbol < FIRST_EXPLICIT_COMMAND);
    const coded = select<u32>(ctz(short) + isImplicit * NO_DISTANCE, codeDistance(match.distance), short);
    command.lengths = lengths;
    command.distance = coded;
    incrementWord(COMMAND_COUNTS, symbol);
    incrementWord(DISTANCE_COUNTS, coded & 0xff);
  }
  stream.distances = last;
  block.commands = commands;
  block.literalCount = literalCount;
  block.covered = covered;
}

/** A common length, whose symbol is likely to be in the code anyway. */
const UNUSED_COPY_LENGTH: u32 = 5;

/** Ends the meta-block with the literals up to `end`. The decoder stops before this command's copy. */
export function addLastLiterals(end: usize): void {
  const insertLength = <u32>(end - block.covered);
  if (!insertLength) return;
  const command = changetype<Command>(block.commands);
  gatherLiterals(block.literalCount, block.covered, insertLength);
  command.literals = block.literalCount += insertLength;
  command.lengths = codeLengths(insertLength, UNUSED_COPY_LENGTH, 0);
  command.distance = NO_DISTANCE;
  incrementWord(COMMAND_COUNTS, <u32>command.lengths & SYMBOL_MASK);
  block.commands += COMMAND_SIZE;
  block.covered = end;
}
