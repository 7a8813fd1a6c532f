// The options of the codec's functions, for checkSpelling.
import { optionNames } from "./spelling.js";

export const COMPRESS_OPTIONS = optionNames("format", "dictionary", "level");
export const COMPRESS_STREAM_OPTIONS = { ...COMPRESS_OPTIONS, ...optionNames("flushEachWrite") };

export const DECOMPRESS_OPTIONS = optionNames(
  "format",
  "dictionary",
  "maxOutputLength",
  "maxHeaderLength",
  "maxWindowSize",
  "multiMember",
);
export const DECOMPRESS_STREAM_OPTIONS = { ...DECOMPRESS_OPTIONS, ...optionNames("ignoreTrailingData") };
