// The memory of one stream: its fields, its history, its chain links and its hash table.
// All else is scratch that every stream shares, since calls never overlap.
import { Format, WINDOW_SIZE } from "../format";

@unmanaged
export class Stream {
  format: Format;
  level: u32;
  /** Picks a byte offset into the hash table. */
  hashMask: u32;
  /** Whether its memory ends after SMALL_HISTORY_CAPACITY bytes of history. See history.ts. */
  isSmall: bool;
  hasHeader: bool;
  hasDictionary: bool;
  dictionaryId: u32;
  checksum: u32;
  /** Of the input, modulo 2^32. */
  length: u32;
  /** Output bits that did not fill a byte. */
  bits: u32;
  bitCount: u32;
  historyLength: u32;
  /** Added to an address in the current input, gives its position in the stream, modulo 2^32. */
  bias: u32;
  /** The first position that is not in the tables. */
  indexed: u32;
  /** The position of the next byte of input. */
  position: u32;
}

/** Short writes are appended to the history where it lies, which saves copying it out and back. */
export const HISTORY_CAPACITY: u32 = WINDOW_SIZE + 12288;
/** Vector loads run this far past the input. What they find there never reaches the output. */
export const READ_MARGIN: u32 = 64;

export const HISTORY: u32 = 64;
export const LINKS: u32 = HISTORY + HISTORY_CAPACITY + READ_MARGIN;
export const CHAIN_HEADS: u32 = LINKS + WINDOW_SIZE * 2;
/** Level 1 has no links, so its table takes their place. */
export const RECENT: u32 = LINKS;

/** Ten thousand small streams fit in the encoders' share of the default budget. */
export const DEFLATE_SMALL_SIZE: u32 = 19 << 10;
export const SMALL_HISTORY_CAPACITY: u32 = DEFLATE_SMALL_SIZE - HISTORY;

/** @inline */
export function addressOf(stream: Stream): usize {
  return changetype<usize>(stream);
}

export function hashTableOffset(level: u32): u32 {
  return level === 1 ? RECENT : CHAIN_HEADS;
}
