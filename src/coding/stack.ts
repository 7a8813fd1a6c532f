import { type Bytes, concat, join } from "../codec/bytes.js";
import type { Compressor } from "../codec/compressor.js";
import type { Decompressor } from "../codec/decompressor.js";
import { HopzipError } from "../codec/errors.js";
import { ENGINES } from "../codec/formats.js";
import {
  compressWhole,
  decompressWhole,
  ifRoom,
  openCompressor,
  openDecompressor,
  openLayers,
} from "./coders.js";
import type { Coding } from "./codings.js";
import type { Plan } from "./policy.js";

/** By how much any layer's coded form may exceed the message: room for wrappers and stored blocks. */
export const MAX_EXPANSION = 1024;

/** Codes a message that shares no context with another. It takes nothing from the memory budget. */
export function encodeAlone({ codings, level }: Plan, message: Uint8Array): Uint8Array {
  let bytes = message;
  for (const coding of codings) bytes = compressWhole(coding, bytes, level);
  return bytes;
}

/** The reverse of {@link encodeAlone}, for a message that must decode to `length` bytes. */
export function decodeAlone(codings: readonly Coding[], coded: Uint8Array, length: number): Uint8Array {
  return peel(codings, coded, length, (layer, bytes, maxOutputLength) =>
    decompressWhole(codings[layer] as Coding, bytes, { maxOutputLength, multiMember: false }),
  );
}

/** One compressed stream a layer, carrying messages that each decode in full on arrival. */
export class StackEncoder {
  readonly codings: readonly Coding[];
  readonly #layers: readonly Compressor[];

  /** Returns `undefined` when there is no memory for it. */
  static open({ codings, level }: Plan): StackEncoder | undefined {
    const layers = ifRoom(() => openLayers(codings, (coding) => openCompressor(coding, level)));
    return layers && new StackEncoder(codings, layers);
  }

  private constructor(codings: readonly Coding[], layers: readonly Compressor[]) {
    this.codings = codings;
    this.#layers = layers;
  }

  /** The last message ends every layer, and frees it. */
  encode(message: Uint8Array, last: boolean): Uint8Array {
    let bytes = message;
    for (const [index, layer] of this.#layers.entries()) {
      bytes = last ? layer.finish(bytes) : layer.flush(bytes);
      if (!last) bytes = bytes.subarray(0, bytes.length - flushTail(this.codings[index] as Coding).length);
    }
    return bytes;
  }

  dispose(): void {
    for (const layer of this.#layers) layer.dispose();
  }
}

/** The reverse of {@link StackEncoder}. */
export class StackDecoder {
  readonly codings: readonly Coding[];
  readonly #layers: readonly Decompressor[];

  /** Returns `undefined` when there is no memory for it. */
  static open(codings: readonly Coding[]): StackDecoder | undefined {
    const layers = ifRoom(() =>
      openLayers(codings, (coding) => openDecompressor(coding, { multiMember: false })),
    );
    return layers && new StackDecoder(codings, layers);
  }

  private constructor(codings: readonly Coding[], layers: readonly Decompressor[]) {
    this.codings = codings;
    this.#layers = layers;
  }

  /** Throws unless the message decodes to exactly `length` bytes. */
  decode(coded: Uint8Array, length: number, last: boolean): Uint8Array {
    return peel(this.codings, coded, length, (index, bytes, limit) => {
      const layer = this.#layers[index] as Decompressor;
      if (last) return collect(layer.finish(bytes), limit);
      const output = collect(layer.write(concat([bytes, flushTail(this.codings[index] as Coding)])), limit);
      if (layer.complete) throw new HopzipError("TRAILING_DATA", "the coded stream ended without FINISH");
      return output;
    });
  }

  dispose(): void {
    for (const layer of this.#layers) layer.dispose();
  }
}

function flushTail({ format }: Coding): Uint8Array {
  return ENGINES[format].flushTail;
}

/** Undoes the layers from the outside in. Each has its own limit, so a bomb stops in the layer that holds it. */
function peel(
  codings: readonly Coding[],
  coded: Uint8Array,
  length: number,
  undo: (layer: number, bytes: Uint8Array, limit: number) => Uint8Array,
): Uint8Array {
  let bytes = coded;
  for (let layer = codings.length - 1; layer >= 0; layer--) {
    bytes = undo(layer, bytes, layer === 0 ? length : length + MAX_EXPANSION);
  }
  if (bytes.length !== length) {
    throw new HopzipError("LENGTH_MISMATCH", `${length} bytes were declared, but ${bytes.length} decoded`);
  }
  return bytes;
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
