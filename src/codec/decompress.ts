import { type Bytes, type Input, toBytes } from "./bytes.js";
import { type DecompressOptions, decodeSettings, engineFor } from "./options.js";

const DEFAULT_MAX_OUTPUT_LENGTH = 256 * 1024 * 1024;

/**
 * Decompresses a whole input, of at most `maxOutputLength` bytes (256 MiB by default).
 * @throws HopzipError if the data is damaged, cut short, in another format or past the limit.
 * @example
 * const text = new TextDecoder().decode(decompress(gzipped));
 */
export function decompress(data: Input, options: DecompressOptions = {}): Bytes {
  const bytes = toBytes(data);
  return engineFor(options).decompress(bytes, decodeSettings(options, DEFAULT_MAX_OUTPUT_LENGTH));
}
