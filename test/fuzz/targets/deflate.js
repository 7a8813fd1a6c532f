// Any data, level, dictionary and pattern of writes and flushes must come back whole through node:zlib.
import assert from "node:assert/strict";
import zlib from "node:zlib";
import { openCompressor } from "../../../dist/src/coding/coders.js";
import { DEFLATE } from "../../../dist/src/coding/codings.js";
import { Compressor, codecMemory, compress, setCodecMemoryLimit } from "../../../dist/src/index.js";
import { sampleData } from "../samples.js";

export const weight = 3;

export default function fuzzDeflate(random) {
  const sample = sampleData(
    random,
    random.int(random.chance(0.005) ? 400_000 : random.pick([10, 300, 5000])),
  );
  const dictionaryLength = random.chance(0.3) ? random.int(sample.length) : 0;
  const dictionary = dictionaryLength > 0 ? sample.subarray(0, dictionaryLength) : undefined;
  const data = sample.subarray(dictionaryLength);
  const options = { format: "deflate", level: random.int(10), dictionary };

  // A connection's stream starts with the small encoder, and moves up on the way if the budget lets it.
  const isBudgeted = random.chance(0.5);
  const { used, limit } = codecMemory();
  setCodecMemoryLimit(used * 2 + random.pick([30_000, 1e9]));
  const coding = { ...DEFLATE, dictionary: dictionary && { bytes: dictionary } };
  const compressor = isBudgeted ? openCompressor(coding, options.level) : new Compressor(options);
  const pieces = random.split(data).map((chunk) => compressor[random.pick(["write", "flush"])](chunk));
  setCodecMemoryLimit(limit);
  for (const coded of [Buffer.concat([...pieces, compressor.finish()]), compress(data, options)]) {
    assert.ok(zlib.inflateSync(coded, { dictionary }).equals(data), "the bytes differ");
  }
}
