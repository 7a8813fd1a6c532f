import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { Flush } from "../../src/codec/engine.js";
import { ENGINES } from "../../src/codec/formats.js";
import { CompressionStream, Compressor, codecMemory, compress, decompress } from "../../src/index.js";
import { makeRandom } from "../fuzz/random.js";
import { NATIVE_ZSTD, nativeCompress, nativeDecompress } from "../support/native-zstd.js";
import { describeWith, listShared, readShared } from "../support/needs.js";
import { chunked, codeOf, LEVELS, same, sample, streamed } from "./support.js";

const zstd = { format: "zstd" };
const NOTHING = new Uint8Array(0);
const KIB = 1024;
const WINDOWS = Array.from({ length: 9 }, (_, i) => (32 * KIB) << i);

const linesOf = (...path) =>
  readShared(...path)
    .toString()
    .trimEnd()
    .split("\n")
    .map((line) => Buffer.from(line));
const lengthOf = (pieces) => pieces.reduce((sum, piece) => sum + piece.length, 0);

function flushEach(messages, settings) {
  const encoder = ENGINES.zstd.openEncoder(settings);
  const pieces = messages.map((message) => encoder.encode(NOTHING, message, Flush.Sync));
  pieces.push(encoder.encode(NOTHING, NOTHING, Flush.Finish));
  encoder.dispose();
  return pieces;
}

describeWith([NATIVE_ZSTD], "a zstd frame", () => {
  it.each([0, 1, 255, 256, 65_791, 65_792, 131_072, 131_073, 1_200_000])(
    "of %i bytes has a checksum and its size",
    (length) => {
      const data = sample(length);
      const frame = Buffer.from(compress(data, { ...zstd, level: 1 }));
      expect(same(nativeDecompress(frame), data)).toBe(true);
      const isSingleSegment = length <= 512 * KIB;
      expect(frame[4] & 0x3f).toBe(isSingleSegment ? 0x24 : 0x04);
      const width = 1 << (frame[4] >> 6);
      expect(frame.readUIntLE(isSingleSegment ? 5 : 6, width) + (width === 2 ? 256 : 0)).toBe(length);
      frame[frame.length - 1] ^= 1;
      expect(() => nativeDecompress(frame)).toThrow();
    },
  );

  it.each(LEVELS)("at level %i hardly grows noise, also past what one copy takes out", (level) => {
    const noise = makeRandom(level).bytes(1_500_000);
    const frame = compress(noise, { ...zstd, level });
    expect(frame.length).toBeLessThan(noise.length + 64);
    expect(same(nativeDecompress(frame), noise)).toBe(true);
  });

  it("takes four bytes for each block of one repeated byte", () => {
    const zeros = Buffer.alloc(100 * 128 * KIB);
    const frame = compress(zeros, zstd);
    expect(frame.length).toBeLessThan(100 * 4 + 32);
    expect(same(nativeDecompress(frame), zeros)).toBe(true);
  });

  it("comes from the web stream too", async () => {
    const data = sample(300_000);
    const coded = await buffer(new Blob([data]).stream().pipeThrough(new CompressionStream("zstd")));
    expect(same(nativeDecompress(coded), data)).toBe(true);
  });
});

