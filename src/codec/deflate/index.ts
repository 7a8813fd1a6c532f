import { getCore } from "../core.js";
import type { Engine } from "../engine.js";
import { Deflater, deflateWhole } from "./deflater.js";
import { Inflater, inflateWhole } from "./inflater.js";
import { Wrapper } from "./wrapper.js";

export { Wrapper };

const WINDOW = 32 * 1024;
/** An empty stored block, less its first bits. */
const FLUSH_TAIL = Uint8Array.of(0x00, 0x00, 0xff, 0xff);

export function deflateEngine(wrapper: Wrapper): Engine {
  return {
    takesDictionary: wrapper !== Wrapper.Gzip,
    flushTail: FLUSH_TAIL,
    compress: (data, settings) => deflateWhole(wrapper, data, settings),
    decompress: (data, settings) => inflateWhole(wrapper, data, settings),
    openEncoder: (settings) => new Deflater(wrapper, settings),
    openDecoder: (settings) => new Inflater(wrapper, settings),
    windowOf: () => WINDOW,
    decoderSize: () => getCore().exports.INFLATE_CONTEXT_SIZE,
  };
}
