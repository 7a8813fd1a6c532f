// The zstd encoder (RFC 8878).
//
// A stream begins a frame, and is then equipped with a parser and memory to search in. For each piece of input
// the host asks where to put it, copies it there, which is straight into the history, and has it encoded.
// The host decides what the levels mean: see src/codec/zstd/encoder-levels.ts.
import { MAX_BLOCK_SIZE } from "../format";
import { xxhashDigest, xxhashReset, xxhashUpdate } from "../xxhash64";
import { blocksEnd, putBlocks, putRawBlock } from "./blocks";
import { Alphabet, CODEBOOKS_SIZE, codebookOf } from "./codebook";
import { putFrameHeader } from "./frame";
import { buildPredefinedTables } from "./sequence-tables";
import { LITERALS, tabulateLengths } from "./sequences";
import { CHECKSUM, FRAME_STATE_SIZE, Parser, READ_MARGIN, ZstdStream } from "./stream";

/** The output of many calls can pile up to here, so that the host needs only one array for it. */
export const ZSTD_CODED_SIZE: u32 = 1024 * 1024;
/** With room for one more call. A block is coded before it is known to be too large: up to 50 bits for 4 bytes. */
export const ZSTD_CODED = memory.data(ZSTD_CODED_SIZE + 2 * MAX_BLOCK_SIZE, 64);
/** Takes the input of a stream that only stores, and the start of a dictionary. */
export const ZSTD_STAGE = LITERALS;
export const ZSTD_ONCE_SIZE: u32 = 400 * 1024;
/** Memory for a small input that is compressed whole, in calls that no other stream comes between. */
export const ZSTD_ONCE = memory.data(ZSTD_ONCE_SIZE, 64);

let hasTables = false;
let taken: u32 = 0;

/** The bytes that a stream needs. One that only stores has a `tableLog` of 0. */
export function zstdEncoderSize(tableLog: u32, capacity: u32): u32 {
  return FRAME_STATE_SIZE + (tableLog ? CODEBOOKS_SIZE + (4 << tableLog) + capacity + 2 * READ_MARGIN : 0);
}

/** Starts a frame, whose stream only stores until it is equipped. A negative `contentSize` is unknown. */
export function zstdBegin(stream: ZstdStream, window: u32, contentSize: f64): void {
  stream.window = window;
  stream.contentSize = <i64>contentSize;
  stream.windowLeft = window;
  stream.dictionaryId = 0;
  stream.hasBlocks = false;
  stream.repeat1 = 1;
  stream.repeat2 = 4;
  stream.repeat3 = 8;
  stream.parser = Parser.None;
  xxhashReset(changetype<usize>(stream) + CHECKSUM);
}

/** Carries a frame on in other memory, where it only stores until it is equipped. */
export function zstdMove(from: ZstdStream, to: ZstdStream): void {
  memory.copy(changetype<usize>(to), changetype<usize>(from), FRAME_STATE_SIZE);
  to.parser = Parser.None;
}

/** Gives a stream an empty history of `capacity` bytes. `zstdClearTable` or `zstdInherit` must fill in its table. */
export function zstdEquip(
  stream: ZstdStream,
  parser: Parser,
  hashedBytes: u32,
  rowLog: u32,
  effort: u32,
  tableLog: u32,
  capacity: u32,
): void {
  if (!hasTables) {
    tabulateLengths();
    buildPredefinedTables();
    hasTables = true;
  }
  for (let alphabet = Alphabet.LiteralLengths; alphabet <= Alphabet.Literals; alphabet++) {
    const book = changetype<usize>(codebookOf(stream, alphabet));
    v128.store(book, i8x16.splat(0));
    v128.store(book, i8x16.splat(0), 16);
  }
  stream.parser = parser;
  stream.hashedBytes = hashedBytes;
  stream.rowLog = rowLog;
  stream.effort = effort;
  stream.sequenceLimit = 0;
  stream.table = changetype<usize>(stream) + FRAME_STATE_SIZE + CODEBOOKS_SIZE;
  stream.tableLog = tableLog;
  stream.historyEnd = stream.history = stream.table + (4 << tableLog) + READ_MARGIN;
  stream.historyLimit = stream.history + capacity;
  stream.position = 0;
}

/** Where the next `length` bytes go. They must fit a block, and the history's capacity less a window. */
export function zstdMakeRoom(stream: ZstdStream, length: u32): usize {
  if (!stream.parser) return ZSTD_STAGE;
  if (stream.historyEnd + length > stream.historyLimit) {
    memory.copy(stream.history, stream.historyEnd - stream.window, stream.window);
    stream.historyEnd = stream.history + stream.window;
  }
  return stream.historyEnd;
}

/** Encodes the input to the end of a block, behind the `written` bytes at ZSTD_CODED. Returns the new count. */
export function zstdEncode(stream: ZstdStream, length: u32, isFinal: bool, written: u32): u32 {
  const start = stream.parser ? stream.historyEnd : ZSTD_STAGE;
  const checksum = changetype<usize>(stream) + CHECKSUM;
  let output = ZSTD_CODED + written;
  if (!stream.hasBlocks) output = putFrameHeader(output, stream);
  taken = length;
  if (stream.parser && length) {
    stream.reach = stream.windowLeft < <i32>length ? stream.window : stream.position + length;
    output = putBlocks(output, stream, start, start + length, isFinal);
    taken = <u32>(blocksEnd - start);
    stream.historyEnd += taken;
    stream.position += taken;
  } else output = putRawBlock(output, start, length, isFinal);
  stream.hasBlocks = true;
  stream.windowLeft = max(stream.windowLeft - <i32>taken, 0);
  xxhashUpdate(checksum, start, taken);
  if (isFinal && taken === length) {
    store<u32>(output, xxhashDigest(checksum));
    output += 4;
  }
  return <u32>(output - ZSTD_CODED);
}

/** Bounds the work of each call of an equipped stream. The host must offer the input that a call left again. */
export function zstdLimitSequences(stream: ZstdStream, limit: u32): void {
  stream.sequenceLimit = limit;
}

/** How much input the last `zstdEncode` took. Without a limit, that is all of it. */
export function zstdTaken(): u32 {
  return taken;
}

/** Empties `count` words of an equipped stream's table, from word `first` on. */
export function zstdClearTable(stream: ZstdStream, first: u32, count: u32): void {
  memory.fill(stream.table + (first << 2), 0, count << 2);
}

/** Whether the `length` bytes at `kept` are those at ZSTD_STAGE. Loads up to 15 bytes past them, to no effect. */
export function zstdIsStaged(kept: usize, length: u32): bool {
  for (let offset: u32 = 0; offset < length; offset += 16) {
    const differing = i8x16.bitmask(i8x16.ne(v128.load(kept + offset), v128.load(ZSTD_STAGE + offset)));
    if (differing) return offset + ctz(differing) >= length;
  }
  return true;
}
