// The other implementations of brotli: Node's own, and the Rust library compiled to WebAssembly.
import zlib from "node:zlib";
import { BASELINE, type Codec, chunkSizeFor } from "./codecs.js";
import { ifInstalled } from "./installed.js";

const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_SIZE_HINT } = zlib.constants;

export const NODE_BROTLI: Codec = {
  name: BASELINE,
  compress: (data, level, room) =>
    zlib.brotliCompressSync(data, {
      params: { [BROTLI_PARAM_QUALITY]: level, [BROTLI_PARAM_SIZE_HINT]: data.length },
      ...chunkSizeFor(room),
    }),
  decompress: (data, room) => zlib.brotliDecompressSync(data, chunkSizeFor(room)),
};

export function brotliWasm(): Codec | undefined {
  const port = ifInstalled<typeof import("brotli-wasm")>("brotli-wasm");
  return (
    port && {
      name: "brotli-wasm",
      compress: (data, quality) => port.compress(data, { quality }),
      decompress: (data) => port.decompress(data),
    }
  );
}
