// Turns one call's input into meta-blocks (RFC 7932 section 9.2), and stores those that would not be smaller.
import { padToByte, putBits, writer } from "../../deflate/writer";
import { getWord, setWord } from "../../words";
import { COMMAND_SYMBOLS, ContextMode } from "../format";
import {
  addLastLiterals,
  block,
  COMMAND_COUNTS,
  COMMAND_SIZE,
  COMMANDS,
  Command,
  DISTANCE_COUNTS,
  DISTANCE_SYMBOLS,
  distanceExtraBits,
  ENOUGH_COMMANDS,
  SYMBOL_MASK,
} from "./commands";
import { putContextMap, putLiteralCodes } from "./contexts";
import {
  countAlike,
  countByContext,
  ENOUGH_LITERALS,
  encodeLiterals,
  LITERAL_BITS,
  LITERAL_OFFSETS,
} from "./literals";
import { BIT, cursor } from "./matches";
import { parseStep, startParsing } from "./parser";
import { putPrefixCode } from "./prefix-codes";
import { BrotliStream } from "./stream";

const COMMAND_CODES = memory.data(COMMAND_SYMBOLS * 4, 64);
/** Each is the code << 16, its length << 8, and its length with the extra bits. The last stands for no distance. */
const DISTANCE_CODES = memory.data((DISTANCE_SYMBOLS + 1) * 4, 64);
/** The most that one store takes, and one load gives, at any bit offset. */
const MAX_BITS: u32 = 56;
/** Fewer cannot pay for a second code. */
const FEW_LITERALS: u32 = 400;
/** This many show what the next will cost. */
const MANY_LITERALS: u32 = 1024;

function putLength(length: u32): void {
  const nibbles = max<u32>(4, (35 - clz(length - 1)) >> 2);
  putBits((nibbles - 4) | ((length - 1) << 2), 2 + 4 * nibbles);
}

function putStored(start: usize, length: u32): void {
  putBits(0, 1);
  putLength(length);
  putBits(1, 1);
  padToByte();
  memory.copy(writer.output, start, length);
  writer.output += length;
}

/** Sends all that comes between a meta-block's length and its commands. Returns the bits that its literals take. */
function putCodes(stream: BrotliStream): u32 {
  const isByContext = stream.hasContexts && block.literalCount >= FEW_LITERALS;
  if (isByContext) countByContext(block.literalCount);
  else countAlike(block.literalCount);
  // One block type of each kind, and plain distances.
  putBits(ContextMode.Utf8 << 9, 11);
  putContextMap(isByContext);
  // One code for distances.
  putBits(0, 1);
  const literalBits = putLiteralCodes(isByContext);
  putPrefixCode(COMMAND_COUNTS, COMMAND_SYMBOLS, COMMAND_CODES);
  putPrefixCode(DISTANCE_COUNTS, DISTANCE_SYMBOLS, DISTANCE_CODES);
  for (let symbol: u32 = 0; symbol < DISTANCE_SYMBOLS; symbol++) {
    const code = getWord(DISTANCE_CODES, symbol);
    setWord(DISTANCE_CODES, symbol, (code << 8) | ((code & 0xff) + distanceExtraBits(symbol)));
  }
  return literalBits;
}

/** A command takes its literals as ready bits, so that most need no loop over them. */
function putCommands(): void {
  let bits = writer.bits;
  let count = writer.bitCount;
  let output = writer.output;
  let offset: u32 = 0;
  for (let commands = COMMANDS, end = block.commands; commands < end; commands += COMMAND_SIZE) {
    const command = changetype<Command>(commands);
    const lengths = command.lengths;
    const code = load<u32>((<u32>lengths & SYMBOL_MASK) << 2, COMMAND_CODES);
    const extraBits = (<u32>lengths >> 10) & 63;
    bits |= (<u64>(code >> 8)) << count;
    count += code & 0xff;
    if (extraBits > MAX_BITS - 15) {
      store<u64>(output, bits);
      output += count >> 3;
      bits >>= count & 56;
      count &= 7;
    }
    bits |= (lengths >> 16) << count;
    count += extraBits;

    const literalsEnd = load<u32>(command.literals << 2, LITERAL_OFFSETS);
    do {
      store<u64>(output, bits);
      output += count >> 3;
      bits >>= count & 56;
      count &= 7;
      const taken = min(literalsEnd - offset, MAX_BITS);
      bits |= ((load<u64>(offset >> 3, LITERAL_BITS) >> (offset & 7)) & (((<u64>1) << taken) - 1)) << count;
      count += taken;
      offset += taken;
    } while (offset < literalsEnd);
    store<u64>(output, bits);
    output += count >> 3;
    bits >>= count & 56;
    count &= 7;

    // A shift reads only the low bits of its count, which is where the lengths are.
    const distanceCode = load<u32>((command.distance & 0xff) << 2, DISTANCE_CODES);
    bits |= (<u64>(distanceCode >> 16) | ((<u64>(command.distance >> 8)) << (distanceCode >> 8))) << count;
    count += distanceCode & 0xff;
    store<u64>(output, bits);
    output += count >> 3;
    bits >>= count & 56;
    count &= 7;
  }
  writer.bits = bits;
  writer.bitCount = count;
  writer.output = output;
}

/** Makes the commands of one meta-block, which starts at `start`. */
function parseBlock(stream: BrotliStream, start: usize): void {
  block.commands = COMMANDS;
  block.literalCount = 0;
  block.covered = start;
  while (cursor.at < cursor.searchEnd) {
    parseStep(stream);
    if (cursor.at >= cursor.searchEnd) break;
    const isFull =
      block.commands >= COMMANDS + ENOUGH_COMMANDS * COMMAND_SIZE ||
      block.literalCount + <u32>(cursor.at - block.covered) >= ENOUGH_LITERALS;
    if (!isFull) continue;
    addLastLiterals(cursor.at);
    return;
  }
  addLastLiterals(cursor.end);
}

/** Encodes the input from `start` to `end`. Returns whether it ended the stream, which it tries to if `isFinal`. */
export function putMetaBlocks(stream: BrotliStream, start: usize, end: usize, isFinal: bool): bool {
  startParsing(stream, start, end);
  let hasEnded = false;
  for (; start < end; start = block.covered) {
    const distances = stream.distances;
    const bits = writer.bits;
    const bitCount = writer.bitCount;
    const output = writer.output;
    parseBlock(stream, start);
    const length = <u32>(block.covered - start);
    hasEnded = isFinal && block.covered === end;
    // ISLAST and ISLASTEMPTY before the length, or ISLAST before it and ISUNCOMPRESSED after.
    putBits(u32(hasEnded), 1 + u32(hasEnded));
    putLength(length);
    putBits(0, u32(!hasEnded));
    const literalBits = putCodes(stream);
    if (block.literalCount >= MANY_LITERALS)
      stream.literalCost = max((literalBits * BIT) / block.literalCount, 2 * BIT);
    const storedEnd = output + length + 3;
    if (writer.output + (literalBits >> 3) < storedEnd) {
      encodeLiterals(block.literalCount);
      putCommands();
      if (writer.output < storedEnd) continue;
    }
    // A stored meta-block shows the decoder no distances.
    stream.distances = distances;
    writer.bits = bits;
    writer.bitCount = bitCount;
    writer.output = output;
    putStored(start, length);
    hasEnded = false;
  }
  return hasEnded;
}
