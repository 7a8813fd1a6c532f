// The brotli encoder (RFC 7932).
//
// A stream begins, and is then equipped with memory to search in. It may move to more memory as it grows, or to
// none while it is idle. For each piece of input the host asks where to put it, copies it there, which is straight
// into the history, and has it encoded. The host decides what the levels mean: see src/codec/brotli/encoder-levels.ts.
import { padToByte, putBits, writer } from "../../deflate/writer";
import { FIRST_DISTANCES, WINDOW_GAP } from "../format";
import { FIRST_POSITION, SPARE_LINKS_SIZE } from "./chains";
import { tabulateCommands } from "./commands";
import { BIT } from "./matches";
import { putMetaBlocks } from "./meta-blocks";
import { BrotliStream, FIELDS_SIZE, READ_MARGIN } from "./stream";
import { indexWords } from "./word-index";

/** The most input for one call. A meta-block never spans two, and data that repeats much needs long ones. */
export const BROTLI_STEP: u32 = 1024 * 1024;
/** A meta-block is written before it is known to be too large. */
export const BROTLI_ENCODED = memory.data(BROTLI_STEP + 256 * 1024, 64);
export const BROTLI_ONCE_SIZE: u32 = 640 * 1024;
/** Memory for a small input that is compressed whole. A stream with no memory of its own borrows it too. */
export const BROTLI_ONCE = memory.data(BROTLI_ONCE_SIZE, 64);

enum Flush {
  None,
  Sync,
  Finish,
}

/** Until a meta-block has shown better. */
const TEXT_LITERAL_COST: u32 = (11 * BIT) / 2;

let hasCommands = false;
let hasWords = false;

/** The bytes that a stream needs. An idle one has a `capacity` of 0. */
export function brotliEncoderSize(headsLog: u32, linksLog: u32, capacity: u32): u32 {
  return (
    FIELDS_SIZE +
    (capacity ? (4 << headsLog) + (4 << linksLog) + SPARE_LINKS_SIZE + capacity + 2 * READ_MARGIN : 0)
  );
}

/** Starts a stream. It must be equipped before it takes input. */
export function brotliBegin(stream: BrotliStream, windowLog: u32): void {
  // The stream's header (section 9.1) waits as its first bits.
  stream.bitCount = windowLog === 16 ? 1 : windowLog > 17 ? 4 : 7;
  if (windowLog > 17) stream.bits = 1 | ((windowLog - 17) << 1);
  else stream.bits = windowLog < 16 ? 1 | ((windowLog - 8) << 4) : windowLog - 16;
  stream.distances = v128.load(FIRST_DISTANCES);
  stream.reach = (1 << windowLog) - WINDOW_GAP;
  stream.seen = 0;
  stream.literalCost = TEXT_LITERAL_COST;
  stream.lastTwoBytes = 0;
}

/** Carries a stream on in other memory, where it must be equipped anew. */
export function brotliMove(from: BrotliStream, to: BrotliStream): void {
  memory.copy(changetype<usize>(to), changetype<usize>(from), FIELDS_SIZE);
}

/** Gives a stream an empty history of `capacity` bytes. */
export function brotliEquip(
  stream: BrotliStream,
  hashedBytes: u32,
  probes: u32,
  wordLiterals: u32,
  hasContexts: bool,
  headsLog: u32,
  linksLog: u32,
  capacity: u32,
): void {
  if (!hasCommands) tabulateCommands();
  if (!hasWords && wordLiterals) indexWords();
  hasCommands = true;
  hasWords = hasWords || wordLiterals > 0;
  stream.hashedBytes = hashedBytes;
  stream.probes = probes;
  stream.wordLiterals = wordLiterals;
  stream.wordPause = 0;
  stream.hasLongMatches = false;
  stream.hasContexts = hasContexts;
  stream.headsLog = headsLog;
  stream.heads = changetype<usize>(stream) + FIELDS_SIZE;
  stream.linkMask = (1 << linksLog) - 1;
  stream.links = stream.heads + (4 << headsLog);
  stream.history = stream.links + (4 << linksLog) + SPARE_LINKS_SIZE + READ_MARGIN;
  stream.indexed = stream.historyEnd = stream.history;
  stream.historyLimit = stream.history + capacity;
  stream.bias = FIRST_POSITION - <u32>stream.history;
  memory.fill(stream.heads, 0, 4 << headsLog);
}

/** Fills the empty history of `to` with that of `from`, which is no larger. */
export function brotliInherit(from: BrotliStream, to: BrotliStream): void {
  memory.copy(to.history, from.history, from.historyEnd - from.history);
  to.historyEnd += from.historyEnd - from.history;
}

/** Where the next `length` bytes go. If they do not fit, the history drops a third of itself, or as much as they need. */
export function brotliMakeRoom(stream: BrotliStream, length: u32): usize {
  if (stream.historyEnd + length > stream.historyLimit) {
    const capacity = <u32>(stream.historyLimit - stream.history);
    const kept = min(capacity - max(length, capacity / 3), <u32>(stream.historyEnd - stream.history));
    const dropped = stream.historyEnd - kept - stream.history;
    memory.copy(stream.history, stream.history + dropped, kept);
    stream.historyEnd -= dropped;
    stream.indexed = max(stream.indexed, stream.history + dropped) - dropped;
    stream.bias += <u32>dropped;
  }
  return stream.historyEnd;
}

/** Encodes `length` bytes of input to the end of a meta-block. Returns how many bytes are at BROTLI_ENCODED. */
export function brotliEncode(stream: BrotliStream, length: u32, flush: Flush): u32 {
  const start = stream.historyEnd;
  writer.bits = stream.bits;
  writer.bitCount = stream.bitCount;
  writer.output = BROTLI_ENCODED;
  store<u16>(start - 2, stream.lastTwoBytes);

  const hasEnded = putMetaBlocks(stream, start, start + length, flush === Flush.Finish);
  // An empty last meta-block ends a stream, and empty metadata ends a flush at the end of a byte.
  if (flush === Flush.Finish && !hasEnded) putBits(0b11, 2);
  if (flush === Flush.Sync && writer.bitCount) putBits(0b000110, 6);
  if (flush !== Flush.None) padToByte();

  stream.historyEnd += length;
  stream.bits = <u32>writer.bits;
  stream.bitCount = writer.bitCount;
  stream.seen = min(stream.seen + length, stream.reach);
  stream.lastTwoBytes = load<u16>(start + length - 2);
  return <u32>(writer.output - BROTLI_ENCODED);
}
