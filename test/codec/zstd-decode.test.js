import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { describe, expect, it, onTestFinished } from "vitest";
import { decodeSettings } from "../../src/codec/options.js";
import { checkZstdDictionary } from "../../src/codec/zstd/decoder-dictionary.js";
import { zstdEngine } from "../../src/codec/zstd/index.js";
import { DecompressionStream, decompress } from "../../src/index.js";
import { createDecompressStream } from "../../src/node.js";
import { makeRandom } from "../fuzz/random.js";
import { MAGIC, oddDictionary, oddFrame, skippableFrame } from "../fuzz/zstd/frames.js";
import { NATIVE_ZSTD, nativeCompress, nativeDecompress } from "../support/native-zstd.js";
import { describeWith, listShared, readShared } from "../support/needs.js";
import { chunked, codeOf, same, sample, streamed } from "./support.js";
import {
  codesOf,
  compressedBlock,
  END,
  frameHeader,
  openZstd,
  rawBlock,
  rleBlock,
  sequenceBlock,
  written,
  ZSTD,
} from "./zstd-support.js";

const frameOf = (windowLog, ...blocks) => Buffer.concat([frameHeader(windowLog), ...blocks, END]);
const HELLO = frameOf(10, rawBlock(Buffer.from("hello")));
const zstd = (input, ...flags) => execFileSync("zstd", ["-cq", ...flags], { input, maxBuffer: 2 ** 26 });

function expectToHold(frames, content, options = {}) {
  expect(same(decompress(frames, { ...ZSTD, ...options }), content)).toBe(true);
  const { output, code } = streamed(chunked(frames, 1 + (frames.length >> 3)), { ...ZSTD, ...options });
  expect([code, same(output, content)]).toEqual([undefined, true]);
}

describeWith(["../shared"], "the public zstd vectors", () => {
  it.each(JSON.parse(readShared("zstd-vectors", "expected.json")))("$file", ({ file, valid, sha256 }) => {
    const frames = readShared("zstd-vectors", file);
    const codes = codesOf(frames);
    if (!valid) return expect(codes).toEqual([expect.stringMatching(/^[A-Z_]+$/)]);
    expect(codes).toEqual([undefined]);
    expect(createHash("sha256").update(decompress(frames, ZSTD)).digest("hex")).toBe(sha256);
  });
});

