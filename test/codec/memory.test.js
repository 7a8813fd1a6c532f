import { setImmediate } from "node:timers/promises";
import zlib from "node:zlib";
import fc from "fast-check";
import { afterEach, describe, expect, it } from "vitest";
import { rest } from "../../src/codec/compressor.js";
import { MemoryPool } from "../../src/codec/pool.js";
import { GZIP } from "../../src/coding/codings.js";
import { Compressor, codecMemory, Decompressor, setCodecMemoryLimit } from "../../src/index.js";
import { same, sample } from "./support.js";

const { limit } = codecMemory();
afterEach(() => setCodecMemoryLimit(limit));

function costOf(make) {
  const before = codecMemory().used;
  const stream = make();
  const cost = codecMemory().used - before;
  stream.dispose();
  expect(codecMemory().used).toBe(before);
  return cost;
}

it("holds a hop's stream in 128 KiB to encode and 48 KiB to decode", () => {
  expect(costOf(() => new Compressor({ level: GZIP.level }))).toBeLessThanOrEqual(128 * 1024);
  expect(costOf(() => new Decompressor())).toBeLessThanOrEqual(48 * 1024);
});

it("frees a stream that finishes or fails", () => {
  const coded = new Compressor().finish(sample(100));
  expect([...new Decompressor().finish(coded)]).toHaveLength(1);
  expect(() => [...new Decompressor().write(sample(100))]).toThrow();
  expect(() => new Decompressor().finish()).toThrow();
  expect(codecMemory().used).toBe(0);
});

it("frees streams that were dropped without dispose", async () => {
  for (let i = 0; i < 50; i++) {
    new Compressor().flush(sample(100));
    new Decompressor().write(zlib.gzipSync("half").subarray(0, 14)).next();
  }
  expect(codecMemory().used).toBeGreaterThan(0);
  for (let turn = 0; turn < 100 && codecMemory().used > 0; turn++) {
    globalThis.gc();
    await setImmediate();
  }
  expect(codecMemory().used).toBe(0);
});

describe("a resting Compressor", () => {
  const data = Buffer.from("an event that repeats. ".repeat(50));

  it.each([1, 4, 9])("at level %i holds next to nothing, and goes on in the same member", (level) => {
    const compressor = new Compressor({ level });
    const first = compressor.flush(data);
    rest(compressor);
    expect(codecMemory().used).toBe(64);
    const second = compressor.finish(data);
    expect(second.length).toBeLessThan(100);
    expect(same(zlib.gunzipSync(Buffer.concat([first, second])), Buffer.concat([data, data]))).toBe(true);
  });

  it("stores its input while the budget has no room", () => {
    const compressor = new Compressor();
    rest(compressor);
    setCodecMemoryLimit(1000);
    const stored = compressor.flush(data);
    setCodecMemoryLimit(limit);
    const coded = compressor.finish(data);
    expect([stored.length > data.length, coded.length < 100]).toEqual([true, true]);
    expect(zlib.gunzipSync(Buffer.concat([stored, coded]))).toHaveLength(2 * data.length);
  });
});

it("pools ranges that never overlap, and that merge again when freed", () => {
  const step = fc.record({ size: fc.integer({ min: 1, max: 500 }), free: fc.option(fc.nat()) });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 80, size: "max" }), (steps) => {
      const pool = new MemoryPool(64);
      const live = [];
      for (const { size, free } of steps) {
        const start = pool.take(size);
        expect(live.filter(([other, length]) => start < other + length && other < start + size)).toEqual([]);
        live.push([start, size]);
        if (free !== null && free % 2) pool.giveBack(...live.splice(free % live.length, 1)[0]);
      }
      for (const range of live) pool.giveBack(...range);
      expect([pool.used, pool.take(1e6)]).toEqual([0, 64]);
    }),
  );
});
