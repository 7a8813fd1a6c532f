// Turns one call's input into blocks: parse it, code what was found, and store it raw if that was no gain.
import { BLOCK_HEADER_SIZE, BlockKind } from "../format";
import { Alphabet, codebookOf, Held } from "./codebook";
import { putLiterals } from "./literals";
import { cursor, matchEnd, startParsing } from "./match";
import { parseQuickly } from "./quick-parser";
import { parseWithRows } from "./row-parser";
import { putSequences } from "./sequence-stream";
import {
  codeSequences,
  copyLiterals,
  ENOUGH_SEQUENCES,
  LITERALS,
  PARSE_STEP,
  SEQUENCE_SIZE,
  SEQUENCES,
} from "./sequences";
import { Parser, ZstdStream } from "./stream";

// A block with this many pays for its own tables, and does not pool its counts with other blocks.
const MANY_LITERALS: u32 = 2048;
const MANY_SEQUENCES: u32 = 512;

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
  const literalsEnd = codeSequences(stream, start, cursor.sequences);
  const trailing = <u32>(end - cursor.literals);
  copyLiterals(literalsEnd, cursor.literals, trailing);
  const literals = <u32>(literalsEnd - LITERALS) + trailing;
  const sequences = <u32>(cursor.sequences - SEQUENCES) / SEQUENCE_SIZE;

  // Many frames have just one block, and after the last there is none to repay a pooled table.
  const isAlone = !stream.hasBlocks || isLast;
  const book = codebookOf(stream, Alphabet.Literals);
  output = putLiterals(output, book, LITERALS, literals, isAlone || literals >= MANY_LITERALS);
  return putSequences(output, stream, sequences, isAlone || sequences >= MANY_SEQUENCES);
}

/** Writes the parsed input from `start` to `end` as one block, and returns the block's end. */
function putBlock(output: usize, stream: ZstdStream, start: usize, end: usize, isLast: bool): usize {
  const repeat1 = stream.repeat1;
  const repeat2 = stream.repeat2;
  const repeat3 = stream.repeat3;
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
  if (isRaw) {
    stream.repeat1 = repeat1;
    stream.repeat2 = repeat2;
    stream.repeat3 = repeat3;
    return putRawBlock(output, start, <u32>(end - start), isLast);
  }
  putBlockHeader(output, BlockKind.Compressed, size, isLast);
  return body + size;
}

/** Encodes the input from `start` to `end`, which is no more than a block holds. Returns the output's end. */
export function putBlocks(output: usize, stream: ZstdStream, start: usize, end: usize, isFinal: bool): usize {
  startParsing(stream, start, end);
  // Old versions of native zstd stumble over a frame that starts with a block of one repeated byte.
  if (stream.hasBlocks && matchEnd(start + 1, 1) === end) {
    putBlockHeader(output, BlockKind.Rle, <u32>(end - start), isFinal);
    store<u8>(output, load<u8>(start), BLOCK_HEADER_SIZE);
    return output + BLOCK_HEADER_SIZE + 1;
  }
  do {
    cursor.sequences = SEQUENCES;
    while (cursor.at < cursor.searchEnd && cursor.sequences < SEQUENCES + ENOUGH_SEQUENCES * SEQUENCE_SIZE) {
      const stop = min(cursor.at + PARSE_STEP, cursor.searchEnd);
      if (stream.parser === Parser.Quick) parseQuickly(stream, stop);
      else parseWithRows(stream, stop);
    }
    const blockEnd = cursor.at < cursor.searchEnd ? cursor.literals : end;
    output = putBlock(output, stream, start, blockEnd, isFinal && blockEnd === end);
    start = blockEnd;
  } while (start < end);
  return output;
}
