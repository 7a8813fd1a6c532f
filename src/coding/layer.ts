// One compressed stream that carries messages, each of which decodes in full on arrival.
import { type Bytes, concat, join } from "../codec/bytes.js";
import type { Compressor } from "../codec/compressor.js";
import { Decompressor } from "../codec/decompressor.js";
import type { Decoder } from "../codec/engine.js";
import { HopzipError } from "../codec/errors.js";
import { ENGINES } from "../codec/formats.js";
import { type DecodeLimits, openDecoder } from "./coders.js";
import type { Coding } from "./codings.js";

/** Every flush ends in the same bytes, so they need not travel. */
export function flushMessage({ format }: Coding, compressor: Compressor, message: Uint8Array): Uint8Array {
  const coded = compressor.flush(message);
  const { length } = ENGINES[format].flushTail;
  return length === 0 ? coded : coded.subarray(0, -length);
}

/** The reading end. */
export class Layer {
  readonly coding: Coding;
  readonly #decoder: Decoder;
  readonly #decompressor: Decompressor;

  constructor(coding: Coding, limits: DecodeLimits) {
    this.coding = coding;
    this.#decoder = openDecoder(coding, { multiMember: false, ...limits });
    this.#decompressor = new Decompressor(undefined, this.#decoder);
  }

  /** Throws if the message decodes to more than `limit` bytes. The stream must end with the last, and no sooner. */
  decode(coded: Uint8Array, limit: number, isLast: boolean): Uint8Array {
    if (isLast) return collect(this.#decompressor.finish(coded), limit);
    const { flushTail } = ENGINES[this.coding.format];
    const flushed = flushTail.length === 0 ? coded : concat([coded, flushTail]);
    const output = collect(this.#decompressor.write(flushed), limit);
    if (this.#decompressor.complete)
      throw new HopzipError("TRAILING_DATA", "the coded stream ended without FINISH");
    if (this.#decoder.isAtBlockEnd === false)
      throw new HopzipError("TRUNCATED", "the frame ends within a block");
    return output;
  }

  dispose(): void {
    this.#decompressor.dispose();
  }
}

function collect(output: Iterable<Bytes>, limit: number): Uint8Array {
  const pieces: Bytes[] = [];
  let length = 0;
  for (const piece of output) {
    length += piece.length;
    if (length > limit) throw new HopzipError("OUTPUT_LIMIT", `a layer decodes to more than ${limit} bytes`);
    pieces.push(piece);
  }
  return join(pieces);
}
