// The codec, as generators. Unlike a stream, a generator gives all of its sound output before it throws.

import { setImmediate as nextTurn } from "node:timers/promises";
import { Compressor } from "../../codec/compressor.js";
import { Decompressor } from "../../codec/decompressor.js";
import type { CompressOptions, DecompressOptions } from "../../codec/options.js";
import type { Body } from "../output.js";
import type { Source } from "./source.js";

/** One read can hold gigabytes of output. Signals and progress get a turn after this many pieces of it. */
const PIECES_PER_TURN = 256;

export async function* compressed(source: Source, options: CompressOptions): Body {
  const compressor = new Compressor(options);
  try {
    for await (const chunk of source.read()) yield compressor.write(chunk);
    yield compressor.finish();
  } finally {
    compressor.dispose();
  }
}

export async function* decompressed(source: Source, options: DecompressOptions): Body {
  const decompressor = new Decompressor(options);
  let count = 0;
  try {
    for await (const chunk of source.read()) {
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
