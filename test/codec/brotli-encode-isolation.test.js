// All streams share one memory. A stream's output must not show what was there before, or what others do in it.
import fc from "fast-check";
import { expect, it } from "vitest";
import { getBrotliCore } from "../../src/codec/brotli/core.js";
import { brotliEngine } from "../../src/codec/brotli/index.js";
import { Flush } from "../../src/codec/engine.js";
import { Lease } from "../../src/codec/memory.js";
import { brotliInput } from "../fuzz/brotli/inputs.js";
import { anyRandom, same } from "./support.js";

const NOTHING = new Uint8Array(0);
const MARK = 0xee;
/** More than any stream of these cases takes, even while it moves. */
const ROOM = 3 << 20;

function anyCase(random) {
  const data = brotliInput(random, 1 + random.int(random.pick([50, 2000, 20_000, 150_000])));
  const settings = { level: random.int(10), window: 32768 << random.int(3) };
  return { data, chunks: random.split(data), settings, restsAfter: random.int(100) };
}

const bytesAt = (ptr, size) => Buffer.from(getBrotliCore().exports.memory.buffer, ptr, size);
const lease = (size) => Lease.within(getBrotliCore(), getBrotliCore(), size);

/** Leaves `pattern` in the encoder's static memory, and in the memory that a stream will grow into. */
function soil(pattern) {
  const { BROTLI_ONCE, BROTLI_ONCE_SIZE, BROTLI_ENCODED } = getBrotliCore().exports;
  const next = lease(ROOM / 2);
  bytesAt(next.ptr, next.size).fill(pattern);
  next.release();
  bytesAt(BROTLI_ENCODED, 200_000).fill(pattern);
  bytesAt(BROTLI_ONCE, BROTLI_ONCE_SIZE).fill(pattern);
}

function encode({ data, chunks, settings, restsAfter }, disturb) {
  disturb();
  const pieces = [brotliEngine.compress(data, settings)];
  disturb();
  const encoder = brotliEngine.openEncoder(settings);
  for (const [i, chunk] of chunks.entries()) {
    pieces.push(encoder.encode(NOTHING, chunk, Flush.Sync));
    if (i === restsAfter) encoder.rest();
    if (i % 32 === 0) disturb();
  }
  pieces.push(encoder.encode(NOTHING, NOTHING, Flush.Finish));
  encoder.dispose();
  return Buffer.concat(pieces);
}

it("gives the same bytes whatever its memory held, wherever it lies, and whatever other streams send", () => {
  const property = fc.property(anyRandom, (random) => {
    const mine = anyCase(random);
    const clean = encode(mine, () => soil(0));
    const shift = lease(1 + random.int(100_000));
    const disturbed = encode(mine, () => {
      // Guesses at the stream's own content are what would show in its size, and small words look like links.
      const guess = mine.data.subarray(random.int(mine.data.length)).subarray(0, 5000);
      soil(random.pick([MARK, guess, Uint8Array.of(1 + random.int(255), random.int(4), 0, 0)]));
      brotliEngine.compress(guess, mine.settings);
    });
    shift.release();
    expect(same(disturbed, clean)).toBe(true);
  });
  fc.assert(property, { numRuns: 150 });
});

it("writes nothing outside the memory that it holds", () => {
  const property = fc.property(anyRandom, (random) => {
    const { data, chunks, settings } = anyCase(random);
    const size = brotliEngine.encoderSize(settings);
    const [below, gap, above] = [ROOM, size, ROOM].map(lease);
    const edges = [gap.ptr - 4096, gap.ptr, above.ptr];
    const encoder = brotliEngine.openEncoder(settings);
    for (const ptr of edges) bytesAt(ptr, 4096).fill(MARK);
    gap.release();

    // This much input takes the stream to its full size at once, which just fills the gap.
    encoder.encode(NOTHING, Buffer.alloc(settings.window, data), Flush.Sync);
    for (const chunk of [...chunks, data]) encoder.encode(NOTHING, chunk, Flush.Sync);
    const isUntouched = (ptr) => same(bytesAt(ptr, 4096), Buffer.alloc(4096, MARK));
    expect(edges.map(isUntouched)).toEqual([true, false, true]);
    encoder.dispose();
    below.release();
    above.release();
  });
  fc.assert(property, { numRuns: 60 });
});
