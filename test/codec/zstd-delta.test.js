import { afterEach, describe, expect, it } from "vitest";
import { encodeDelta } from "../../src/codec/zstd/encoder-delta.js";
import { windowOf } from "../../src/coding/coders.js";
import { ZSTD } from "../../src/coding/codings.js";
import { codecMemory, decompress, setCodecMemoryLimit } from "../../src/index.js";
import { makeRandom } from "../fuzz/random.js";
import { NATIVE_ZSTD, nativeDecompress } from "../support/native-zstd.js";
import { describeWith } from "../support/needs.js";
import { codeOf, same, sample } from "./support.js";

const MIB = 1 << 20;
const { limit } = codecMemory();

function deltaOf(dictionary, body) {
  const steps = encodeDelta(dictionary, body);
  for (let count = 1; ; count++) {
    const { done, value } = steps.next();
    if (done) return { frame: value, count };
  }
}

function noise(length) {
  const words = new Uint32Array(length / 4);
  for (let i = 0, state = length; i < words.length; i++) {
    state ^= state << 13;
    state ^= state >>> 17;
    words[i] = state ^= state << 5;
  }
  return Buffer.from(words.buffer);
}

describeWith([NATIVE_ZSTD], "a delta", () => {
  it.each([0, 1, 3000, 131_072, 400_001])("of %i bytes opens in native zstd", (length) => {
    const dictionary = sample(200_000);
    const body = Buffer.alloc(length, Buffer.concat([dictionary.subarray(999), makeRandom(1).bytes(9000)]));
    expect(same(nativeDecompress(deltaOf(dictionary, body).frame, { dictionary }), body)).toBe(true);
  });

  it("takes more steps for new text than for unchanged text", () => {
    const random = makeRandom(1);
    const words = () => Buffer.from(Array.from({ length: 60_000 }, () => random.int(999)).join(" "));
    const [dictionary, body] = [words(), words()];
    const { frame, count } = deltaOf(dictionary, body);
    expect(count).toBeGreaterThan(deltaOf(dictionary, dictionary).count + 8);
    expect(same(nativeDecompress(frame, { dictionary }), body)).toBe(true);
  });

  it("reaches all of a dictionary of 16 MiB from all of a file of that size, in many steps", () => {
    const dictionary = noise(16 * MIB);
    const body = Buffer.concat([dictionary.subarray(MIB), dictionary.subarray(0, MIB)]);
    const { frame, count } = deltaOf(dictionary, body);
    expect(frame.length).toBeLessThan(4000);
    expect(count).toBeGreaterThan(256);
    expect(same(decompress(frame, { format: "zstd", dictionary, maxWindowSize: 20 * MIB }), body)).toBe(true);
  });

  it.each([
    [0.5, 8],
    [7.5, 9],
  ])("from a dictionary of %f MiB asks for a window of %i MiB, however long the file is", (size, window) => {
    const dictionary = noise(size * MIB);
    const body = Buffer.alloc(10 * MIB, dictionary);
    const { frame } = deltaOf(dictionary, body);
    expect(windowOf(ZSTD, frame)).toBe(window * MIB);
    expect(same(decompress(frame, { format: "zstd", dictionary, maxWindowSize: 9 * MIB }), body)).toBe(true);
  });
});

describe("a delta's memory", () => {
  afterEach(() => setCodecMemoryLimit(limit));

  it("counts in the budget until the work ends, also early", () => {
    const before = codecMemory().used;
    const steps = encodeDelta(sample(200_000), sample(1000));
    steps.next();
    expect(codecMemory().used - before).toBeGreaterThan(200_000);
    steps.return();
    expect(codecMemory().used).toBe(before);
    deltaOf(sample(200_000), sample(1000));
    expect(codecMemory().used).toBe(before);
  });

  it("is refused when the budget has no room", () => {
    setCodecMemoryLimit(100_000);
    expect(codeOf(() => deltaOf(sample(200_000), sample(1000)))).toBe("OUT_OF_MEMORY");
  });
});
