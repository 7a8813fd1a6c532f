// The memory of one stream: its fields, its checksum, its four codebooks, its hash table and its history.
// All else is scratch that every stream shares, since calls never overlap.
import { XXHASH_STATE_SIZE } from "../xxhash64";

export enum Parser {
  /** Stores its input, and has neither codebooks nor a table nor a history. */
  None,
  Quick,
  Thorough,
  Rows,
}

@unmanaged
export class ZstdStream {
  /** The Window_Size of the frame. */
  window: u32;
  /** The farthest that a match in the input in hand may reach. */
  reach: u32;
  /** How much more input the window holds. Within it, all of a dictionary is in reach (RFC 8878, 5). */
  windowLeft: i32;
  dictionaryId: u32;
  /** Negative if it is not known. */
  contentSize: i64;
  /** The frame's header goes out with its first block. */
  hasBlocks: bool;
  /** The three repeat offsets, as the decoder has them. */
  repeat1: u32;
  repeat2: u32;
  repeat3: u32;

  parser: Parser;
  hashedBytes: u32;
  /** A row of the table has 2^rowLog words. */
  rowLog: u32;
  /** For rows, the most searches for a match. */
  effort: u32;
  /** If not 0, a call takes only its first block's input, and that block ends at about this many sequences. */
  sequenceLimit: u32;
  table: usize;
  /** The table has 2^tableLog words. */
  tableLog: u32;
  history: usize;
  /** Where the next input goes. */
  historyEnd: usize;
  historyLimit: usize;
  /** The position of the next input in the stream, modulo 2^32. */
  position: u32;
}

export const CHECKSUM: u32 = (offsetof<ZstdStream>() + 7) & ~7;
/** All that a stream needs to store its input. Codebooks follow. */
export const FRAME_STATE_SIZE: u32 = (CHECKSUM + XXHASH_STATE_SIZE + 63) & ~63;
/** Vector loads run this far past either end of the history. What they find there never reaches the output. */
export const READ_MARGIN: u32 = 64;
