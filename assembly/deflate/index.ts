// The deflater's entry points. Each call goes through three stages: a parser turns the input into literals and
// matches (chain-parser.ts, quick-parser.ts), encode.ts cuts those into blocks, and blocks.ts writes each block.
import { emptyChecksum, updateChecksum } from "../checksum/index";
import { Format } from "../format";
import { putStoredBlocks } from "./blocks";
import {
  DEFLATE_INPUT,
  DEFLATE_WHOLE,
  encodeWithBorrowedTables,
  encodeWithOwnTables,
  historyEndOf,
  keepHistory,
  startTables,
} from "./history";
import { hashBitsForLength, streamHashBits } from "./levels";
import { addressOf, HISTORY, hashTableOffset, Stream } from "./stream";
import { DEFLATE_INPUT_SIZE } from "./tokens";
import { putWrapperHeader, putWrapperTrailer } from "./wrappers";
import { writer } from "./writer";

export enum Flush {
  None,
  Sync,
  Finish,
}

export { DEFLATE_INPUT, DEFLATE_WHOLE };
/** No block is larger than its stored form, so output passes input only by block headers and the wrapper. */
export const DEFLATE_OUTPUT = memory.data(DEFLATE_INPUT_SIZE + 4096, 64);

/** The bytes that a full stream at `level` needs. */
export function deflateSize(level: u32): u32 {
  return level === 0 ? HISTORY : hashTableOffset(level) + (2 << streamHashBits(level));
}

/**
 * Starts a stream. The last `dictionaryLength` bytes of its dictionary are at DEFLATE_INPUT.
 * `wholeLength` is read only for DEFLATE_WHOLE.
 */
export function deflateOpen(
  stream: Stream,
  format: Format,
  level: u32,
  isSmall: bool,
  dictionaryLength: u32,
  dictionaryId: u32,
  wholeLength: u32,
): void {
  const base = addressOf(stream);
  memory.fill(base, 0, offsetof<Stream>());
  stream.format = format;
  stream.level = level;
  stream.isSmall = isSmall;
  stream.checksum = emptyChecksum(format);
  stream.hasDictionary = dictionaryLength > 0;
  stream.dictionaryId = dictionaryId;
  if (level === 0) return;
  if (dictionaryLength > 0) keepHistory(stream, DEFLATE_INPUT + dictionaryLength, dictionaryLength);
  if (isSmall) return;
  const hashBits =
    base === DEFLATE_WHOLE ? hashBitsForLength(dictionaryLength + wholeLength) : streamHashBits(level);
  startTables(stream, hashBits, base + HISTORY, dictionaryLength);
}

/** Carries a stream on at `to`, which may be where it is, with as much of its history as fits. Level 0 has none. */
export function deflateMove(from: Stream, to: Stream, level: u32, isSmall: bool): void {
  const historyEnd = historyEndOf(from);
  memory.copy(addressOf(to), addressOf(from), offsetof<Stream>());
  to.level = level;
  to.isSmall = isSmall;
  keepHistory(to, historyEnd, level === 0 ? 0 : to.historyLength);
  if (level > 0 && !isSmall)
    startTables(to, streamHashBits(level), addressOf(to) + HISTORY, to.historyLength);
}

/** Encodes all `length` bytes at DEFLATE_INPUT, and returns how many it wrote at DEFLATE_OUTPUT. */
export function deflate(stream: Stream, length: u32, flush: Flush): u32 {
  writer.output = DEFLATE_OUTPUT;
  writer.bits = stream.bits;
  writer.bitCount = stream.bitCount;
  if (!stream.hasHeader) putWrapperHeader(stream);
  stream.hasHeader = true;
  stream.checksum = updateChecksum(stream.format, stream.checksum, DEFLATE_INPUT, length);
  stream.length += length;

  const isFinal = flush === Flush.Finish;
  if (length > 0 || isFinal) {
    if (stream.level === 0) putStoredBlocks(DEFLATE_INPUT, DEFLATE_INPUT + length, isFinal);
    else if (stream.isSmall) encodeWithBorrowedTables(stream, length, isFinal);
    else encodeWithOwnTables(stream, length, isFinal);
  }
  if (flush === Flush.Sync) putStoredBlocks(0, 0, false);
  if (isFinal) putWrapperTrailer(stream);

  stream.bits = <u32>writer.bits;
  stream.bitCount = writer.bitCount;
  return <u32>(writer.output - DEFLATE_OUTPUT);
}
