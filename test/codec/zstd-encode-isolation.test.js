// All streams share one memory. A stream's output must not show what was there before, or what others do in it.
import fc from "fast-check";
import { expect, it } from "vitest";
import { getCore } from "../../src/codec/core.js";
import { Flush } from "../../src/codec/engine.js";
import { ENGINES } from "../../src/codec/formats.js";
import { Lease } from "../../src/codec/memory.js";
import { sampleData } from "../fuzz/samples.js";
import { anyRandom, same } from "./support.js";

const NOTHING = new Uint8Array(0);
const MARK = 0xee;

function anyCase(random) {
  const data = sampleData(random, 1 + random.int(random.pick([50, 2000, 2000, 150_000])));
  const bytes = data.slice(0, 1 + random.int(data.length));
  const dictionary = random.chance(0.4) ? { bytes, isLasting: random.chance(0.5) } : undefined;
  const settings = { level: random.int(10), window: 32768 << random.int(3), dictionary };
  return { data, chunks: random.split(data), settings };
}

const bytesAt = (ptr, size) => Buffer.from(getCore().exports.memory.buffer, ptr, size);

/** Leaves `pattern` in the encoder's static memory, and in the memory that the next stream will get. */
function soil(pattern, settings) {
  const { ZSTD_ONCE, ZSTD_ONCE_SIZE, ZSTD_CODED, ZSTD_STAGE } = getCore().exports;
  const next = new Lease(settings, ENGINES.zstd.encoderSize(settings));
  bytesAt(next.ptr, next.size).fill(pattern);
  next.release();
  for (const ptr of [ZSTD_CODED, ZSTD_STAGE]) bytesAt(ptr, 128 * 1024).fill(pattern);
  bytesAt(ZSTD_ONCE, ZSTD_ONCE_SIZE).fill(pattern);
}

function encode({ data, chunks, settings }, disturb) {
  disturb();
  const pieces = [ENGINES.zstd.compress(data, settings)];
  disturb();
  const encoder = ENGINES.zstd.openEncoder(settings);
  for (const [i, chunk] of chunks.entries()) {
    pieces.push(encoder.encode(NOTHING, chunk, Flush.Sync));
    if (i % 8 === 0) disturb();
  }
  pieces.push(encoder.encode(NOTHING, NOTHING, Flush.Finish));
  encoder.dispose();
  return Buffer.concat(pieces);
}

it("gives the same bytes whatever its memory held, wherever it lies, and whatever other streams send", () => {
  const property = fc.property(anyRandom, (random) => {
    const mine = anyCase(random);
    const clean = encode(mine, () => soil(0, mine.settings));
    const shift = new Lease(mine, 1 + random.int(100_000));
    const disturbed = encode(mine, () => {
      // Guesses at the stream's own content are what would show in its size.
      const guess = mine.data.subarray(random.int(mine.data.length)).subarray(0, 5000);
      soil(random.pick([MARK, 0xff, guess]), mine.settings);
      ENGINES.zstd.compress(guess, mine.settings);
    });
    shift.release();
    expect(same(disturbed, clean)).toBe(true);
  });
  fc.assert(property, { numRuns: 200 });
});

it("writes nothing on either side of a stream's memory", () => {
  const property = fc.property(anyRandom, (random) => {
    const { chunks, settings } = anyCase(random);
    // This prepares the dictionary, so that the pool has nothing else to give out below.
    ENGINES.zstd.openEncoder(settings).dispose();
    const size = ENGINES.zstd.encoderSize(settings);
    // Once smaller gaps are filled, leases lie side by side, and the stream gets the one that is given back.
    const leases = [];
    const isSideBySide = () => leases.at(-1)?.ptr - leases.at(-3)?.ptr === 2 * size;
    while (!isSideBySide()) leases.push(new Lease(leases, size));
    const [below, gap, above] = leases.slice(-3);
    const gapPtr = gap.ptr;
    for (const { ptr } of [below, gap, above]) bytesAt(ptr, size).fill(MARK);
    gap.release();

    const encoder = ENGINES.zstd.openEncoder(settings);
    for (const chunk of chunks) encoder.encode(NOTHING, chunk, Flush.Sync);
    const isUntouched = (ptr) => same(bytesAt(ptr, size), Buffer.alloc(size, MARK));
    expect([below.ptr, gapPtr, above.ptr].map(isUntouched)).toEqual([true, false, true]);
    encoder.dispose();
    for (const lease of leases) lease.release();
  });
  fc.assert(property, { numRuns: 100 });
});
