import { createHash } from "node:crypto";
import zlib from "node:zlib";
import { afterEach, describe, expect, it, vi } from "vitest";
import { getBrotliCore } from "../../src/codec/brotli/core.js";
import { brotliEngine } from "../../src/codec/brotli/index.js";
import { Lease } from "../../src/codec/memory.js";
import { decodeSettings } from "../../src/codec/options.js";
import { codecMemory, Decompressor, decompress, setCodecMemoryLimit } from "../../src/index.js";
import { END, lengthFields, oddStream, packStream, plainBlock, windowField } from "../fuzz/brotli/streams.js";
import { makeRandom } from "../fuzz/random.js";
import { describeWith, listShared, readShared } from "../support/needs.js";
import { chunked, codeOf, same, sample, streamed } from "./support.js";
import { codesOf, written } from "./zstd-support.js";

const BROTLI = { format: "brotli" };
const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_LGWIN, BROTLI_OPERATION_FLUSH } = zlib.constants;

const native = (data, quality, windowLog = 22) =>
  zlib.brotliCompressSync(data, {
    params: { [BROTLI_PARAM_QUALITY]: quality, [BROTLI_PARAM_LGWIN]: windowLog },
  });
const streamOf = (windowLog, ...blocks) => packStream([windowField(windowLog)], ...blocks, [END]);
/** A literal, and then copies of it. */
const run = (length, literal = 7) => plainBlock({ length, literal, insertLength: 1, copyLength: length - 1 });

function expectToHold(stream, content, chunkLength = 1 + (stream.length >> 3)) {
  expect(same(decompress(stream, BROTLI), content)).toBe(true);
  const { output, code } = streamed(chunked(stream, chunkLength), BROTLI);
  expect([code, same(output, content)]).toEqual([undefined, true]);
}

describeWith(["../shared"], "public data", () => {
  it.each(JSON.parse(readShared("brotli-vectors", "expected.json")))("$file", ({ file, sha256 }) => {
    const stream = readShared("brotli-vectors", file);
    const content = decompress(stream, BROTLI);
    expect(createHash("sha256").update(content).digest("hex")).toBe(sha256);
    expectToHold(stream, content, stream.length < 5000 ? 1 : 333);
  });

  it.each(listShared("corpus"))("%s, as native brotli writes it", (file) => {
    const data = readShared("corpus", file).subarray(0, 150_000);
    for (const [quality, windowLog] of [
      [0, 22],
      [4, 10],
      [6, 16],
    ])
      expectToHold(native(data, quality, windowLog), data);
    expectToHold(native(data.subarray(0, 12_000), 11), data.subarray(0, 12_000));
  });
});

it("decodes streams of every kind as native brotli does, also when they take turns byte by byte", () => {
  const random = makeRandom(1);
  const streams = Array.from({ length: 25 }, () => oddStream(random));
  const readers = streams.map((stream) => ({ stream, decompressor: new Decompressor(BROTLI), pieces: [] }));
  for (let at = 0; streams.some(({ length }) => at < length); at++) {
    for (const { stream, decompressor, pieces } of readers) {
      if (at < stream.length) pieces.push(...decompressor.write(stream.subarray(at, at + 1)));
    }
  }
  for (const { stream, decompressor, pieces } of readers) {
    expect(
      same(Buffer.concat([...pieces, ...decompressor.finish()]), zlib.brotliDecompressSync(stream)),
    ).toBe(true);
  }
});

it("decodes content of more than one input, and of more than its window", () => {
  const data = Buffer.concat([sample(2_500_000), makeRandom(2).bytes(1_200_000), sample(2_500_000)]);
  for (const windowLog of [18, 23]) expectToHold(native(data, 2, windowLog), data);
});

it("gives as much of a cut stream as native brotli does, and then TRUNCATED", () => {
  const stream = native(sample(1500), 11);
  for (let cut = 0; cut < stream.length; cut++) {
    const start = stream.subarray(0, cut);
    const { output, code } = streamed([start], BROTLI);
    const expected = zlib.brotliDecompressSync(start, { finishFlush: BROTLI_OPERATION_FLUSH });
    expect([code, same(output, expected)]).toEqual(["TRUNCATED", true]);
  }
});

