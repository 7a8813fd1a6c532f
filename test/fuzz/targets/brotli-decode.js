// The brotli decoder against native brotli: the same verdict and the same bytes, whole and in pieces.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import zlib from "node:zlib";
import { Decompressor, decompress, HopzipError } from "../../../dist/src/index.js";
import { oddStream } from "../brotli/streams.js";
import { makeRandom } from "../random.js";
import { sampleData } from "../samples.js";

export const weight = 10;

const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_LGWIN } = zlib.constants;
/** A few flipped bits can make a stream of many megabytes. */
const maxOutputLength = 1 << 20;
const OPTIONS = { format: "brotli", maxOutputLength };
/** English, for which an encoder uses the dictionary. */
const PROSE = readFileSync("LICENSE");

function generate(random) {
  if (random.chance(0.7)) return oddStream(random, random.chance(0.003) ? 5000 : undefined);
  const length = random.int(random.chance(0.003) ? 100_000 : random.pick([8, 300, 3000]));
  const content = random.chance(0.3) ? PROSE.subarray(random.int(PROSE.length)) : sampleData(random, length);
  const params = { [BROTLI_PARAM_QUALITY]: random.int(12), [BROTLI_PARAM_LGWIN]: 10 + random.int(8) };
  return zlib.brotliCompressSync(content, { params });
}

function attempt(decode) {
  try {
    return { output: decode() };
  } catch (error) {
    return { error };
  }
}

function native(input) {
  const { buffer, engine } = zlib.brotliDecompressSync(input, { info: true, maxOutputLength });
  // Node drops whatever follows the stream.
  if (engine.bytesWritten < input.length) throw new Error("trailing data");
  return buffer;
}

/** Another stream takes the shared memory now and then. */
let interruption;

function inPieces(random, input) {
  interruption ??= oddStream(makeRandom(1));
  const decompressor = new Decompressor(OPTIONS);
  const pieces = [];
  for (const chunk of random.split(input)) {
    pieces.push(...decompressor.write(chunk));
    if (random.chance(0.05)) decompress(interruption, OPTIONS);
  }
  decompressor.finish();
  return Buffer.concat(pieces);
}

/** Generating costs more than checking, so mutations start from a stock of inputs, each made from its index. */
const stock = new Map();

function fromStock(random) {
  // Low indexes come more often, so that a short run needs few of them.
  const index = random.int(random.chance(0.9) ? 200 : 5000);
  if (!stock.has(index)) stock.set(index, generate(makeRandom(index)));
  return stock.get(index);
}

export default function fuzzBrotliDecoder(random) {
  const isMutated = random.chance(0.998);
  const input = isMutated ? random.mutate(fromStock(random)) : generate(random);
  const whole = attempt(() => decompress(input, OPTIONS));
  const split = isMutated && random.chance(0.8) ? whole : attempt(() => inPieces(random, input));

  for (const { error } of [whole, split]) if (error && !(error instanceof HopzipError)) throw error;
  assert.equal(split.error?.message, whole.error?.message);
  if (!isMutated) assert.ifError(whole.error);
  const expected = attempt(() => native(input));
  if (whole.error) return assert.ok(expected.error, `native brotli disagrees that ${whole.error.message}`);
  assert.ifError(expected.error);
  assert.ok(expected.output.equals(whole.output) && expected.output.equals(split.output), "the bytes differ");
}
