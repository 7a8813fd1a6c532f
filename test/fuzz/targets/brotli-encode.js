// Any data, level, window and pattern of flushes and rests must come back whole through native brotli.
import assert from "node:assert/strict";
import zlib from "node:zlib";
import { Flush } from "../../../dist/src/codec/engine.js";
import { ENGINES } from "../../../dist/src/codec/formats.js";
import { brotliInput } from "../brotli/inputs.js";

export const weight = 10;

const NOTHING = new Uint8Array(0);
const SMALL_WINDOW = 32768;

function assertDecodes(coded, data, finishFlush) {
  const decoded = zlib.brotliDecompressSync(coded, { chunkSize: data.length + 64, finishFlush, info: true });
  assert.ok(decoded.buffer.equals(data), "the bytes differ");
  assert.equal(decoded.engine.bytesWritten, coded.length, "bytes follow the end");
}

function checkStream(random, data, settings) {
  const encoder = ENGINES.brotli.openEncoder(settings);
  const rests = random.chance(0.3);
  const longest = Math.ceil(data.length / random.pick([1, 1, 2, 4, 4, 16]));
  const pieces = [];
  let at = 0;
  const take = (most) => {
    const piece = data.subarray(at, at + random.int(most + 1));
    at += piece.length;
    return piece;
  };
  while (at < data.length && random.chance(0.97)) {
    const waiting = random.chance(0.1) ? take(Math.min(longest, 131071)) : NOTHING;
    const flush = random.pick([Flush.None, Flush.Sync]);
    pieces.push(encoder.encode(waiting, take(2 * longest), flush));
    if (flush === Flush.Sync && random.chance(0.05))
      assertDecodes(Buffer.concat(pieces), data.subarray(0, at), zlib.constants.BROTLI_OPERATION_FLUSH);
    if (rests && random.chance(0.3)) encoder.rest();
  }
  pieces.push(encoder.encode(NOTHING, data.subarray(at), Flush.Finish));
  encoder.dispose();
  assertDecodes(Buffer.concat(pieces), data);
}

export default function fuzzBrotliEncode(random) {
  const longest = random.chance(0.001) ? 300_000 : random.pick([12, 60, 200, 200, 600, 600, 3000]);
  const data = brotliInput(random, random.int(longest));
  const window = random.chance(0.3) ? undefined : SMALL_WINDOW << random.pick([0, 0, 0, 1, 2, 3, 7]);
  const settings = { level: random.int(10), window, isBudgeted: false };
  if (random.chance(0.3)) checkStream(random, data, settings);
  else assertDecodes(ENGINES.brotli.compress(data, settings), data);
}
