// How a stream remembers its earlier input, so that new input can be matched against it.
//
// A full stream keeps 32 KiB of history, and the tables that find matches in it. The tables take three times as
// much memory as the history, and follow from it. So a small stream spends all its memory on history, and builds
// tables afresh for each call, in scratch memory. It pays in time for the memory that it saves, and hardly in bytes.
import { WINDOW_SIZE } from "../format";
import { encodeBlocks } from "./encode";
import { hashBitsForLength, MAX_HASH_BITS, streamHashBits } from "./levels";
import { rememberAll } from "./quick-parser";
import {
  addressOf,
  CHAIN_HEADS,
  HISTORY,
  HISTORY_CAPACITY,
  hashTableOffset,
  READ_MARGIN,
  SMALL_HISTORY_CAPACITY,
  Stream,
} from "./stream";
import { DEFLATE_INPUT_SIZE } from "./tokens";

/** Input, with room before it for a stream's history. */
export const DEFLATE_INPUT = memory.data(WINDOW_SIZE + DEFLATE_INPUT_SIZE + READ_MARGIN, 64) + WINDOW_SIZE;
/** A full stream that lasts only while no other is called. It compresses whole inputs, and serves small streams. */
export const DEFLATE_WHOLE = memory.data(CHAIN_HEADS + (2 << MAX_HASH_BITS), 64);

/** A small stream searches this much history, and this much more for each byte of input: tiny writes stay cheap. */
const MIN_SMALL_REACH: u32 = 2048;
const SMALL_REACH_PER_BYTE: u32 = 128;

/** Starts the tables afresh, with the `length` bytes at `history` as all that came before. */
export function startTables(stream: Stream, hashBits: u32, history: usize, length: u32): void {
  stream.hashMask = (2 << hashBits) - 2;
  memory.fill(addressOf(stream) + hashTableOffset(stream.level), 0, 2 << hashBits);
  stream.indexed = 0;
  stream.position = length;
  stream.bias = -(<u32>history);
  // Chains catch up by themselves, from `indexed`.
  if (stream.level === 1) rememberAll(stream, history, history + length);
}

/** Keeps as many as fit of the `length` bytes before `end`, as the stream's whole history. */
export function keepHistory(stream: Stream, end: usize, length: u32): void {
  stream.historyLength = min(length, stream.isSmall ? SMALL_HISTORY_CAPACITY : WINDOW_SIZE);
  memory.copy(addressOf(stream) + HISTORY, end - stream.historyLength, stream.historyLength);
}

/** @inline */
export function historyEndOf(stream: Stream): usize {
  return addressOf(stream) + HISTORY + stream.historyLength;
}

/** Encodes the input of a small stream. */
export function encodeWithBorrowedTables(stream: Stream, length: u32, isFinal: bool): void {
  const kept = stream.historyLength;
  memory.copy(DEFLATE_INPUT - kept, addressOf(stream) + HISTORY, kept);

  const reach = min(kept, MIN_SMALL_REACH + length * SMALL_REACH_PER_BYTE);
  const tables = changetype<Stream>(DEFLATE_WHOLE);
  tables.level = stream.level;
  const hashBits = min(streamHashBits(stream.level), hashBitsForLength(reach + length));
  startTables(tables, hashBits, DEFLATE_INPUT - reach, reach);
  encodeBlocks(tables, DEFLATE_INPUT - reach, DEFLATE_INPUT, DEFLATE_INPUT + length, isFinal);
  if (!isFinal) keepHistory(stream, DEFLATE_INPUT + length, kept + length);
}

/** Encodes the input of a full stream. Puts history and input side by side, by moving whichever costs less. */
export function encodeWithOwnTables(stream: Stream, length: u32, isFinal: bool): void {
  const isAppended =
    stream.historyLength + length <= HISTORY_CAPACITY && (stream.historyLength > 0 || !isFinal);
  const reach = min(stream.historyLength, WINDOW_SIZE);
  const historyEnd = historyEndOf(stream);
  const start = isAppended ? historyEnd : DEFLATE_INPUT;
  if (isAppended) memory.copy(start, DEFLATE_INPUT, length);
  else memory.copy(start - reach, historyEnd - reach, reach);

  stream.bias = stream.position - <u32>start;
  stream.position += length;
  encodeBlocks(stream, start - reach, start, start + length, isFinal);

  if (isAppended) stream.historyLength += length;
  else if (!isFinal) keepHistory(stream, start + length, reach + length);
}
