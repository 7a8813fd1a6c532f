// The twin of assembly/inflate/status.ts, in the same order.
import { type ErrorCode, HopzipError } from "../errors.js";

export const Status = { NeedsInput: 0, Complete: 1, OutputFull: 2, FirstFault: 3 } as const;

const FAULTS: readonly (readonly [ErrorCode, string])[] = [
  ["WRONG_FORMAT", "the data is not gzip: it does not start with 1f 8b"],
  ["WRONG_FORMAT", 'the data is not in the zlib format ("deflate"): its header is wrong'],
  ["WRONG_FORMAT", "the gzip header names a compression method other than deflate"],
  ["CORRUPT_DATA", "the gzip header sets a reserved flag"],
  ["CHECKSUM_MISMATCH", "the gzip header does not match its checksum"],
  ["HEADER_LIMIT", "the gzip header is longer than maxHeaderLength"],
  ["DICTIONARY_MISSING", "the data was compressed with a dictionary, and none was given"],
  ["DICTIONARY_MISMATCH", "the data was compressed with another dictionary than the one given"],
  ["CORRUPT_DATA", "a block has the reserved type"],
  ["CORRUPT_DATA", "a stored block's length does not match its complement"],
  ["CORRUPT_DATA", "a block lists more symbols than exist"],
  ["CORRUPT_DATA", "a block's code lengths make no valid Huffman code"],
  ["CORRUPT_DATA", "a block has no code for its end"],
  ["CORRUPT_DATA", "a block holds an invalid length or distance code"],
  ["CORRUPT_DATA", "a match reaches back before the start of the data"],
  ["CHECKSUM_MISMATCH", "the data does not match its checksum"],
  ["LENGTH_MISMATCH", "the data does not have the length that its gzip trailer gives"],
  ["TRAILING_DATA", "other bytes follow the end of the compressed data"],
];

export function faultOf(status: number): HopzipError | undefined {
  if (status < Status.FirstFault) return undefined;
  const [code, message] = FAULTS[status - Status.FirstFault] as (typeof FAULTS)[number];
  return new HopzipError(code, message);
}
