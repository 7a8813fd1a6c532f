// What RFC 8878 fixes, for both directions.

export const FRAME_MAGIC: u32 = 0xfd2fb528;
/** A skippable frame's magic number is this, with any low four bits. */
export const SKIPPABLE_MAGIC: u32 = 0x184d2a50;
export const DICTIONARY_MAGIC: u32 = 0xec30a437;

// The frame header's descriptor. Its top two bits size the content size, and its low two the dictionary id.
export const SINGLE_SEGMENT: u32 = 0x20;
export const RESERVED_FLAG: u32 = 0x08;
export const HAS_CHECKSUM: u32 = 0x04;
export const MIN_WINDOW_LOG: u32 = 10;

export const BLOCK_HEADER_SIZE: u32 = 3;
/** A block is also no larger than the window. */
export const MAX_BLOCK_SIZE: u32 = 128 * 1024;

export enum BlockKind {
  Raw,
  Rle,
  Compressed,
}

export enum LiteralsKind {
  Raw,
  Rle,
  Compressed,
  /** Compressed with the last Huffman code. */
  Treeless,
}

/** How a block gives the table for one of a sequence's three codes. */
export enum TableMode {
  Predefined,
  Rle,
  Compressed,
  Repeat,
}

export const MIN_MATCH: u32 = 3;
export const MAX_HUFFMAN_BITS: u32 = 11;
export const MIN_ACCURACY_LOG: u32 = 5;
export const MAX_WEIGHTS_LOG: u32 = 6;
/** A count of sequences from here on takes three bytes. */
export const LONG_SEQUENCE_COUNT: u32 = 0x7f00;

export const LITERAL_LENGTH_CODES: u32 = 36;
export const MATCH_LENGTH_CODES: u32 = 53;
export const OFFSET_CODES: u32 = 32;
export const MAX_LITERAL_LENGTH_LOG: u32 = 9;
export const MAX_MATCH_LENGTH_LOG: u32 = 9;
export const MAX_OFFSET_LOG: u32 = 8;

// The extra bits of each code, as bytes. A code's baseline follows on from the range of the code before it,
// starting at 0 for literal lengths and at MIN_MATCH for match lengths. Offset code N has N bits on top of 2^N.
export const LITERAL_LENGTH_BITS = memory.data<u8>([
  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 3, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14,
  15, 16,
]);
export const MATCH_LENGTH_BITS = memory.data<u8>([
  0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1,
  2, 2, 3, 3, 4, 4, 5, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16,
]);

// The predefined distributions, as 16-bit counts. -1 stands for "less than one", and takes one state.
export const DEFAULT_LITERAL_LENGTH_LOG: u32 = 6;
export const DEFAULT_LITERAL_LENGTH_COUNTS = memory.data<i16>([
  4, 3, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3, 2, 1, 1, 1, 1, 1, -1, -1, -1,
  -1,
]);
export const DEFAULT_MATCH_LENGTH_LOG: u32 = 6;
export const DEFAULT_MATCH_LENGTH_COUNTS = memory.data<i16>([
  1, 4, 3, 2, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1,
  1, 1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1, -1, -1,
]);
export const DEFAULT_OFFSET_LOG: u32 = 5;
export const DEFAULT_OFFSET_CODES: u32 = 29;
export const DEFAULT_OFFSET_COUNTS = memory.data<i16>([
  1, 1, 1, 1, 1, 1, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1,
]);
