import { EMPTY } from "../bytes.js";
import { getCore } from "../core.js";
import type { Engine } from "../engine.js";
import { HopzipError } from "../errors.js";
import { declaredWindow, ZstdDecoder } from "./decoder.js";

function refuseToEncode(): never {
  throw new HopzipError("INVALID_OPTION", 'the format "zstd" can only be decompressed');
}

export const zstdEngine: Engine = {
  takesDictionary: true,
  flushTail: EMPTY,
  compress: refuseToEncode,
  decompress: ZstdDecoder.decodeWhole,
  openEncoder: refuseToEncode,
  openDecoder: (settings) => new ZstdDecoder(settings),
  windowOf: declaredWindow,
  decoderSize: (window) => getCore().exports.zstdDecoderSize(window),
};
