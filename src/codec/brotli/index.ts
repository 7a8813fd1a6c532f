import { EMPTY } from "../bytes.js";
import type { Engine } from "../engine.js";
import { brotliEncoderSize, encodeBrotli, openBrotliEncoder } from "./encoder.js";

function unwritten(): never {
  throw new Error("the brotli decoder is not written yet");
}

export const brotliEngine: Engine = {
  takesDictionary: false,
  flushTail: EMPTY,
  compress: encodeBrotli,
  decompress: unwritten,
  openEncoder: openBrotliEncoder,
  encoderSize: brotliEncoderSize,
  openDecoder: unwritten,
  windowOf: unwritten,
  decoderSize: unwritten,
};

/** In the build, formats.ts gets this through the "#brotli" import, which gives browsers absent.ts instead. */
export function builtInBrotli(): Engine | undefined {
  return brotliEngine;
}
