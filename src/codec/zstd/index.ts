import { EMPTY } from "../bytes.js";
import { getCore } from "../core.js";
import type { Engine } from "../engine.js";
import { declaredWindow, ZstdDecoder } from "./decoder.js";
import { encoderSize, encodeWhole, ZstdEncoder } from "./encoder.js";

export const zstdEngine: Engine = {
  takesDictionary: true,
  flushTail: EMPTY,
  compress: encodeWhole,
  decompress: ZstdDecoder.decodeWhole,
  openEncoder: (settings) => new ZstdEncoder(settings),
  encoderSize,
  openDecoder: (settings) => new ZstdDecoder(settings),
  windowOf: declaredWindow,
  decoderSize: (window) => getCore().exports.zstdDecoderSize(window),
};