describeWith(["../shared", "zstd"], "what the zstd command writes", () => {
  it.each(listShared("corpus"))("%s", (file) => {
    const data = readShared("corpus", file).subarray(0, 280_000);
    for (const flags of [["-1"], ["-16", `--stream-size=${data.length}`], ["-5", "--zstd=wlog=12"]])
      expectToHold(zstd(data, ...flags), data);
  });

  it("with a dictionary that it has trained", () => {
    const folder = mkdtempSync(join(tmpdir(), "hopzip-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const [samples, path] = [join(folder, "samples"), join(folder, "dictionary")];
    const messages = readShared("messages", "prizes.jsonl");
    writeFileSync(samples, messages);
    execFileSync("zstd", ["--train", "-q", "-B512", "--maxdict=8000", samples, "-o", path]);
    for (const data of [messages.subarray(0, 300), messages]) {
      expectToHold(zstd(data, "-D", path), data, { dictionary: readFileSync(path) });
    }
  });
});

describeWith([NATIVE_ZSTD], "beside native zstd", () => {
  it("decodes frames of every kind, with blocks of up to the largest size", () => {
    for (let seed = 0; seed < 100; seed++) {
      const random = makeRandom(seed);
      const dictionary = seed % 2 ? oddDictionary(random) : undefined;
      const { frame, content } = oddFrame(random, { dictionary, scale: seed < 6 ? 2 ** 17 : undefined });
      expect(same(nativeDecompress(frame, { dictionary: dictionary?.bytes }), content)).toBe(true);
      expectToHold(frame, content, { dictionary: dictionary?.bytes });
    }
  });

  it("decodes a block with as many sequences as fit, and refuses one more", () => {
    const frameWith = (count) =>
      frameOf(17, rawBlock([1, 2]), sequenceBlock({ offset: 2, matchLength: 3, count }));
    expectToHold(frameWith(43_690), nativeDecompress(frameWith(43_690)));
    expect(codesOf(frameWith(43_691))).toEqual(["CORRUPT_DATA"]);
  });

  it("feeds the Node and web streams", async () => {
    const data = sample(500_000);
    const chunks = chunked(nativeCompress(data), 10_000);
    expect(same(await buffer(Readable.from(chunks).pipe(createDecompressStream(ZSTD))), data)).toBe(true);
    expect(
      same(await buffer(new Blob(chunks).stream().pipeThrough(new DecompressionStream("zstd"))), data),
    ).toBe(true);
  });
});

describeWith(["zstd"], "an input that is larger than the scratch memory", () => {
  const data = Buffer.concat(Array.from({ length: 30 }, (_, n) => sample(350_000, n % 7)));

  it.each([[], [`--stream-size=${data.length}`], ["--zstd=wlog=23", `--stream-size=${data.length}`]])(
    "%# is decoded, also with another frame behind it",
    (...flags) => {
      const frame = zstd(data, "-1", ...flags);
      expectToHold(frame, data);
      expectToHold(Buffer.concat([frame, HELLO]), Buffer.concat([data, Buffer.from("hello")]));
      expect(codeOf(() => decompress(frame.subarray(0, -99), ZSTD))).toBe("TRUNCATED");
    },
  );
});

describe("a refusal", () => {
  it("is TRUNCATED for every proper prefix of a frame", () => {
    const frames = Array.from({ length: 25 }, (_, seed) => oddFrame(makeRandom(seed), { scale: 60 }).frame);
    const codes = new Set();
    for (const frame of [...frames, skippableFrame(makeRandom(1))]) {
      for (let length = 0; length < frame.length; length++) {
        const prefix = frame.subarray(0, length);
        codes.add(codeOf(() => decompress(prefix, ZSTD))).add(streamed([prefix], ZSTD).code);
      }
    }
    expect([...codes]).toEqual(["TRUNCATED"]);
  });

  const sized = (size) => Buffer.from([...MAGIC, 0x80, 0, size, 0, 0, 0]);
  const history = [rleBlock(1, 1024), rleBlock(2, 1024)];
  it.each([
    ["gzip", "WRONG_FORMAT", [[0x1f]]],
    ["a stray byte at the end", "TRAILING_DATA", [HELLO, [0]]],
    ["the reserved flag", "CORRUPT_DATA", [MAGIC, [8, 0], END]],
    ["the reserved block type", "CORRUPT_DATA", [frameHeader(10), [7, 0, 0]]],
    ["a block larger than the window", "CORRUPT_DATA", [frameOf(10, rleBlock(0, 1025))]],
    ["a compressed block with no bytes", "CORRUPT_DATA", [frameOf(10, compressedBlock([]))]],
    ["a table repeated before there is one", "CORRUPT_DATA", [frameOf(10, compressedBlock([0, 1, 0xfc, 1]))]],
    [
      "an offset past the window",
      "CORRUPT_DATA",
      [frameOf(10, ...history, sequenceBlock({ offset: 1025, matchLength: 9 }))],
    ],
    [
      "an offset of the whole window",
      undefined,
      [frameOf(10, ...history, sequenceBlock({ offset: 1024, matchLength: 9 }))],
    ],
    ["too little content", "LENGTH_MISMATCH", [sized(4), rawBlock([1, 2, 3]), END]],
    ["too much content", "LENGTH_MISMATCH", [sized(2), rawBlock([1, 2, 3]), END]],
    ["a wrong checksum", "CHECKSUM_MISMATCH", [MAGIC, [4, 0], END, [1, 2, 3, 4]]],
    ["a dictionary's id", "DICTIONARY_MISSING", [MAGIC, [1, 0, 7], END]],
  ])("of %s is %s", (_, code, parts) => {
    expect(codesOf(Buffer.concat(parts.map((part) => Buffer.from(part))))).toEqual([code]);
  });

  it.each([
    ["ends within the description", "28b52ffd20d0420600a06c00000400011804b21a82013fb701022b00009d"],
    [
      "longer than 11 bits",
      "28b52ffd00098d0200228010fd5800000000000000000004000020000010" +
        "00000a000000600000000080000000000070000000000010000000008000" +
        "00000000000000000300000000b000004101016001930cf6feff39d08701",
    ],
  ])("comes where native zstd is lenient: %s", (cause, hex) => {
    expect(() => decompress(Buffer.from(hex, "hex"), ZSTD)).toThrow(cause);
  });

  it("of a table with no bytes does not depend on what follows the block", () => {
    const block = compressedBlock([0, 1, 0x60, 1]);
    for (const next of [rawBlock([]), rawBlock([1])]) {
      expect(() => decompress(frameOf(10, block, next), ZSTD)).toThrow("ends within the description");
    }
  });

  it("names a wrong or a damaged dictionary", () => {
    const frame = Buffer.from([...MAGIC, 1, 0, 7, ...END]);
    expect(codesOf(frame, { dictionary: sample(99) })).toEqual(["DICTIONARY_MISMATCH"]);
    const dictionary = Uint8Array.of(0x37, 0xa4, 0x30, 0xec, 7, 0, 0, 0, 1, 2, 3);
    expect(() => decompress(frame, { ...ZSTD, dictionary })).toThrow(/dictionary .* is damaged/);
  });

  it("comes for a window above 8 MiB, unless maxWindowSize allows it", () => {
    const nine = Buffer.from([...MAGIC, 0, (13 << 3) + 1, ...END]);
    expect(codesOf(frameOf(23))).toEqual([undefined]);
    expect(codesOf(nine)).toEqual(["HEADER_LIMIT"]);
    expect(codesOf(nine, { maxWindowSize: 9 * 2 ** 20 })).toEqual([undefined]);
    expect(() => decompress(nine, ZSTD)).toThrow(/maxWindowSize/);
    expect(codeOf(() => openZstd({ maxWindowSize: "8MiB" }))).toBe("INVALID_OPTION");
  });

  it("is OUTPUT_LIMIT for a bomb, after the bytes up to the limit", () => {
    const bomb = frameOf(17, ...new Array(100_000).fill(rleBlock(0, 2 ** 17)));
    const options = { ...ZSTD, maxOutputLength: 200_000 };
    const { output, code } = streamed([bomb], options);
    expect([output.length, code, codeOf(() => decompress(bomb, options))]).toEqual([
      200_000,
      "OUTPUT_LIMIT",
      "OUTPUT_LIMIT",
    ]);
    expect([4, 5].flatMap((maxOutputLength) => codesOf(HELLO, { maxOutputLength }))).toEqual([
      "OUTPUT_LIMIT",
      undefined,
    ]);
  });

  it("comes for anything after one real frame when multiMember is false", () => {
    const skippable = skippableFrame(makeRandom(1));
    const inputs = [
      [HELLO],
      [HELLO, HELLO],
      [HELLO, skippable],
      [skippable, skippable, HELLO],
      [skippable],
    ].map((parts) => Buffer.concat(parts));
    expect(inputs.flatMap((input) => codesOf(input))).toEqual(inputs.map(() => undefined));
    expect(inputs.flatMap((input) => codesOf(input, { multiMember: false }))).toEqual([
      undefined,
      "TRAILING_DATA",
      "TRAILING_DATA",
      undefined,
      "TRUNCATED",
    ]);
  });
});

it("gives a block's output as soon as the block is whole, in pieces of at most 64 KiB", () => {
  const decompressor = openZstd();
  const block = sequenceBlock({ literals: [7], literalLength: 1, offset: 1, matchLength: 4 });
  expect([...written(decompressor, Buffer.concat([frameHeader(17), block.subarray(0, -1)]))]).toEqual([]);
  expect([...written(decompressor, block.subarray(-1))]).toEqual([7, 7, 7, 7, 7]);
  const pieces = [...decompressor.write(rleBlock(0, 2 ** 17, true))];
  expect([pieces.map(({ length }) => length), decompressor.complete]).toEqual([[65_536, 65_536], true]);
});

it("gives every whole block of a stream that is cut anywhere, and then TRUNCATED", () => {
  const blocks = [
    rleBlock(1, 2 ** 17),
    sequenceBlock({ offset: 1, matchLength: 30 }),
    rleBlock(2, 2 ** 17),
    END,
  ];
  const lengths = [2 ** 17, 30, 2 ** 17, 0];
  const frame = Buffer.concat([frameHeader(17), ...blocks]);
  for (let cut = 0; cut < frame.length; cut++) {
    let end = frameHeader(17).length;
    let whole = 0;
    for (const [index, block] of blocks.entries()) {
      end += block.length;
      if (end <= cut) whole += lengths[index];
    }
    const { output, code } = streamed([frame.subarray(0, cut)], ZSTD);
    expect([output.length, code]).toEqual([whole, "TRUNCATED"]);
  }
});

describe("a dictionary", () => {
  const damaged = Buffer.from("37a430ec07000000010203", "hex");

  it("can be checked before it is used", () => {
    const codeFor = (bytes, isRaw) => codeOf(() => checkZstdDictionary({ bytes, isLasting: true, isRaw }));
    expect([codeFor(damaged), codeFor(damaged, true), codeFor(sample(99))]).toEqual([
      "INVALID_OPTION",
      undefined,
      undefined,
    ]);
  });

  it("that is marked as raw is all content, however it starts", () => {
    const dictionary = { bytes: damaged, isLasting: false, isRaw: true };
    const frame = frameOf(10, sequenceBlock({ offset: damaged.length, matchLength: damaged.length }));
    expect(
      same(zstdEngine.decompress(frame, { ...decodeSettings(ZSTD, Infinity), dictionary }), damaged),
    ).toBe(true);
  });

  it("may have a Huffman code of 12 bits", () => {
    const random = makeRandom(1);
    const hasLongCode = ({ huffman }) =>
      huffman && [...huffman.codes.values()].some(([, bits]) => bits === 12);
    const dictionaries = Array.from({ length: 100 }, () => oddDictionary(random, 12)).filter(hasLongCode);
    expect(dictionaries.length).toBeGreaterThan(10);
    for (const dictionary of dictionaries) {
      const { frame, content } = oddFrame(random, { dictionary, scale: 1200 });
      expectToHold(frame, content, { dictionary: dictionary.bytes });
    }
  });
});

describe("for a connection, the engine", () => {
  const settings = decodeSettings(ZSTD, Infinity);

  it("reads the window from a frame's first bytes", () => {
    const { windowOf } = zstdEngine;
    expect([frameHeader(15), frameHeader(41), Uint8Array.of(...MAGIC, 0x20, 99)].map(windowOf)).toEqual([
      2 ** 15,
      2 ** 41,
      99,
    ]);
    expect(codeOf(() => windowOf(frameHeader(15).subarray(0, 5)))).toBe("TRUNCATED");
    expect(codeOf(() => windowOf(skippableFrame(makeRandom(1))))).toBe("WRONG_FORMAT");
  });

  it("knows where blocks end", () => {
    const decoder = zstdEngine.openDecoder(settings);
    const parts = [frameHeader(10), rawBlock([1, 2]), sequenceBlock({ offset: 1, matchLength: 3 })];
    const seen = Array.from(
      Buffer.concat(parts),
      (byte) => decoder.step(Uint8Array.of(byte), 0, 9, 9) && decoder.isAtBlockEnd,
    );
    expect(seen).toEqual(parts.flatMap((part) => Array.from(part, (_, index) => index === part.length - 1)));
    decoder.dispose();
  });

  it("can insist on a checksum", () => {
    const strict = (bytes) =>
      codeOf(() => zstdEngine.decompress(bytes, { ...settings, needsChecksum: true }));
    const checked = Buffer.from([...MAGIC, 4, 0, ...END, 0x99, 0xe9, 0xd8, 0x51]);
    expect([checked, HELLO, skippableFrame(makeRandom(1))].map(strict)).toEqual([
      undefined,
      "CORRUPT_DATA",
      "CORRUPT_DATA",
    ]);
  });
});
