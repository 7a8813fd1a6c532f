// The memory that all streams use in turn. Nothing in it has to outlast a block.
import { BLOCK_HEADER_SIZE, MAX_BLOCK_SIZE, MIN_MATCH } from "../format";

/** How far a copy may read or write past its end. */
export const OVERSHOOT: u32 = 96;
/** The host may add the next block's header to a block. */
const INPUT_SIZE: u32 = MAX_BLOCK_SIZE + BLOCK_HEADER_SIZE;

// The hot loops check their sources only at the end of a block. Until then, a damaged one can read back from the
// input by 89 bits a sequence, and on from its literals by a block. The margins keep that within this memory.
const MARGIN_BEFORE: u32 = (MAX_BLOCK_SIZE / MIN_MATCH) * 12;
const MARGIN_AFTER: u32 = MAX_BLOCK_SIZE + OVERSHOOT;
/** Decoded literals lie in the first margin. */
export const LITERALS = memory.data(MARGIN_BEFORE + INPUT_SIZE + MARGIN_AFTER, 64);
export const INPUT = LITERALS + MARGIN_BEFORE;

/** A block whose headers and literals have been read, and that is still to be written to the history. */
@unmanaged
class PendingBlock {
  /** How many bytes it decodes to. Where it has sequences, this is a guess until it is written. */
  size: u32;
  literals: usize;
  literalCount: u32;
  sequenceCount: u32;
  sequencesLeft: u32;
  /** Where the sequences' bits start and should end. */
  firstPosition: u32;
  lastPosition: u32;

  /** Its output must not pass this. */
  limit: usize;
  maxOffset: u32;
  /** A match from here on is within both `maxOffset` and `start`, so one test serves most. */
  floor: usize;
  /** Matches reach back to `start`, and from there on into the `olderSize` bytes before `olderEnd`. */
  start: usize;
  olderEnd: usize;
  olderSize: u32;
}

export const block = changetype<PendingBlock>(memory.data(offsetof<PendingBlock>(), 16));
/** A word for each of a sequence's three codes. */
export const FIRST_STATES = memory.data(3 * 4, 4);

// Bit streams are read backwards. A position counts bits from address 7, so an eighth of it is the address of
// the eight bytes that end with the next bit.

/** The position of a stream that has been used up. @inline */
export function bottomOfStream(start: usize): u32 {
  return ((<u32>start - 7) << 3) - 1;
}

/** The last byte's top set bit is padding. The caller refuses a zero byte. @inline */
export function topOfStream(end: usize): u32 {
  return bottomOfStream(end) + 23 - clz(<u32>load<u8>(end - 1));
}

/** The next bits, the first on top. At least 57 are true. @inline */
export function bitsBelow(position: u32): u64 {
  return load<u64>(position >> 3) << (~position & 7);
}
