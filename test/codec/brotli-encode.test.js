import zlib from "node:zlib";
import { afterEach, describe, expect, it } from "vitest";
import { brotliEngine } from "../../src/codec/brotli/index.js";
import { Flush } from "../../src/codec/engine.js";
import { Compressor, codecMemory, compress, decompress, setCodecMemoryLimit } from "../../src/index.js";
import { brotliInput } from "../fuzz/brotli/inputs.js";
import { makeRandom } from "../fuzz/random.js";
import { describeWith, listShared, readShared } from "../support/needs.js";
import { chunked, codeOf, LEVELS, same, sample } from "./support.js";

const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_SIZE_HINT, BROTLI_OPERATION_FLUSH } = zlib.constants;
const NOTHING = new Uint8Array(0);
const KIB = 1024;
const PROSE = Buffer.from("Information about international government, including management of development.");

const lengthOf = (pieces) => pieces.reduce((sum, piece) => sum + piece.length, 0);
const nativeSize = (data, level) =>
  zlib.brotliCompressSync(data, {
    params: { [BROTLI_PARAM_QUALITY]: level, [BROTLI_PARAM_SIZE_HINT]: data.length },
  }).length;

function expectToHold(pieces, data) {
  expect(same(zlib.brotliDecompressSync(Buffer.concat(pieces)), data)).toBe(true);
}

function checkedSize(data, level) {
  const stream = compress(data, { format: "brotli", level });
  expectToHold([stream], data);
  return stream.length;
}

/** The pieces that each message gives when it is flushed, and the end. `between` runs after each flush. */
function flushEach(messages, settings, between = () => {}) {
  const encoder = brotliEngine.openEncoder(settings);
  const pieces = messages.map((message) => {
    const piece = encoder.encode(NOTHING, message, Flush.Sync);
    between(encoder);
    return piece;
  });
  pieces.push(encoder.encode(NOTHING, NOTHING, Flush.Finish));
  encoder.dispose();
  expectToHold(pieces, Buffer.concat(messages));
  return pieces;
}

describe("a whole input", () => {
  it.each([0, 1, 2, 65_520, 65_521, 65_537, 1_048_577])("of %i bytes comes back", (length) => {
    const data = brotliInput(makeRandom(length), length);
    for (const level of [0, 4, 5]) checkedSize(data, level);
    expect(same(decompress(compress(data, { format: "brotli" }), { format: "brotli" }), data)).toBe(true);
  });

  it.each([0, 4, 9])("of noise hardly grows at level %i", (level) => {
    expect(checkedSize(makeRandom(level).bytes(300_000), level)).toBeLessThan(300_000 + 48);
  });

  it.each([0, 4, 9])("of zeros, longer than any window, all but vanishes at level %i", (level) => {
    expect(checkedSize(Buffer.alloc(7_000_000), level)).toBeLessThan(1000);
  });

  it("with a long run of literals before a long match, which takes the most extra bits, comes back", () => {
    const literals = makeRandom(1)
      .bytes(25_000)
      .map((byte) => byte >> 1);
    for (const level of [4, 5])
      expect(checkedSize(Buffer.concat([literals, literals]), level)).toBeLessThan(25_000);
  });

  it("uses the static dictionary from level 4", () => {
    expect(checkedSize(PROSE, 4)).toBeLessThan(checkedSize(PROSE, 3) - 10);
    expect(checkedSize(PROSE, 4)).toBeLessThanOrEqual(nativeSize(PROSE, 4));
  });

  it("models contexts from level 5", () => {
    // Digits and letters take turns, so the byte before halves the choices.
    const random = makeRandom(1);
    const data = Buffer.alloc(20_000).map((_, i) => (i % 2 ? 0x30 + random.int(8) : 0x41 + random.int(26)));
    expect(checkedSize(data, 5)).toBeLessThan(checkedSize(data, 4) * 0.9);
  });
});

