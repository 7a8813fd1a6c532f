import assert from "node:assert/strict";
import zlib from "node:zlib";
import { BodyDecompressor } from "../../../dist/src/body/decoder.js";
import { BodyCompressor } from "../../../dist/src/body/encoder.js";
import { codecMemory } from "../../../dist/src/codec/memory.js";
import { DEFLATE, GZIP } from "../../../dist/src/coding/codings.js";

export const weight = 1;

/** A body goes through one to four layers, with flushes and rests anywhere. Damage to it must never pass. */
export default function (random) {
  const { used } = codecMemory();
  const codings = Array.from({ length: 1 + random.int(4) }, () => random.pick([GZIP, DEFLATE]));
  const body = Buffer.alloc(random.int(2000), random.bytes(1 + random.int(200)));

  const encoder = new BodyCompressor({ codings, level: random.int(10) });
  const pieces = [];
  for (const piece of random.split(body)) {
    pieces.push(encoder.encode(piece, random.pick(["write", "flush"])));
    if (random.chance(0.2)) pieces.push(encoder.releaseMemory());
  }
  const coded = Buffer.concat([...pieces, encoder.encode(new Uint8Array(0), "finish")]);
  assert.ok(body.equals(decodeWithZlib(coded, codings)));

  const sent = random.chance(0.5) ? coded : random.mutate(coded);
  const decoder = new BodyDecompressor(codings, body.length);
  try {
    const decoded = [
      ...[...random.split(sent)].flatMap((piece) => [...decoder.write(piece)]),
      ...decoder.finish(),
    ];
    assert.ok(Buffer.concat(decoded).equals(sent === coded ? body : decodeWithZlib(sent, codings)));
  } catch (error) {
    if (sent === coded || error.name !== "HopzipError") throw error;
  } finally {
    decoder.dispose();
  }
  assert.ok(codecMemory().used <= used);
}

function decodeWithZlib(coded, codings) {
  return codings.reduceRight(
    (bytes, coding) => (coding === GZIP ? zlib.gunzipSync : zlib.inflateSync)(bytes),
    coded,
  );
}
