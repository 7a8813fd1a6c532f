// The twin of assembly/zstd/decode/status.ts, in the same order.
import { type ErrorCode, HopzipError } from "../errors.js";

export const Status = {
  NeedsInput: 0,
  OutputFull: 1,
  NeedsMemory: 2,
  NeedsDraining: 3,
  NotZstd: 4,
} as const;

const FAULTS: readonly (readonly [ErrorCode, string])[] = [
  ["WRONG_FORMAT", "the data is not zstd: it does not start with 28 b5 2f fd"],
  ["CORRUPT_DATA", "the frame header sets a reserved flag"],
  ["CORRUPT_DATA", "a frame has no checksum, and one is required here"],
  ["HEADER_LIMIT", "the frame header asks for a larger window than maxWindowSize"],
  ["DICTIONARY_MISSING", "the data was compressed with a dictionary, and none was given"],
  ["DICTIONARY_MISMATCH", "the data was compressed with another dictionary than the one given"],
  ["CORRUPT_DATA", "a block has the reserved type"],
  ["CORRUPT_DATA", "a block is larger than its frame allows"],
  ["CORRUPT_DATA", "a block's literals do not match their stated size"],
  ["CORRUPT_DATA", "a block's literals have no valid Huffman code"],
  ["CORRUPT_DATA", "a block's Huffman code is longer than 11 bits"],
  ["CORRUPT_DATA", "a block's sequences have no valid table"],
  ["CORRUPT_DATA", "a block ends within the description of a table"],
  ["CORRUPT_DATA", "a block's sequences do not match its size or its literals"],
  ["CORRUPT_DATA", "a match has an offset of 0, or one beyond the window"],
  ["CORRUPT_DATA", "a match reaches back before the start of the data; a dictionary may be missing"],
  ["CHECKSUM_MISMATCH", "the data does not match its checksum"],
  ["LENGTH_MISMATCH", "the data does not have the length that its frame header gives"],
  ["TRAILING_DATA", "other bytes follow the end of the compressed data"],
];

/** For a status from `NotZstd` on. */
export function faultOf(status: number): HopzipError {
  const [code, message] = FAULTS[status - Status.NotZstd] as (typeof FAULTS)[number];
  return new HopzipError(code, message);
}
