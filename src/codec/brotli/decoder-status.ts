// The twin of assembly/brotli/decode/status.ts, in the same order.
import { type ErrorCode, HopzipError } from "../errors.js";

export const BrotliStatus = {
  NeedsInput: 0,
  Complete: 1,
  OutputFull: 2,
  NeedsHistory: 3,
  NeedsTables: 4,
  FirstFault: 5,
} as const;

const FAULTS: readonly (readonly [ErrorCode, string])[] = [
  ["WRONG_FORMAT", "the data is not brotli, or has a window of over 16 MiB, which RFC 7932 does not allow"],
  ["HEADER_LIMIT", "the data and its window are both larger than maxWindowSize"],
  ["CORRUPT_DATA", "a brotli meta-block has an invalid header"],
  ["CORRUPT_DATA", "the padding of a brotli meta-block is not zero"],
  ["CORRUPT_DATA", "a brotli meta-block describes no valid Huffman code"],
  ["CORRUPT_DATA", "a run passes the end of a brotli context map"],
  ["CORRUPT_DATA", "a brotli meta-block holds more than its header says"],
  ["CORRUPT_DATA", "a brotli match has a distance of 0 or less"],
  [
    "CORRUPT_DATA",
    "a brotli match reaches back before the start of the data, and is no word of the dictionary",
  ],
  ["TRAILING_DATA", "other bytes follow the end of the compressed data"],
];

export function brotliFaultOf(status: number): HopzipError | undefined {
  if (status < BrotliStatus.FirstFault) return undefined;
  const [code, message] = FAULTS[status - BrotliStatus.FirstFault] as (typeof FAULTS)[number];
  return new HopzipError(code, message);
}
