// The memory that all streams use in turn. Nothing in it has to outlast a block.
import { BLOCK_HEADER_SIZE, MAX_BLOCK_SIZE, MIN_MATCH } from "../format";

/** How far a copy may read or write past its end. */
export const OVERSHOOT: u32 = 64;
const MAX_SEQUENCES: u32 = MAX_BLOCK_SIZE / MIN_MATCH;
/** The host may add the next block's header to a block. */
const INPUT_SIZE: u32 = MAX_BLOCK_SIZE + BLOCK_HEADER_SIZE;

/** A word for each sequence, and a vector of zeros after the last. */
const COLUMN_SIZE: u32 = (4 * MAX_SEQUENCES + 16 + 63) & ~63;
const LITERALS_SIZE: u32 = MAX_BLOCK_SIZE + OVERSHOOT;

// Bit streams are read backwards, and checked only at their end. A damaged one can run 89 bits a sequence
// past its start. The input comes last, so that even this stays within the scratch memory.
export const OFFSETS = memory.data(3 * COLUMN_SIZE + LITERALS_SIZE + INPUT_SIZE + OVERSHOOT, 64);
export const LITERAL_LENGTHS = OFFSETS + COLUMN_SIZE;
export const MATCH_LENGTHS = LITERAL_LENGTHS + COLUMN_SIZE;
export const LITERALS = MATCH_LENGTHS + COLUMN_SIZE;
export const INPUT = LITERALS + LITERALS_SIZE;

/** A block that has been read, and is still to be written to the history. */
@unmanaged
class Block {
  /** How many bytes it decodes to. */
  size: u32;
  literals: usize;
  literalCount: u32;
  sequenceCount: u32;
}

export const block = changetype<Block>(memory.data(offsetof<Block>(), 16));

/**
 * The bit position just above the first bit to read of the backward stream that ends at `end`.
 * Positions count from address 0. The last byte's top set bit is padding; the caller refuses a zero byte.
 * @inline
 */
export function topOfStream(end: usize): u32 {
  return ((<u32>end) << 3) + 23 - clz(<u32>load<u8>(end - 1));
}

/** The bits below a position, the nearest on top. At least 56 are true. @inline */
export function bitsBelow(position: u32): u64 {
  return load<u64>((position >> 3) - 7) << (8 - (position & 7));
}
