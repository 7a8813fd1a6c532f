import { type Bytes, type Input, toBytes } from "./bytes.js";
import { type CompressOptions, encodeSettings, engineFor } from "./options.js";

/**
 * Compresses a whole input.
 * @example
 * const gzipped = compress(new TextEncoder().encode("hello"), { level: 9 });
 */
export function compress(data: Input, options: CompressOptions = {}): Bytes {
  const bytes = toBytes(data);
  return engineFor(options).compress(bytes, encodeSettings(options));
}