describe("a stream", () => {
  it("gives at each flush all that was written, and nothing for an empty flush", () => {
    const compressor = new Compressor({ format: "brotli" });
    const data = sample(5000);
    const pieces = [];
    expect(compressor.flush()).toHaveLength(0);
    for (const [i, chunk] of chunked(data, 700).entries()) {
      pieces.push(compressor.write(chunk), compressor.flush());
      expect(compressor.flush()).toHaveLength(0);
      const soFar = zlib.brotliDecompressSync(Buffer.concat(pieces), { finishFlush: BROTLI_OPERATION_FLUSH });
      expect(same(soFar, data.subarray(0, 700 * (i + 1)))).toBe(true);
    }
    expectToHold([...pieces, compressor.finish()], data);
  });

  it.each([0, 4, 9])(
    "at level %i reaches back a whole window and no farther, as its history slides",
    (level) => {
      const window = 32 * KIB;
      const ratioAt = (period) => {
        const data = Buffer.alloc(period * 8, Buffer.from(makeRandom(1).bytes(period)));
        return lengthOf(flushEach(chunked(data, 1000), { level, window })) / data.length;
      };
      expect(ratioAt(window - 16)).toBeLessThan(0.4);
      expect(ratioAt(window - 15)).toBeGreaterThan(1);
    },
  );

  it.each([
    [15, 7],
    [16, 1],
    [17, 7],
    [18, 4],
    [21, 4],
  ])("declares a window of 2^%i in the same %i bits as native brotli", (log, bits) => {
    const [ours] = flushEach([PROSE], { level: 4, window: 2 ** log });
    const theirs = zlib.brotliCompressSync(PROSE, { params: { [zlib.constants.BROTLI_PARAM_LGWIN]: log } });
    expect(ours[0] % 2 ** bits).toBe(theirs[0] % 2 ** bits);
  });

  it("keeps its history as that moves to more memory", () => {
    const first = makeRandom(1).bytes(1000);
    const pieces = flushEach([first, sample(5000), sample(100_000, 2), first], { level: 4 });
    expect(pieces[3].length).toBeLessThan(50);
  });

  it.each([4, 5])("at level %i finds words, and keeps its contexts and distances, across rests", (level) => {
    const messages = [sample(3000), PROSE, ...chunked(brotliInput(makeRandom(3), 40_000), 2500)];
    const pieces = flushEach(messages, { level }, (encoder) => encoder.rest());
    expect(pieces[1].length).toBeLessThan(PROSE.length * 0.75);
  });
});

describe("a stream's memory", () => {
  const { limit } = codecMemory();
  afterEach(() => setCodecMemoryLimit(limit));

  it.each(LEVELS)(
    "at level %i grows with the input, up to what was announced, and shrinks at rest",
    (level) => {
      const settings = { level, window: 64 * KIB };
      const before = codecMemory().used;
      const encoder = brotliEngine.openEncoder(settings);
      const held = [codecMemory().used - before];
      for (const length of [500, 200_000, 200_000]) {
        encoder.encode(NOTHING, sample(length), Flush.Sync);
        held.push(codecMemory().used - before);
      }
      encoder.rest();
      held.push(codecMemory().used - before);
      encoder.dispose();
      const most = brotliEngine.encoderSize(settings);
      expect(held).toEqual([128, held[1], most, most, 128]);
      expect(held[1]).toBeLessThan(20 * KIB);
      expect(codecMemory().used).toBe(before);
    },
  );

  it("stays within the budget, and the stream still compresses when that has no room for a history", () => {
    const { used } = codecMemory();
    setCodecMemoryLimit(2 * used + 300 * KIB);
    const messages = [sample(100), sample(3000), sample(300_000), sample(100), sample(90_000)];
    const pieces = flushEach(messages, { level: 9, isBudgeted: true }, () =>
      expect(codecMemory().used - used).toBeLessThan(150 * KIB),
    );
    expect(lengthOf(pieces)).toBeLessThan(lengthOf(messages) / 2);
    setCodecMemoryLimit(0);
    expect(codeOf(() => brotliEngine.openEncoder({ level: 4, isBudgeted: true }))).toBe("OUT_OF_MEMORY");
  });
});

describeWith(["../shared"], "public data", () => {
  const hard = ["vectors", "zstd-vectors"].flatMap((folder) =>
    listShared(folder, "encoder-inputs").map((file) => [folder, file]),
  );

  it.each(hard)("%s/%s, which is hard on encoders, comes back at every level", (folder, file) => {
    const data = readShared(folder, "encoder-inputs", file);
    for (const level of LEVELS) checkedSize(data, level);
  });

  it.each([
    [1, 1],
    [4, 1],
    [5, 1.01],
    [9, 1.02],
  ])("at level %i is on average no more than %f times the size of native brotli's", (level, most) => {
    const files = listShared("corpus").map((file) => readShared("corpus", file).subarray(0, 60_000));
    const product = files.reduce(
      (all, data) => (all * checkedSize(data, level)) / nativeSize(data, level),
      1,
    );
    expect(product ** (1 / files.length)).toBeLessThan(most);
  });
});
