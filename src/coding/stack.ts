import type { Compressor } from "../codec/compressor.js";
import { HopzipError } from "../codec/errors.js";
import { compressWhole, decompressWhole, ifRoom, openCompressor, openLayers, windowOf } from "./coders.js";
import { type Coding, WINDOW_UNIT } from "./codings.js";
import { flushMessage, Layer } from "./layer.js";
import type { Plan } from "./policy.js";

/** On a hop, a layer is one checked stream. What its window may be is for the protocol's own limits to say. */
const ONE_STREAM = { multiMember: false, needsChecksum: true, maxWindowSize: Infinity };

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
    decompressWhole(codings[layer] as Coding, bytes, { ...ONE_STREAM, maxOutputLength }),
  );
}

/** One compressed stream a layer, carrying messages that each decode in full on arrival. */
export class StackEncoder {
  readonly codings: readonly Coding[];
  /** The history that its reader keeps, in units of 32 KiB. */
  readonly units: number;
  readonly #layers: readonly Compressor[];

  /** Returns `undefined` when there is no memory for it. No layer's window is wider than `widest`. */
  static open(codings: readonly Coding[], level: number, widest: number): StackEncoder | undefined {
    const windowFor = ({ window }: Coding): number => Math.min(window, widest);
    // Where a coding has only one window, its encoder is free to use less.
    const open = (coding: Coding): Compressor =>
      openCompressor(coding, level, coding.window > WINDOW_UNIT ? windowFor(coding) : undefined);
    const layers = ifRoom(() => openLayers(codings, open));
    const units = codings.reduce((sum, coding) => sum + windowFor(coding) / WINDOW_UNIT, 0);
    return layers && new StackEncoder(codings, units, layers);
  }

  private constructor(codings: readonly Coding[], units: number, layers: readonly Compressor[]) {
    this.codings = codings;
    this.units = units;
    this.#layers = layers;
  }

  /** The last message ends every layer, and frees it. */
  encode(message: Uint8Array, last: boolean): Uint8Array {
    let bytes = message;
    for (const [index, layer] of this.#layers.entries()) {
      bytes = last ? layer.finish(bytes) : flushMessage(this.codings[index] as Coding, layer, bytes);
    }
    return bytes;
  }

  dispose(): void {
    for (const layer of this.#layers) layer.dispose();
  }
}

/** The reverse of {@link StackEncoder}. Each layer is opened when its first bytes have shown its window. */
export class StackDecoder {
  readonly codings: readonly Coding[];
  units = 0;
  readonly #layers: (Layer | undefined)[] = [];
  readonly #count: (units: number) => void;

  /** `count` is told what a layer will keep, before it takes any memory, and may throw. */
  constructor(codings: readonly Coding[], count: (units: number) => void) {
    this.codings = codings;
    this.#count = count;
  }

  /** Throws unless the message decodes to exactly `length` bytes. */
  decode(coded: Uint8Array, length: number, last: boolean): Uint8Array {
    return peel(this.codings, coded, length, (index, bytes, limit) => {
      this.#layers[index] ??= this.#open(this.codings[index] as Coding, bytes);
      return this.#layers[index].decode(bytes, limit, last);
    });
  }

  dispose(): void {
    for (const layer of this.#layers) layer?.dispose();
  }

  #open(coding: Coding, start: Uint8Array): Layer {
    const units = Math.ceil(windowOf(coding, start) / WINDOW_UNIT);
    this.#count(units);
    this.units += units;
    return new Layer(coding, ONE_STREAM);
  }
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
