// The codec, as generators. Unlike a stream, a generator gives all of its sound output before it throws.

import { setImmediate as nextTurn } from "node:timers/promises";
import { Compressor } from "../../codec/compressor.js";
import type { Decompressor } from "../../codec/decompressor.js";
import { type CompressOptions, encodeSettings, engineFor } from "../../codec/options.js";
import type { Body } from "../output.js";
import type { Source } from "./source.js";

/** One read can hold gigabytes of output. Signals and progress get a turn after this many pieces of it. */
const PIECES_PER_TURN = 256;

function openCompressor(options: CompressOptions, contentSize: number | undefined): Compressor {
  const encoder = engineFor(options).openEncoder({ ...encodeSettings(options), contentSize });
  return new Compressor(undefined, encoder);
}

/**
 * A file's zstd frame states its length, which decoders that work in one call need. What is added to the file
 * meanwhile, as to a log, goes into a second frame.
 */
export async function* compressed(source: Source, options: CompressOptions): Body {
  const stated = options.format === "zstd" ? await source.length() : undefined;
  let compressor = openCompressor(options, stated);
  let room = stated ?? Infinity;
  try {
    for await (let chunk of source.read()) {
      if (chunk.length > room) {
        yield compressor.finish(chunk.subarray(0, room));
        chunk = chunk.subarray(room);
        compressor = new Compressor(options);
        room = Infinity;
      }
      room -= chunk.length;
      yield compressor.write(chunk);
    }
    if (source.bytesRead < (stated ?? 0)) throw new Error("it shrank while it was being read");
    yield compressor.finish();
  } finally {
    compressor.dispose();
  }
}

export async function* decompressed(body: Body, decompressor: Decompressor): Body {
  let count = 0;
  try {
    for await (const chunk of body) {
      for (const piece of decompressor.write(chunk)) {
        yield piece;
        if (++count % PIECES_PER_TURN === 0) await nextTurn();
      }
    }
    yield* decompressor.finish();
  } finally {
    decompressor.dispose();
  }
}
