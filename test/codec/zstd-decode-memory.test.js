// How much memory a zstd stream takes, and that it keeps to it.
import { describe, expect, it, onTestFinished } from "vitest";
import { getCore } from "../../src/codec/core.js";
import { Lease } from "../../src/codec/memory.js";
import { decodeSettings } from "../../src/codec/options.js";
import { zstdEngine } from "../../src/codec/zstd/index.js";
import { codecMemory, Decompressor, decompress, setCodecMemoryLimit } from "../../src/index.js";
import { makeRandom } from "../fuzz/random.js";
import { oddDictionary, oddFrame } from "../fuzz/zstd/frames.js";
import { codeOf, same, sample, streamed } from "./support.js";
import {
  END,
  frameHeader,
  openZstd,
  rawBlock,
  rleBlock,
  sequenceBlock,
  written,
  ZSTD,
} from "./zstd-support.js";

const MARK = 0xee;
const used = () => codecMemory().used;

describe("a stream's memory", () => {
  it("follows the content, whatever the window", () => {
    const before = used();
    const decompressor = openZstd({ maxWindowSize: Infinity });
    written(decompressor, Buffer.concat([frameHeader(40), rawBlock(sample(300))]));
    expect(used() - before).toBeLessThan(2500);
    for (let length = 1000; length < 500_000; length += 1000) {
      written(decompressor, rleBlock(1, 1000));
      expect(used() - before).toBeLessThan(2 * length + 2500);
    }
    decompressor.dispose();
    expect(used()).toBe(before);
  });

  it.each([
    [15, 66],
    [20, 1154],
  ])("stops at a window of 2^%i and a block: %i KiB", (windowLog, most) => {
    const before = used();
    const decompressor = openZstd();
    written(decompressor, frameHeader(windowLog));
    for (let n = 0; n < 200; n++) written(decompressor, rleBlock(n, 30_000));
    expect(used() - before).toBeLessThanOrEqual(zstdEngine.decoderSize(2 ** windowLog) + 63);
    expect(zstdEngine.decoderSize(2 ** windowLog)).toBeLessThan(most * 1024);
    decompressor.dispose();
  });

  it("grows only within the budget on a connection, and is freed when it cannot", () => {
    const { limit, used: before } = codecMemory();
    onTestFinished(() => setCodecMemoryLimit(limit));
    setCodecMemoryLimit(before + 50_000);
    const settings = { ...decodeSettings(ZSTD, Infinity), isBudgeted: true };
    const decompressor = new Decompressor(undefined, zstdEngine.openDecoder(settings));
    const blocks = [frameHeader(20), rleBlock(1, 20_000), rleBlock(2, 60_000)];
    const pieces = decompressor.write(Buffer.concat(blocks));
    expect(pieces.next().value).toHaveLength(20_000);
    expect([codeOf(() => pieces.next()), used()]).toEqual(["OUT_OF_MEMORY", before]);
    expect(zstdEngine.decompress(Buffer.concat([...blocks, END]), settings)).toHaveLength(80_000);
  });

  it("takes in a lasting dictionary once, and holds any other only while it is in use", () => {
    const frame = Buffer.concat([frameHeader(10), sequenceBlock({ offset: 5, matchLength: 5 }), END]);
    const bytes = Buffer.concat([sample(50_000), Buffer.from("hello")]);
    const before = used();
    expect(Buffer.from(decompress(frame, { ...ZSTD, dictionary: bytes })).toString()).toBe("hello");
    expect(used()).toBe(before);
    const settings = { ...decodeSettings(ZSTD, Infinity), dictionary: { bytes, isLasting: true } };
    const decoded = () => Buffer.from(zstdEngine.decompress(frame, settings)).toString();
    expect(decoded()).toBe("hello");
    bytes.fill(0);
    expect(decoded()).toBe("hello");
  });
});

