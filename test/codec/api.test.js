import { runInNewContext } from "node:vm";
import zlib from "node:zlib";
import { describe, expect, it } from "vitest";
import { Compressor, compress, Decompressor, decompress } from "../../src/index.js";
import { chunked, codeOf, same, sample } from "./support.js";

const data = sample(4096);

describe("input", () => {
  const padded = new Uint8Array(data.length + 24);
  padded.set(data, 8);
  const shared = new SharedArrayBuffer(data.length);
  new Uint8Array(shared).set(data);
  const foreign = runInNewContext(`new Uint8Array(${data.length})`);
  foreign.set(data);

  it.each([
    ["an ArrayBuffer", new Uint8Array(data).buffer],
    ["a SharedArrayBuffer", shared],
    ["a DataView at an offset", new DataView(padded.buffer, 8, data.length)],
    ["a Float64Array at an offset", new Float64Array(padded.buffer, 8, data.length / 8)],
    ["another realm's view", foreign],
    ["another realm's buffer", foreign.buffer],
  ])("may be %s", (_what, input) => {
    expect(same(zlib.gunzipSync(compress(input)), data)).toBe(true);
  });

  it.each([
    ["text"],
    [7],
    [null],
    [undefined],
    [[1, 2]],
    [{ byteLength: 1 }],
    [{ [Symbol.toStringTag]: "ArrayBuffer" }],
  ])("is a TypeError when it is %j", (input) => {
    expect(() => compress(input)).toThrow(TypeError);
    expect(() => decompress(input)).toThrow(TypeError);
    expect(() => new Compressor().write(input)).toThrow(TypeError);
    expect(() => new Decompressor().write(input)).toThrow(TypeError);
  });

  it("may be reused as soon as a Compressor has taken it", () => {
    const compressor = new Compressor();
    const scratch = Buffer.from(data);
    const first = compressor.write(scratch);
    scratch.fill(0);
    expect(same(zlib.gunzipSync(Buffer.concat([first, compressor.finish()])), data)).toBe(true);
  });
});

it.each([
  [{ level: 10 }, /level must be a whole number from 0 to 9; got 10/],
  [{ level: "6" }, /got "6"/],
  [{ level: 1.5 }, /level/],
  [{ format: "br" }, /format must be "gzip", "deflate", "deflate-raw", "zstd" or "brotli"/],
  [{ dictionary: data }, /to use a dictionary/],
  [9, /options must be an object/],
])("names the fault in option set %#", (options, message) => {
  expect(() => compress(data, options)).toThrow(message);
  expect(codeOf(() => new Compressor(options))).toBe("INVALID_OPTION");
});

it.each([-1, Number.NaN, "5", 0.5])("refuses %j as an output limit", (maxOutputLength) => {
  expect(codeOf(() => decompress(compress(data), { maxOutputLength }))).toBe("INVALID_OPTION");
});

it("returns bytes that stay valid through later calls and memory growth", () => {
  const results = [compress(data), decompress(compress(data)), decompress(compress(sample(50_000)))];
  const copies = results.map((bytes) => Buffer.from(bytes));
  const streams = Array.from({ length: 100 }, () => new Compressor());
  for (const stream of streams) stream.finish(sample(5000, 2));
  expect(
    results.map((bytes, i) => same(bytes, copies[i]) && bytes.buffer.byteLength === bytes.length),
  ).not.toContain(false);
});

describe("a Compressor", () => {
  it("makes all input so far decodable at each flush", () => {
    const compressor = new Compressor();
    let coded = Buffer.alloc(0);
    let length = 0;
    for (const chunk of [...chunked(data, 333), new Uint8Array(0)]) {
      coded = Buffer.concat([coded, compressor.flush(chunk)]);
      length += chunk.length;
      expect(coded.subarray(-4).toString("hex")).toBe("0000ffff");
      const decoded = zlib.gunzipSync(coded, { finishFlush: zlib.constants.Z_SYNC_FLUSH });
      expect(same(decoded, data.subarray(0, length))).toBe(true);
    }
  });

  it("loses nothing in size to tiny writes", () => {
    const compressor = new Compressor();
    const pieces = [...chunked(data, 1).map((byte) => compressor.write(byte)), compressor.finish()];
    expect(same(Buffer.concat(pieces), new Compressor().finish(data))).toBe(true);
  });

  it.each(["finish", "dispose"])("is CLOSED after %s", (end) => {
    const compressor = new Compressor();
    compressor[end]();
    compressor.dispose();
    expect(codeOf(() => compressor.write(data))).toBe("CLOSED");
  });
});

describe("a Decompressor", () => {
  const zeros = zlib.gzipSync(Buffer.alloc(1 << 20));

  it("gives pieces of at most 64 KiB", () => {
    const lengths = [...new Decompressor().finish(zeros)].map((piece) => piece.length);
    expect(Math.max(...lengths)).toBeLessThanOrEqual(65536);
    expect(lengths.reduce((a, b) => a + b)).toBe(1 << 20);
  });

  it("keeps the pieces that were left unread for the next call", () => {
    const decompressor = new Decompressor();
    const [first] = decompressor.write(zeros.subarray(0, 500));
    decompressor.write(zeros.subarray(500));
    expect(Buffer.concat([first, ...decompressor.finish()])).toHaveLength(1 << 20);
  });

  it("does not let pieces end cleanly once it is disposed between two members", () => {
    const decompressor = new Decompressor();
    decompressor.write(zlib.gzipSync("first"));
    const pieces = decompressor.write(zlib.gzipSync("second"));
    pieces.next();
    decompressor.dispose();
    expect(codeOf(() => pieces.next())).toBe("CLOSED");
  });

  it("does not let pieces end cleanly once it is disposed half-way", () => {
    const decompressor = new Decompressor();
    const pieces = decompressor.write(zeros);
    pieces.next();
    decompressor.dispose();
    expect(codeOf(() => pieces.next())).toBe("CLOSED");
  });
});
