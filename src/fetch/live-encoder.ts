import { type Compressor, rest } from "../codec/compressor.js";
import { compressorCodec } from "../codec/web-streams.js";
import { CodecPair } from "../codec/web-streams-pair.js";
import { Timer } from "../coding/timer.js";

/** Codes a body that is still being written. Each chunk goes out at once, and silence frees the encoder. */
export function liveEncoder(compressor: Compressor, idleTimeout: number): CodecPair {
  const codec = compressorCodec(compressor, true);
  const silence = new Timer(idleTimeout, () => rest(compressor));
  silence.start();
  return new CodecPair({
    *write(bytes) {
      silence.stop();
      yield* codec.write(bytes);
      silence.start();
    },
    finish: codec.finish,
    dispose() {
      silence.stop();
      codec.dispose();
    },
  });
}