describe("a zstd stream", () => {
  it("gives at each flush all that was written, and nothing for an empty flush", () => {
    const compressor = new Compressor(zstd);
    const pieces = [];
    const data = sample(5000);
    expect(compressor.flush()).toHaveLength(0);
    for (const chunk of chunked(data, 700)) {
      pieces.push(compressor.write(chunk), compressor.flush());
      expect(compressor.flush()).toHaveLength(0);
      expect(streamed(pieces, zstd).output).toHaveLength(chunk.byteOffset - data.byteOffset + chunk.length);
    }
    expect(same(decompress(Buffer.concat([...pieces, compressor.finish()]), zstd), data)).toBe(true);
  });

  it.each(WINDOWS)("declares a window of %i, and takes the memory that it said it would", (window) => {
    for (const level of LEVELS) {
      const settings = { level, window };
      const before = codecMemory().used;
      const encoder = ENGINES.zstd.openEncoder(settings);
      const first = encoder.encode(NOTHING, sample(100), Flush.Finish);
      const size = ENGINES.zstd.encoderSize(settings);
      expect([ENGINES.zstd.windowOf(first), codecMemory().used - before]).toEqual([window, size]);
      expect(size).toBeLessThan(window * (window <= 128 * KIB ? 2.5 : 2) + 12 * KIB);
      encoder.dispose();
    }
  });

  it.each([1, 3, 6, 9])(
    "at level %i reaches back a whole window and no farther, as its history slides",
    (level) => {
      const window = 32 * KIB;
      const ratioAt = (period) => {
        const data = Buffer.alloc(period * 8, Buffer.from(makeRandom(1).bytes(period)));
        const pieces = flushEach(chunked(data, 200), { level, window });
        expect(same(decompress(Buffer.concat(pieces), { ...zstd, maxWindowSize: window }), data)).toBe(true);
        return lengthOf(pieces) / data.length;
      };
      expect(ratioAt(window)).toBeLessThan(0.25);
      expect(ratioAt(window + 1)).toBeGreaterThan(1);
    },
  );

  it.each([300, 70_000, 600_000])(
    "states a pledged size of %i as a whole input's frame does",
    (contentSize) => {
      const data = sample(contentSize);
      const frame = Buffer.concat(flushEach(chunked(data, 50_000), { level: 1, contentSize }));
      const width = 1 << (frame[4] >> 6);
      expect(frame.readUIntLE(frame[4] & 0x20 ? 5 : 6, width) + (width === 2 ? 256 : 0)).toBe(contentSize);
      expect(same(decompress(frame, zstd), data)).toBe(true);
    },
  );

  it.each([99, 101])("refuses %i bytes where 100 were pledged", (length) => {
    expect(codeOf(() => flushEach([sample(length)], { level: 1, contentSize: 100 }))).toBe("LENGTH_MISMATCH");
  });

  it("frees its memory while it rests, and then compresses again", () => {
    const data = sample(20_000);
    const before = codecMemory().used;
    const encoder = ENGINES.zstd.openEncoder({ level: 3 });
    const pieces = [encoder.encode(NOTHING, data, Flush.Sync)];
    encoder.rest();
    expect(codecMemory().used - before).toBeLessThan(KIB);
    pieces.push(encoder.encode(NOTHING, data, Flush.Finish));
    encoder.dispose();
    expect(pieces[1].length).toBeLessThan(pieces[0].length * 1.05);
    expect(same(decompress(Buffer.concat(pieces), zstd), Buffer.concat([data, data]))).toBe(true);
  });
});

describeWith([NATIVE_ZSTD], "a raw zstd dictionary", () => {
  it.each([1, 3, 6, 9])("of 3 MB is reached to its first byte at level %i", (level) => {
    const start = makeRandom(1).bytes(2000);
    const dictionary = Buffer.concat([start, Buffer.alloc(3_000_000, "filler")]);
    const options = { ...zstd, level, dictionary };
    const compressor = new Compressor(options);
    for (const frame of [
      compress(start, options),
      Buffer.concat([compressor.flush(start), compressor.finish()]),
    ]) {
      expect(frame.length).toBeLessThan(40);
      expect(same(nativeDecompress(frame, { dictionary }), start)).toBe(true);
    }
  });

  it("may be changed in place between calls, and takes nothing from the budget", () => {
    const dictionary = sample(5000);
    const data = Buffer.from(dictionary.subarray(1000, 2000));
    const before = codecMemory().used;
    compress(data, { ...zstd, dictionary });
    expect(codecMemory().used).toBe(before);
    dictionary[1500] ^= 1;
    expect(same(nativeDecompress(compress(data, { ...zstd, dictionary }), { dictionary }), data)).toBe(true);
  });
});