describe("an error", () => {
  it.each([
    ["a window of the large kind", "WRONG_FORMAT", /not brotli/, packStream([[0x11, 16]])],
    [
      "a length with a leading zero",
      "CORRUPT_DATA",
      /invalid header/,
      streamOf(16, [
        [2, 3],
        [0, 21],
      ]),
    ],
    ["padding that is set", "CORRUPT_DATA", /padding/, streamOf(16, lengthFields(1, false, true), [[1, 11]])],
    [
      "a symbol listed twice",
      "CORRUPT_DATA",
      /Huffman/,
      streamOf(16, lengthFields(1, false), [
        [0, 13],
        [5, 20],
      ]),
    ],
    [
      "too many literals",
      "CORRUPT_DATA",
      /more than/,
      streamOf(16, plainBlock({ length: 3, insertLength: 4 })),
    ],
    [
      "too long a copy",
      "CORRUPT_DATA",
      /more than/,
      streamOf(16, plainBlock({ length: 2, insertLength: 1 })),
    ],
    ["too long a word", "CORRUPT_DATA", /more than/, streamOf(16, plainBlock({ length: 3, copyLength: 4 }))],
    ["a match before the start", "CORRUPT_DATA", /before the start/, streamOf(16, plainBlock({ length: 2 }))],
    [
      "a 122nd transform",
      "CORRUPT_DATA",
      /no word/,
      streamOf(16, plainBlock({ length: 9, copyLength: 4, distance: 1 + 121 * 1024 })),
    ],
    ["a byte after the end", "TRAILING_DATA", /follow/, Buffer.concat([streamOf(16, run(9)), Buffer.of(0)])],
  ])("for %s is %s", (_, code, cause, stream) => {
    expect(codesOf(stream, BROTLI)).toEqual([code]);
    expect(() => decompress(stream, BROTLI)).toThrow(cause);
  });

  it("is OUTPUT_LIMIT for a bomb, after the bytes up to the limit", () => {
    const bomb = streamOf(24, ...new Array(1000).fill(run(2 ** 24)));
    const options = { ...BROTLI, maxOutputLength: 200_000 };
    expect([streamed([bomb], options).output.length, ...codesOf(bomb, options)]).toEqual([
      200_000,
      "OUTPUT_LIMIT",
    ]);
    const codes = [8, 9].flatMap((maxOutputLength) =>
      codesOf(streamOf(16, run(9)), { ...BROTLI, maxOutputLength }),
    );
    expect(codes).toEqual(["OUTPUT_LIMIT", undefined]);
  });

  it("is HEADER_LIMIT only where both the window and the content pass maxWindowSize", () => {
    const options = { ...BROTLI, maxWindowSize: 4096 };
    expect(codesOf(streamOf(24, run(4096)), options)).toEqual([undefined]);
    expect(codesOf(streamOf(12, run(9000)), options)).toEqual([undefined]);
    expect(codesOf(streamOf(13, run(4000), run(97)), options)).toEqual(["HEADER_LIMIT"]);
    expect(decompress(streamOf(24, run(2 ** 24), run(9)), BROTLI)).toHaveLength(2 ** 24 + 9);
  });

  it("comes for a dictionary, which brotli does not take", () => {
    expect(codeOf(() => decompress(streamOf(16), { ...BROTLI, dictionary: sample(9) }))).toBe(
      "INVALID_OPTION",
    );
  });
});

describe("a stream's memory", () => {
  const { limit } = codecMemory();
  afterEach(() => setCodecMemoryLimit(limit));
  const TABLES = 16 * 1024;

  function costOf(stream, pieces = Infinity) {
    const before = codecMemory().used;
    const decompressor = new Decompressor(BROTLI);
    for (const piece of decompressor.write(stream)) {
      expect(piece.length).toBeLessThanOrEqual(64 * 1024);
      if (--pieces === 0) break;
    }
    const cost = codecMemory().used - before;
    decompressor.dispose();
    expect(codecMemory().used).toBe(before);
    return cost;
  }

  it("is the lesser of its window and its content, and its tables", () => {
    for (const [windowLog, length] of [
      [24, 100],
      [24, 300_000],
      [10, 300_000],
      [17, 3_000_000],
    ]) {
      const cost = costOf(streamOf(windowLog, run(length))) - Math.min(2 ** windowLog, length);
      expect([cost > 0, cost < TABLES]).toEqual([true, true]);
    }
  });

  it("is not taken on a header's word", () => {
    expect(costOf(streamOf(24, run(2 ** 24)), 1)).toBeLessThan(300_000);
  });

  it("keeps to the budget on a connection", () => {
    setCodecMemoryLimit(codecMemory().used + 100_000);
    const decoder = brotliEngine.openDecoder({ ...decodeSettings(BROTLI, Infinity), isBudgeted: true });
    const decompressor = new Decompressor(undefined, decoder);
    expect(codeOf(() => written(decompressor, streamOf(24, run(200_000))))).toBe("OUT_OF_MEMORY");
  });

  /** Decodes with each range, and the input's margin, full of `filler`. Checks the bytes around each range. */
  function decodeAmid(filler, chunks) {
    const core = getBrotliCore();
    const fill = (ptr, length) => core.copyIn(ptr, Buffer.alloc(length, filler), 0, length);
    const GUARD = 256;
    const guards = [];
    const spy = vi.spyOn(Lease, "within").mockImplementation((_, owner, size) => {
      const lease = new Lease(owner, size + 2 * GUARD, undefined, core);
      fill(lease.ptr, lease.size);
      const release = () => {
        if (lease.ptr)
          guards.push(core.copyOut(lease.ptr, GUARD), core.copyOut(lease.ptr + GUARD + size, GUARD));
        lease.release();
      };
      return { ptr: lease.ptr + GUARD, size, release };
    });
    fill(core.exports.BROTLI_DECODER_INPUT, 40_000);
    const { output, code } = streamed(chunks, { ...BROTLI, maxOutputLength: 100_000 });
    spy.mockRestore();
    expect(new Set(Buffer.concat(guards))).toEqual(new Set([filler]));
    return [createHash("sha256").update(output).digest("hex"), code];
  }

  it("is all that it writes, and what lay there or lies around it has no effect", () => {
    const random = makeRandom(3);
    for (let round = 0; round < 20; round++) {
      const stream = oddStream(random);
      for (const input of [stream, ...Array.from({ length: 10 }, () => random.mutate(stream))]) {
        const chunks = random.split(input);
        expect(decodeAmid(0xff, chunks)).toEqual(decodeAmid(0, chunks));
      }
    }
  });
});
