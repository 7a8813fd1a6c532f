import { getCore } from "./core.js";

/** The CRC-32 of gzip. */
export function crc32(bytes: Uint8Array): number {
  const core = getCore();
  const { DEFLATE_INPUT, DEFLATE_INPUT_SIZE } = core.exports;
  let crc = 0;
  for (let offset = 0; offset < bytes.length; offset += DEFLATE_INPUT_SIZE) {
    crc = core.exports.crc32(
      crc,
      DEFLATE_INPUT,
      core.copyIn(DEFLATE_INPUT, bytes, offset, DEFLATE_INPUT_SIZE),
    );
  }
  return crc >>> 0;
}