/** Leaves `pattern` in the decoder's scratch memory, and all over the pool. No stream may be open. */
function markMemory(pattern) {
  const { memory, HEAP_START, ZSTD_DECODER_INPUT, ZSTD_DECODER_WHOLE } = getCore().exports;
  const bytes = Buffer.from(memory.buffer);
  // Decoded literals lie at the start of the margin before the input.
  const literals = ZSTD_DECODER_INPUT - 524_280;
  for (const start of [literals, ZSTD_DECODER_INPUT - 20_000, ZSTD_DECODER_WHOLE, HEAP_START])
    bytes.fill(pattern, start, start + 100_000);
}

describe("another stream's bytes", () => {
  const own = rawBlock([1, 2, 3]);
  const markedFrame = Buffer.concat([frameHeader(10), rleBlock(MARK, 50), END]);

  it.each([
    ["before the first byte", [own, sequenceBlock({ offset: 4, matchLength: 20 })], undefined],
    ["before the dictionary", [own, sequenceBlock({ offset: 13, matchLength: 20 })], new Uint8Array(9)],
    [
      "past the literals",
      [own, sequenceBlock({ literalLength: 15, offset: 1, matchLength: 3, count: 40 })],
      undefined,
    ],
  ])("cannot be read %s", (_, blocks, dictionary) => {
    const frame = Buffer.concat([frameHeader(10), ...blocks, END]);
    const options = { ...ZSTD, dictionary };
    openZstd().dispose();
    markMemory(MARK);
    expect(codeOf(() => decompress(frame, options))).toBe("CORRUPT_DATA");
    expect(streamed([frame], options)).toEqual({ output: Buffer.from([1, 2, 3]), code: "CORRUPT_DATA" });
    expect(streamed([markedFrame, frame], options).code).toBe("CORRUPT_DATA");
  });

  function damagedInput(seed) {
    const random = makeRandom(seed);
    const dictionary = random.chance(0.3) ? oddDictionary(random) : undefined;
    const input = random.mutate(oddFrame(random, { dictionary }).frame);
    return { chunks: random.split(input), options: { ...ZSTD, dictionary: dictionary?.bytes } };
  }

  it("change neither the output nor the verdict of a damaged input", () => {
    for (let seed = 0; seed < 500; seed++) {
      const { chunks, options } = damagedInput(seed);
      const [first, second] = [0, MARK].map((pattern) => {
        markMemory(pattern);
        return streamed(chunks, options);
      });
      expect([second.code, same(first.output, second.output)]).toEqual([first.code, true]);
    }
  });

  it("are not overwritten, though they lie right beside the stream's own", () => {
    // Gaps of many sizes between marked ranges, so that whatever a stream borrows has a mark close behind it.
    const sizes = Array.from({ length: 700 }, (_, n) => 64 * (1 + (n >> 2)));
    const pairs = sizes.map((size) => [new Lease(sizes, size), new Lease(sizes, 128)]);
    const viewOf = ({ ptr }) => Buffer.from(getCore().exports.memory.buffer, ptr, 128);
    for (const [gap, guard] of pairs) {
      viewOf(guard).fill(MARK);
      gap.release();
    }
    for (let seed = 0; seed < 500; seed++) {
      const { chunks, options } = damagedInput(seed);
      streamed(chunks, options);
    }
    expect(pairs.filter(([, guard]) => viewOf(guard).some((byte) => byte !== MARK))).toEqual([]);
    for (const [, guard] of pairs) guard.release();
  });

  it("do not show when streams take turns on the tables", () => {
    const random = makeRandom(1);
    const streams = Array.from({ length: 60 }, () => {
      const dictionary = random.chance(0.3) ? oddDictionary(random) : undefined;
      const { frame, content } = oddFrame(random, { dictionary });
      return {
        content,
        chunks: random.split(frame),
        decompressor: openZstd({ dictionary: dictionary?.bytes }),
        output: [],
      };
    });
    for (let busy = streams; busy.length > 0; busy = busy.filter(({ chunks }) => chunks.length > 0)) {
      const { decompressor, chunks, output } = random.pick(busy);
      output.push(written(decompressor, chunks.shift()));
    }
    for (const { content, decompressor, output } of streams) {
      expect(same(Buffer.concat([...output, ...decompressor.finish()]), content)).toBe(true);
    }
  });
});
