// Turns one call's input into blocks: parse it, code what was found, and store it raw if that was no gain.
import { BLOCK_HEADER_SIZE, BlockKind, MAX_BLOCK_SIZE } from "../format";
import { Alphabet, codebookOf, Held } from "./codebook";
import { putLiterals } from "./literals";
import { cursor, matchEnd, startParsing } from "./match";
import { parseQuickly, parseThoroughly } from "./quick-parser";
import { parseWithRows } from "./row-parser";
import { putSequences } from "./sequence-stream";
import {
  copyVectors,
  ENOUGH_SEQUENCES,
  LITERALS,
  PARSE_STEP,
  SEQUENCE_SIZE,
  SEQUENCES,
  startSequences,
} from "./sequences";
import { Parser, ZstdStream } from "./stream";

// A block with this many pays for its own tables, and does not pool its counts with other blocks.
const MANY_LITERALS: u32 = 2048;
const MANY_SEQUENCES: u32 = 512;

/** After `putBlocks`: the end of the input that it took. */
export let blocksEnd: usize = 0;

/** @inline */
function putBlockHeader(output: usize, kind: BlockKind, size: u32, isLast: bool): void {
  const header = u32(isLast) | (kind << 1) | (size << 3);
  store<u16>(output, header);
  store<u8>(output, header >> 16, 2);
}

export function putRawBlock(output: usize, start: usize, size: u32, isLast: bool): usize {
  putBlockHeader(output, BlockKind.Raw, size, isLast);
  memory.copy(output + BLOCK_HEADER_SIZE, start, size);
  return output + BLOCK_HEADER_SIZE + size;
}

/** Writes the literals and sequences of the parsed input from `start` to `end`, and returns their end. */
function putSections(output: usize, stream: ZstdStream, start: usize, end: usize, isLast: bool): usize {
  const trailing = <u32>(end - cursor.literals);
  copyVectors(cursor.gathered, cursor.literals, trailing);
  const literals = <u32>(cursor.gathered - LITERALS) + trailing;
  const sequences = <u32>(cursor.sequences - SEQUENCES) / SEQUENCE_SIZE;

  // Many frames have just one block, and after the last there is none to repay a pooled table.
  const isAlone = !stream.hasBlocks || isLast;
  const book = codebookOf(stream, Alphabet.Literals);
  output = putLiterals(output, book, LITERALS, literals, isAlone || literals >= MANY_LITERALS);
  // In a delta, such blocks come in long runs. Tables of one code each then take no bits at all.
  const isOneMatch = sequences === 1 && end - start === MAX_BLOCK_SIZE;
  return putSequences(output, stream, sequences, isAlone || isOneMatch || sequences >= MANY_SEQUENCES);
}

/** Writes the parsed input from `start` to `end` as one block, and returns the block's end. */
function putBlock(output: usize, stream: ZstdStream, start: usize, end: usize, isLast: bool): usize {
  const body = output + BLOCK_HEADER_SIZE;
  const size = <u32>(putSections(body, stream, start, end, isLast) - body);
  stream.hasBlocks = true;

  // A raw block shows the decoder neither the new tables nor the offsets.
  const isRaw = size >= <u32>(end - start);
  for (let alphabet = Alphabet.LiteralLengths; alphabet <= Alphabet.Literals; alphabet++) {
    const book = codebookOf(stream, alphabet);
    if (isRaw && book.isChanged) book.held = Held.Nothing;
    book.isChanged = false;
  }
  if (isRaw) return putRawBlock(output, start, <u32>(end - start), isLast);
  stream.repeat1 = cursor.repeat1;
  stream.repeat2 = cursor.repeat2;
  stream.repeat3 = cursor.repeat3;
  putBlockHeader(output, BlockKind.Compressed, size, isLast);
  return body + size;
}

/** Encodes the input from `start` to `end`, which is no more than a block holds. Returns the output's end. */
export function putBlocks(output: usize, stream: ZstdStream, start: usize, end: usize, isFinal: bool): usize {
  startParsing(stream, start, end);
  blocksEnd = end;
  // Old versions of native zstd stumble over a frame that starts with a block of one repeated byte.
  if (stream.hasBlocks && matchEnd(start + 1, 1) === end) {
    putBlockHeader(output, BlockKind.Rle, <u32>(end - start), isFinal);
    store<u8>(output, load<u8>(start), BLOCK_HEADER_SIZE);
    return output + BLOCK_HEADER_SIZE + 1;
  }
  const enough = SEQUENCES + (stream.sequenceLimit || ENOUGH_SEQUENCES) * SEQUENCE_SIZE;
  do {
    startSequences(stream);
    while (cursor.at < cursor.searchEnd && cursor.sequences < enough) {
      const stop = min(cursor.at + PARSE_STEP, cursor.searchEnd);
      if (stream.parser === Parser.Quick) parseQuickly(stream, stop);
      else if (stream.parser === Parser.Thorough) parseThoroughly(stream, stop);
      else parseWithRows(stream, stop);
    }
    blocksEnd = cursor.at < cursor.searchEnd ? cursor.literals : end;
    output = putBlock(output, stream, start, blocksEnd, isFinal && blocksEnd === end);
    start = blocksEnd;
  } while (start < end && !stream.sequenceLimit);
  return output;
}
