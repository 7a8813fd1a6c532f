import type { Bytes } from "../bytes.js";
import type { Encoder, EncodeSettings } from "../engine.js";

export function encodeBrotli(_data: Uint8Array, _settings: EncodeSettings): Bytes {
  throw new Error("the brotli encoder is not written yet");
}

export function openBrotliEncoder(_settings: EncodeSettings): Encoder {
  throw new Error("the brotli encoder is not written yet");
}

export function brotliEncoderSize(_settings: EncodeSettings): number {
  throw new Error("the brotli encoder is not written yet");
}
