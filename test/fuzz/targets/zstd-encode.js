// Any data, level, window, dictionary and pattern of flushes and rests must come back whole through native zstd.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { Flush } from "../../../dist/src/codec/engine.js";
import { ENGINES } from "../../../dist/src/codec/formats.js";
import { encodeDelta } from "../../../dist/src/codec/zstd/encoder-delta.js";
import { Decompressor } from "../../../dist/src/index.js";
import { NATIVE_ZSTD, nativeDecompress } from "../../support/native-zstd.js";
import { sampleData } from "../samples.js";
import { oddDictionary } from "../zstd/frames.js";

export const weight = existsSync(NATIVE_ZSTD) ? 10 : 0;

const NOTHING = new Uint8Array(0);
const SMALL_WINDOW = 32768;

/** Records that repeat with small changes, as in logs and JSON: what repeat offsets and pooled tables are for. */
function records(random, length) {
  const data = sampleData(random, Math.min(length, 1 + random.int(300)));
  const whole = Buffer.alloc(length, data.length > 0 ? data : 0);
  const gap = random.pick([3, 10, 40, 2000]);
  const alphabet = random.pick([1, 2, 10, 256]);
  for (let at = random.int(gap); at < length; at += 1 + random.int(gap)) whole[at] = random.int(alphabet);
  return whole;
}

/** Bytes of very unequal frequency, which make deep Huffman codes and few matches. */
function skewed(random, length) {
  const symbols = random.bytes(256);
  const power = random.pick([1, 2, 4, 12]);
  const count = 1 + random.int(256);
  return new Uint8Array(length).map(
    () => symbols[Math.floor((random.int(2 ** 20) / 2 ** 20) ** power * count)],
  );
}

function anyData(random, length) {
  if (random.chance(0.85)) return random.pick([sampleData, sampleData, records, skewed])(random, length);
  const cut = random.int(length);
  return Buffer.concat([anyData(random, cut), anyData(random, length - cut)]);
}

function anyCase(random) {
  const longest = random.chance(0.002) ? 400_000 : random.pick([12, 100, 300, 1000, 1000, 6000]);
  const sample = anyData(random, random.int(longest));
  if (random.chance(0.8)) return { data: sample };
  // Native zstd ignores a raw dictionary of under eight bytes.
  const cut = Math.min(8 + random.int(sample.length), sample.length);
  if (cut >= 8 && random.chance(0.7)) return { data: sample.subarray(cut), bytes: sample.subarray(0, cut) };
  const { bytes, content } = oddDictionary(random, random.pick([11, 12]));
  return { data: Buffer.concat([Buffer.from(content.slice(random.int(content.length))), sample]), bytes };
}

function streamed(random, data, settings) {
  const encoder = ENGINES.zstd.openEncoder(settings);
  const chunks = random.split(data);
  const rests = random.chance(0.1);
  const pieces = [];
  while (chunks.length > random.int(3)) {
    const waiting = chunks[0].length < 131072 && random.chance(0.1) ? chunks.shift() : NOTHING;
    pieces.push(encoder.encode(waiting, chunks.shift() ?? NOTHING, random.pick([Flush.None, Flush.Sync])));
    if (rests && random.chance(0.1)) encoder.rest();
  }
  pieces.push(encoder.encode(NOTHING, Buffer.concat(chunks), Flush.Finish));
  encoder.dispose();
  return Buffer.concat(pieces);
}

function delta(dictionary, data) {
  const steps = encodeDelta(dictionary, data);
  for (let step = steps.next(); ; step = steps.next()) if (step.done) return step.value;
}

export default function fuzzZstdEncode(random) {
  const { data, bytes } = anyCase(random);
  if (random.chance(0.03)) {
    const dictionary = Buffer.concat([
      Buffer.alloc(8),
      random.mutate(data.subarray(random.int(data.length))),
    ]);
    assert.ok(nativeDecompress(delta(dictionary, data), { dictionary }).equals(data), "the delta differs");
  }
  const window = random.chance(0.02) ? undefined : SMALL_WINDOW << random.pick([0, 0, 0, 0, 1, 2, 3]);
  const dictionary = bytes && { bytes, isLasting: false };
  const contentSize = random.chance(0.2) ? data.length : undefined;
  const settings = { level: random.int(10), window, dictionary, contentSize, isBudgeted: false };
  const coded = random.chance(0.5) ? ENGINES.zstd.compress(data, settings) : streamed(random, data, settings);
  assert.ok(nativeDecompress(coded, { dictionary: bytes }).equals(data), "the bytes differ");

  // Native zstd may follow an offset beyond the declared window. Our decoder keeps no more than that.
  if (data.length <= window) return;
  const decompressor = new Decompressor({ format: "zstd", dictionary: bytes });
  assert.ok(Buffer.concat([...decompressor.write(coded)]).equals(data), "the bytes differ within the window");
  decompressor.finish();
}
