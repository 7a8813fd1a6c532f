import zlib from "node:zlib";
import fc from "fast-check";
import { afterEach, expect, it } from "vitest";
import { rest } from "../../src/codec/compressor.js";
import { ifRoom, openCompressor } from "../../src/coding/coders.js";
import { GZIP } from "../../src/coding/codings.js";
import { Compressor, codecMemory, setCodecMemoryLimit } from "../../src/index.js";
import { anyRandom, same, sample } from "./support.js";

const SMALL = 19 * 1024;
const { limit } = codecMemory();
const used = () => codecMemory().used;
afterEach(() => {
  setCodecMemoryLimit(limit);
  expect(used()).toBe(0);
});

const event = (n) =>
  Buffer.from(`data: {"id":${n},"user":"u${(n * n) % 97}","text":"${"word ".repeat(n % 40)}"}\n\n`);
const events = Array.from({ length: 500 }, (_, n) => event(n));
const sizeOf = (compressor) =>
  Buffer.concat([...events.map((bytes) => compressor.flush(bytes)), compressor.finish()]).length;

it("fits 1,000 live streams in a tenth of the default budget, although the first have grown", () => {
  setCodecMemoryLimit(Math.floor(limit / 10));
  const body = sample(20_000);
  const streams = Array.from({ length: 1000 }, (_, n) => {
    const compressor = openCompressor(GZIP);
    const input = n < 120 ? body : event(n);
    return { compressor, input, coded: compressor.flush(input) };
  });
  for (const [n, { compressor, input, coded }] of streams.entries()) {
    if (n % 100 === 0) {
      const whole = Buffer.concat([coded, compressor.finish(input)]);
      expect(same(zlib.gunzipSync(whole), Buffer.concat([input, input]))).toBe(true);
    }
    compressor.dispose();
  }
});

it.each([1, 4, 9])("at level %i is small for events, and full once it has outgrown its history", (level) => {
  const compressor = openCompressor(GZIP, level);
  for (const bytes of events.slice(0, 50)) compressor.flush(bytes);
  expect(used()).toBe(SMALL);
  for (const bytes of events) compressor.flush(bytes);
  expect(used()).toBeGreaterThan(3 * SMALL);
  compressor.dispose();
});

it("moves up only while half the budget would stay free", () => {
  setCodecMemoryLimit(250_000);
  const compressor = openCompressor(GZIP);
  for (const bytes of events) compressor.flush(bytes);
  expect(used()).toBe(SMALL);
  setCodecMemoryLimit(300_000);
  compressor.flush(event(0));
  expect(used()).toBeGreaterThan(3 * SMALL);
  compressor.dispose();
});

it("costs a lone stream next to nothing, and a stream that stays small little", () => {
  const full = sizeOf(new Compressor({ level: GZIP.level }));
  expect(sizeOf(openCompressor(GZIP)) / full).toBeLessThan(1.01);
  setCodecMemoryLimit(2 * SMALL);
  expect(sizeOf(openCompressor(GZIP)) / full).toBeLessThan(1.1);
});

it("keeps the history through a move up and a cut back", () => {
  const noise = zlib.deflateRawSync(sample(200_000)).subarray(0, 10_000);
  const compressor = openCompressor(GZIP);
  compressor.flush(noise);
  expect(compressor.flush(noise).length).toBeLessThan(300);
  setCodecMemoryLimit(used());
  const other = openCompressor(GZIP);
  expect(used()).toBe(2 * SMALL);
  expect(compressor.finish(noise).length).toBeLessThan(300);
  other.dispose();
});

it("keeps streams apart and whole, however they grow, shrink and rest", () => {
  const property = fc.property(anyRandom, (random) => {
    const data = sample(100_000, random.int(1000));
    const streams = [];
    for (let step = 0; step < 80; step++) {
      if (random.chance(0.3)) setCodecMemoryLimit(random.pick([0, 100_000, 400_000, limit]));
      const compressor = random.chance(0.15) && ifRoom(() => openCompressor(GZIP, random.int(10)));
      if (compressor) streams.push({ compressor, input: [], coded: [] });
      if (streams.length === 0) continue;
      const stream = random.pick(streams);
      const start = random.int(50_000);
      const bytes = data.subarray(start, start + random.int(random.pick([5, 300, 50_000])));
      stream.input.push(bytes);
      stream.coded.push(stream.compressor.flush(bytes));
      if (random.chance(0.1)) rest(stream.compressor);
    }
    for (const { compressor, input, coded } of streams) {
      const whole = Buffer.concat([...coded, compressor.finish()]);
      expect(same(zlib.gunzipSync(whole), Buffer.concat(input))).toBe(true);
    }
  });
  fc.assert(property, { numRuns: 40 });
});
