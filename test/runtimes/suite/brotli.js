// There is no import of "hopzip/brotli" here: only the browser's host adds one.
import {
  CompressionStream,
  Compressor,
  codecMemory,
  compress,
  DecompressionStream,
  Decompressor,
  decompress,
} from "hopzip";
import {
  bytesOf,
  equal,
  failure,
  join,
  noise,
  ok,
  sameBytes,
  split,
  TEXT,
  textOf,
  through,
} from "./support.js";

const BROTLI = { format: "brotli" };
/** It repeats nothing, so only the static dictionary can shorten it. */
export const SENTENCE =
  "The government of the United States published information about international education.";

async function nativeSentence(origin) {
  return new Uint8Array(await (await fetch(`${origin}/sentence.br`)).arrayBuffer());
}

export default {
  async "reads what native brotli wrote, whole and byte by byte"({ origin }) {
    const stream = await nativeSentence(origin);
    ok(stream.length < SENTENCE.length / 2, "it uses the dictionary");
    equal(textOf(decompress(stream, BROTLI)), SENTENCE);
    const decompressor = new Decompressor(BROTLI);
    const pieces = split(stream, 1).flatMap((byte) => [...decompressor.write(byte)]);
    equal(textOf(join([...pieces, ...decompressor.finish()])), SENTENCE);
  },

  "reads back every level"() {
    const data = join([bytesOf(SENTENCE + TEXT), noise(20_000), new Uint8Array(70_000)]);
    for (const level of Array(10).keys())
      sameBytes(decompress(compress(data, { ...BROTLI, level }), BROTLI), data);
  },

  "flushes, counts its memory, and gives it back"() {
    const before = codecMemory().used;
    const decompressor = new Decompressor(BROTLI);
    const compressor = new Compressor(BROTLI);
    for (const text of split(bytesOf(TEXT), 9000))
      sameBytes(join([...decompressor.write(compressor.flush(text))]), text);
    ok(codecMemory().used > before + TEXT.length, "the history is counted");
    equal([[...decompressor.finish(compressor.finish())], codecMemory().used], [[], before]);
  },

  async "runs through the web streams"() {
    const stream = await through(split(bytesOf(TEXT), 5000), new CompressionStream("brotli"));
    equal(textOf(await through(split(stream, 700), new DecompressionStream("brotli"))), TEXT);
  },

  async "refuses a stream that is cut or goes on, by its code"({ origin }) {
    const stream = await nativeSentence(origin);
    equal((await failure(() => decompress(stream.subarray(0, -1), BROTLI))).code, "TRUNCATED");
    equal((await failure(() => decompress(join([stream, stream]), BROTLI))).code, "TRAILING_DATA");
  },
};
