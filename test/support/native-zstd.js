// Native zstd 1.5.7, as the oracle of the tests. It comes from a prebuilt addon, because Node 20's zlib has none.
import { createRequire } from "node:module";

const ADDON = "@toondepauw/node-zstd";
const require = createRequire(import.meta.url);

function loadAddon() {
  try {
    return require(ADDON);
  } catch {
    return undefined;
  }
}

const addon = loadAddon();
const asBuffer = (bytes) => bytes && Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/** What to give `describeWith`. The addon is not built for every platform. */
export const NATIVE_ZSTD = addon
  ? require.resolve(ADDON)
  : `${ADDON}/for-${process.platform}-${process.arch}`;

/** One frame, with no checksum. The dictionary may be raw or trained. */
export function nativeCompress(data, { level = 3, dictionary } = {}) {
  return new addon.Encoder(level, asBuffer(dictionary)).encodeSync(asBuffer(data));
}

const plainDecoder = addon && new addon.Decoder();

/** Decodes one frame or more. Throws if they are damaged or cut short. A damaged dictionary ends the process. */
export function nativeDecompress(frames, { dictionary } = {}) {
  return (dictionary ? new addon.Decoder(asBuffer(dictionary)) : plainDecoder).decodeSync(asBuffer(frames));
}
