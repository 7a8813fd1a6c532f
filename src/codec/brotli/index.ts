import { EMPTY } from "../bytes.js";
import type { Engine } from "../engine.js";
import { BrotliDecoder, decodeBrotli } from "./decoder.js";
import { brotliEncoderSize, encodeBrotli, openBrotliEncoder } from "./encoder.js";

const MAX_BROTLI_WINDOW = 0x1000000;
/** With 256 codes of each kind, and room to grow. */
const MAX_BROTLI_TABLES = 0x600000;

export const brotliEngine: Engine = {
  takesDictionary: false,
  flushTail: EMPTY,
  compress: encodeBrotli,
  decompress: decodeBrotli,
  openEncoder: openBrotliEncoder,
  encoderSize: brotliEncoderSize,
  openDecoder: (settings) => new BrotliDecoder(settings),
  windowOf: () => MAX_BROTLI_WINDOW,
  decoderSize: (window) => window + MAX_BROTLI_TABLES,
  defaultMaxWindowSize: MAX_BROTLI_WINDOW,
};

/** In the build, formats.ts gets this through the "#brotli" import, which gives browsers absent.ts instead. */
export function builtInBrotli(): Engine | undefined {
  return brotliEngine;
}
