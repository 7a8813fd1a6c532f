import { afterEach, describe, expect, it } from "vitest";
import { compressWhole, decompressWhole, openCompressor } from "../../src/coding/coders.js";
import { rawDictionaryCoding } from "../../src/coding/codings.js";
import {
  Compressor,
  codecMemory,
  compress,
  decompress,
  dictionaryCoding,
  setCodecMemoryLimit,
} from "../../src/index.js";
import { codeOf, same, sample } from "../codec/support.js";
import { makeRandom } from "../fuzz/random.js";
import { oddDictionary } from "../fuzz/zstd/frames.js";
import { NATIVE_ZSTD, nativeDecompress } from "../support/native-zstd.js";
import { describeWith } from "../support/needs.js";

const KIB = 1024;
const zstd = { format: "zstd" };
const damaged = Buffer.concat([Buffer.from("37a430ec", "hex"), sample(3000)]);
const { limit } = codecMemory();

describe("a damaged dictionary", () => {
  it.each([
    ["dictionaryCoding", () => dictionaryCoding(damaged, zstd)],
    ["compress", () => compress(sample(9), { ...zstd, dictionary: damaged })],
    ["compress at level 0", () => compress(sample(9), { ...zstd, level: 0, dictionary: damaged })],
    ["a Compressor at level 0", () => new Compressor({ ...zstd, level: 0, dictionary: damaged })],
  ])("is refused by %s", (_, give) => {
    expect(codeOf(give)).toBe("INVALID_OPTION");
  });

  it("is plain bytes to deflate and to dcz", () => {
    const body = damaged.subarray(0, 2000);
    for (const coding of [dictionaryCoding(damaged), rawDictionaryCoding(damaged)]) {
      const compressed = compressWhole(coding, body);
      expect(compressed.length).toBeLessThan(60);
      expect(same(decompressWhole(coding, compressed, {}), body)).toBe(true);
    }
  });
});

it.each([0, 15, 16, 131_071, 131_072, 140_002])(
  "compress sees a change of its dictionary's byte %i",
  (at) => {
    const first = makeRandom(1).bytes(140_003);
    const dictionary = first.with(at, first[at] ^ 1);
    const data = first.subarray(Math.max(0, at - 100), at + 100);
    compress(data, { ...zstd, dictionary: first });
    const frame = compress(data, { ...zstd, dictionary });
    expect(same(decompress(frame, { ...zstd, dictionary }), data)).toBe(true);
  },
);

describeWith([NATIVE_ZSTD], "a zstd dictionary coding", () => {
  const dictionary = makeRandom(2).bytes(1024 * KIB);
  const coding = dictionaryCoding(dictionary, zstd);

  it.each([1, 3, 5, 9])("uses all of 1 MiB at level %i, however narrow the window", (level) => {
    for (const offset of [0, 500 * KIB, 1023 * KIB]) {
      const body = dictionary.subarray(offset, offset + 500);
      const stream = openCompressor(coding, level, 32 * KIB);
      const streamed = Buffer.concat([stream.flush(sample(1)), stream.finish(body)]);
      expect(streamed.length).toBeLessThan(60);
      expect(same(nativeDecompress(streamed, { dictionary }).subarray(1), body)).toBe(true);
      expect(compressWhole(coding, body, level).length).toBeLessThan(60);
    }
  });

  it.each([1, 5])("leaves the dictionary behind at level %i, once the window is full", (level) => {
    const stream = openCompressor(coding, level, 32 * KIB);
    const bodies = Array.from({ length: 100 }, (_, i) => dictionary.subarray(i * 2000, i * 2000 + KIB));
    const pieces = bodies.map((body) => stream.flush(body));
    expect(pieces.findIndex(({ length }) => length > KIB)).toBe(32);
    const frame = Buffer.concat([...pieces, stream.finish()]);
    expect(same(decompressWhole(coding, frame, {}), Buffer.concat(bodies))).toBe(true);
  });

  it("takes a trained dictionary whose Huffman code has 12 bits", () => {
    for (let seed = 0; seed < 40; seed++) {
      const bytes = Buffer.from(oddDictionary(makeRandom(seed), 12).bytes);
      const body = sample(100 * seed);
      const frame = compressWhole(dictionaryCoding(bytes, zstd), body);
      expect(same(nativeDecompress(frame, { dictionary: bytes }), body)).toBe(true);
    }
  });
});

describe("a prepared dictionary", () => {
  const body = sample(1000);
  afterEach(() => setCodecMemoryLimit(limit));

  it("counts in the budget, once", () => {
    const coding = rawDictionaryCoding(sample(64 * KIB));
    const before = codecMemory().used;
    compressWhole(coding, body);
    const after = codecMemory().used;
    expect(after - before).toBeGreaterThan(64 * KIB);
    compressWhole(coding, body);
    expect(codecMemory().used).toBe(after);
  });

  it("is not kept if the budget has no room, and the bytes are the same", () => {
    const coding = rawDictionaryCoding(sample(64 * KIB));
    const before = codecMemory().used;
    setCodecMemoryLimit(0);
    const unprepared = compressWhole(coding, body);
    expect(codecMemory().used).toBe(before);
    setCodecMemoryLimit(limit);
    expect(same(unprepared, compressWhole(coding, body))).toBe(true);
  });
});
