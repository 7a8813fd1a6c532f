import type { Compressor } from "./compressor.js";
import { slicesOf } from "./held-input.js";
import type { PieceCodec } from "./web-streams-pair.js";

export * from "../web/compression-streams.js";

const SLICE_LENGTH = 128 * 1024;

export function compressorCodec(compressor: Compressor, flushEachWrite: boolean): PieceCodec {
  return {
    *write(bytes) {
      for (const [slice, isLast] of slicesOf(bytes, SLICE_LENGTH)) {
        yield flushEachWrite && isLast ? compressor.flush(slice) : compressor.write(slice);
      }
    },
    finish: () => [compressor.finish()],
    dispose: () => compressor.dispose(),
  };
}
