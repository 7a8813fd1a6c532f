// Turns one call's input into blocks.
import { BLOCK_HEADER_SIZE, BlockKind } from "../format";
import { Alphabet, codebookOf, Held } from "./codebook";
import { putLiterals } from "./literals";
import { cursor, startParsing } from "./match";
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

/** Writes the parsed input from `start` to `end` as one block, and returns the block's end. */
function putBlock(output: usize, stream: ZstdStream, start: usize, end: usize, isLast: bool): usize {
  const size = <u32>(end - start);
  const repeat1 = stream.repeat1;
  const repeat2 = stream.repeat2;
  const repeat3 = stream.repeat3;
  const literalsEnd = codeSequences(stream, start, cursor.sequences);
  const trailing = <u32>(end - cursor.literals);
  copyLiterals(literalsEnd, cursor.literals, trailing);
  const literalCount = <u32>(literalsEnd - LITERALS) + trailing;

  const body = output + BLOCK_HEADER_SIZE;
  const isFirst = !stream.hasHeader;
  stream.hasHeader = true;
  const book = codebookOf(stream, Alphabet.Literals);
  let blockEnd = putLiterals(
    body,
    book,
    LITERALS,
    literalCount,
    isFirst || literalCount >= MANY_LITERALS || (isLast && literalCount >= 256),
    isLast,
  );
  blockEnd = putSequences(
    blockEnd,
    stream,
    cursor.sequences,
    isFirst || cursor.sequences >= SEQUENCES + MANY_SEQUENCES * SEQUENCE_SIZE,
    isLast,
  );

  // A raw block shows the decoder neither the new tables nor the offsets.
  const isRaw = blockEnd - body >= size;
  for (let alphabet = Alphabet.LiteralLengths; alphabet <= Alphabet.Literals; alphabet++) {
    const changed = codebookOf(stream, alphabet);
    if (isRaw && changed.isChanged) changed.held = Held.Nothing;
    changed.isChanged = false;
  }
  if (isRaw) {
    stream.repeat1 = repeat1;
    stream.repeat2 = repeat2;
    stream.repeat3 = repeat3;
    return putRawBlock(output, start, size, isLast);
  }
  putBlockHeader(output, BlockKind.Compressed, <u32>(blockEnd - body), isLast);
  return blockEnd;
}

/** Encodes the input from `start` to `end`, which is no more than a block holds. Returns the output's end. */
export function putBlocks(output: usize, stream: ZstdStream, start: usize, end: usize, isFinal: bool): usize {
  const parser = stream.parser;
  startParsing(stream, start, end);
  do {
    cursor.sequences = SEQUENCES;
    while (cursor.at < cursor.searchEnd && cursor.sequences < SEQUENCES + ENOUGH_SEQUENCES * SEQUENCE_SIZE) {
      const stop = min(cursor.at + PARSE_STEP, cursor.searchEnd);
      if (parser === Parser.Quick) parseQuickly(stream, stop);
      else parseWithRows(stream, stop);
    }
    const blockEnd = cursor.at < cursor.searchEnd ? cursor.literals : end;
    output = putBlock(output, stream, start, blockEnd, isFinal && blockEnd === end);
    start = blockEnd;
  } while (start < end);
  return output;
}