describeWith([NATIVE_ZSTD, "zstd", "../shared"], "a trained zstd dictionary", () => {
  let folder;
  let dictionary;
  let messages;

  beforeAll(() => {
    folder = mkdtempSync(join(tmpdir(), "hopzip-"));
    const lines = linesOf("messages", "prizes.jsonl");
    const files = lines.slice(0, 500).map((_, i) => join(folder, String(i)));
    for (const [i, file] of files.entries()) writeFileSync(file, lines[i]);
    execFileSync("zstd", [
      "-q",
      "--train-fastcover=k=200,d=8",
      "--maxdict=16000",
      "-o",
      join(folder, "trained"),
      ...files,
    ]);
    dictionary = readFileSync(join(folder, "trained"));
    messages = lines.slice(500);
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  it.each([1, 3, 6])("does as well as in native zstd at level %i", (level) => {
    const frames = messages.map((message) => compress(message, { ...zstd, level, dictionary }));
    expect(same(nativeDecompress(Buffer.concat(frames), { dictionary }), Buffer.concat(messages))).toBe(true);
    const native = lengthOf(messages.map((message) => nativeCompress(message, { level, dictionary })));
    expect(lengthOf(frames) / (native + 4 * messages.length)).toBeLessThan(1.02);
    expect(codeOf(() => decompress(frames[0], zstd))).toBe("DICTIONARY_MISSING");
  });

  it("is refused if it is damaged", () => {
    const options = { ...zstd, dictionary: dictionary.subarray(0, 60) };
    expect(codeOf(() => compress(messages[0], options))).toBe("INVALID_OPTION");
    expect(codeOf(() => new Compressor(options))).toBe("INVALID_OPTION");
  });
});

describeWith([NATIVE_ZSTD, "../shared"], "the zstd encoder on public data", () => {
  const filesIn = (...folder) => listShared(...folder).map((name) => readShared(...folder, name));

  it.each(LEVELS)("round-trips inputs that are hard on encoders at level %i", (level) => {
    for (const data of [
      ...filesIn("vectors", "encoder-inputs"),
      ...filesIn("zstd-vectors", "encoder-inputs"),
    ]) {
      const inPieces = Buffer.concat(flushEach(chunked(data, 999), { level, window: 32 * KIB }));
      for (const frame of [compress(data, { ...zstd, level }), inPieces]) {
        expect(same(nativeDecompress(frame), data)).toBe(true);
      }
    }
  });

  it.each(LEVELS.slice(1))("is at most 1.02 times native zstd's size at level %i", (level) => {
    const corpus = filesIn("corpus");
    const frames = corpus.map((data) => compress(data, { ...zstd, level }));
    expect(same(nativeDecompress(Buffer.concat(frames)), Buffer.concat(corpus))).toBe(true);
    expect(lengthOf(frames) / lengthOf(corpus.map((data) => nativeCompress(data, { level })))).toBeLessThan(
      1.02,
    );
  });

  it("gives fewer bytes at each level than at the one before", () => {
    const corpus = filesIn("corpus");
    const sizes = LEVELS.map((level) => lengthOf(corpus.map((data) => compress(data, { ...zstd, level }))));
    expect(sizes).toEqual([...new Set(sizes)].sort((a, b) => b - a));
  });

  it.each([
    ["webhooks", 225],
    ["performances", 52],
    ["prizes", 88],
  ])("keeps flushed %s under %i bytes each", (name, most) => {
    const messages = linesOf("messages", `${name}.jsonl`);
    const pieces = flushEach(messages, { level: 3, window: 1024 * KIB });
    expect(same(nativeDecompress(Buffer.concat(pieces)), Buffer.concat(messages))).toBe(true);
    expect(lengthOf(pieces) / messages.length).toBeLessThan(most);
  });
});
