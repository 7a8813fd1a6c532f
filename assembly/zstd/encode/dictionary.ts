// Dictionaries (RFC 8878, 5). A prepared dictionary is a stream that has taken one in and goes no further.
//
// Other streams inherit from it by copying. For a small body even that is too much: it is encoded where it lies,
// right behind the prepared history, with a table in which only the slots that it can reach are filled in.
import {
  DICTIONARY_MAGIC,
  LITERAL_LENGTH_CODES,
  MATCH_LENGTH_CODES,
  MAX_HUFFMAN_BITS,
  OFFSET_CODES,
} from "../format";
import { accuracyLogAt, readDistribution } from "../fse";
import { longestCode, MAX_DICTIONARY_HUFFMAN_BITS, readWeights, weightCount } from "../weights";
import { Alphabet, CODEBOOKS_SIZE, codebookOf, Held } from "./codebook";
import { DISTRIBUTION } from "./distribution";
import { buildTable } from "./fse-table";
import { buildHuffmanTable } from "./huffman-table";
import { clearAfter, cursor, multiplierFor, SHORTEST } from "./match";
import { rememberAll } from "./quick-parser";
import { indexRows } from "./rows";
import { maxLogOf } from "./sequence-tables";
import { LITERALS } from "./sequences";
import { FRAME_STATE_SIZE, Parser, ZstdStream } from "./stream";

/** Copying one slot takes about as long as copying this many words of a whole table. */
const SLOT_COST: u32 = 24;

function readTable(stream: ZstdStream, alphabet: Alphabet, symbols: u32, at: usize, end: usize): usize {
  const after = at ? readDistribution(at, end, DISTRIBUTION, symbols, maxLogOf(alphabet)) : 0;
  if (!after) return 0;
  buildTable(codebookOf(stream, alphabet), DISTRIBUTION, symbols, accuracyLogAt(at));
  codebookOf(stream, alphabet).held = Held.Own;
  return after;
}

/**
 * Takes the id, tables and offsets of a trained dictionary of `length` bytes, whose first `staged` are at ZSTD_STAGE.
 * Returns where its content starts, which is 0 for a raw one, or -1 if it is damaged.
 */
export function zstdReadDictionary(stream: ZstdStream, length: u32, staged: u32): i32 {
  if (length < 8 || load<u32>(LITERALS) !== DICTIONARY_MAGIC) return 0;
  const end = LITERALS + staged;
  let at = readWeights(LITERALS + 8, end, MAX_DICTIONARY_HUFFMAN_BITS);
  if (!at) return -1;
  // Five longer codes would not fit the writer's word. Such a frame sends a code of its own instead.
  if (longestCode <= MAX_HUFFMAN_BITS) {
    buildHuffmanTable(codebookOf(stream, Alphabet.Literals), weightCount, longestCode);
    codebookOf(stream, Alphabet.Literals).held = Held.Own;
  }
  at = readTable(stream, Alphabet.Offsets, OFFSET_CODES, at, end);
  at = readTable(stream, Alphabet.MatchLengths, MATCH_LENGTH_CODES, at, end);
  at = readTable(stream, Alphabet.LiteralLengths, LITERAL_LENGTH_CODES, at, end);
  if (!at || at + 12 > end) return -1;

  const contentStart = <u32>(at + 12 - LITERALS);
  stream.dictionaryId = load<u32>(LITERALS, 4);
  stream.repeat1 = load<u32>(at);
  stream.repeat2 = load<u32>(at, 4);
  stream.repeat3 = load<u32>(at, 8);
  const highest = max(max(stream.repeat1 - 1, stream.repeat2 - 1), stream.repeat3 - 1);
  return highest < length - contentStart ? contentStart : -1;
}

/**
 * Takes in `length` more bytes of a dictionary's content, which the host has put in the history. Only every
 * `stride`th position is entered, so that a large dictionary does not push its own start out of the table.
 */
export function zstdIndex(stream: ZstdStream, length: u32, stride: u32): void {
  const start = stream.historyEnd;
  stream.historyEnd += length;
  stream.position += length;
  clearAfter(stream.historyEnd);
  const end = stream.historyEnd - (SHORTEST - 1);
  cursor.bias = -(<u32>stream.history);
  if (stream.parser === Parser.Rows) indexRows(stream, start, end, stride);
  else rememberAll(stream, start, end, stride);
}

function copySlots(stream: ZstdStream, prepared: ZstdStream, length: u32): void {
  const rowLog = max(stream.rowLog, 2);
  const shift = <u64>(64 - stream.tableLog + rowLog);
  const multiplier = multiplierFor(stream);
  const table = stream.table;
  const source = prepared.table;
  for (let at = stream.historyEnd, end = at + length; at <= end; at++) {
    let offset = (<u32>((load<u64>(at) * multiplier) >> shift)) << (rowLog + 2);
    do {
      v128.store(table + offset, v128.load(source + offset));
      offset += 16;
    } while (offset & ((4 << rowLog) - 1));
  }
}

/**
 * Starts a stream from a prepared dictionary that was equipped alike. With a `length`, the stream's whole input
 * is that long and already lies behind the prepared history, and the stream needs no history of its own.
 */
export function zstdInherit(stream: ZstdStream, prepared: ZstdStream, length: u32): void {
  stream.dictionaryId = prepared.dictionaryId;
  stream.repeat1 = prepared.repeat1;
  stream.repeat2 = prepared.repeat2;
  stream.repeat3 = prepared.repeat3;
  stream.position = prepared.position;
  if (length) stream.history = prepared.history;
  else memory.copy(stream.history, prepared.history, prepared.position);
  stream.historyEnd = stream.history + prepared.position;

  const isSparse = length > 0 && length * SLOT_COST < 1 << stream.tableLog;
  // The table follows the codebooks.
  const size = CODEBOOKS_SIZE + (isSparse ? 0 : 4 << stream.tableLog);
  memory.copy(
    changetype<usize>(stream) + FRAME_STATE_SIZE,
    changetype<usize>(prepared) + FRAME_STATE_SIZE,
    size,
  );
  if (!isSparse) return;
  clearAfter(stream.historyEnd + length);
  copySlots(stream, prepared, length);
}
