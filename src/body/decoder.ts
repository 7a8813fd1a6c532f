import { EMPTY } from "../codec/bytes.js";
import { HopzipError } from "../codec/errors.js";
import { openDecompressor, openLayers } from "../coding/coders.js";
import type { Coding } from "../coding/codings.js";

/**
 * An inner layer can be a bomb of empty blocks, which costs time and never adds to the body. So what lies
 * between the layers is held in proportion to the body. One-byte writes, flushed through four layers, reach 19.
 */
const INNER_BYTES_PER_BODY_BYTE = 64;
const INNER_ALLOWANCE = 1 << 20;

/** What a `DecodingPump` drives. Output is made lazily, a bounded piece at a time. A `Decompressor` is one. */
export interface BodyDecoder {
  write(bytes: Uint8Array): Iterable<Uint8Array>;
  finish(): Iterable<Uint8Array>;
  dispose(): void;
}

/** Takes one or more codings off a body. */
export class BodyDecompressor implements BodyDecoder {
  /** The outermost first. */
  readonly #layers: readonly BodyDecoder[];
  readonly #limit: number;
  #bodyBytes = 0;
  #innerBytes = 0;

  /** `codings` are in the order applied. `limit` bounds the decoded body. */
  constructor(
    codings: readonly Coding[],
    limit: number,
    open: (coding: Coding) => BodyDecoder = openDecompressor,
  ) {
    this.#limit = limit;
    this.#layers = openLayers(codings, open).reverse();
  }

  /**
   * Decodes lazily. Each step is at most 64 KiB of work, and yields a piece of the body, or an empty piece where
   * the work was in an outer layer: the caller can pause between any two.
   */
  write(bytes: Uint8Array): Generator<Uint8Array> {
    return this.#descend(0, (layer) => layer.write(bytes));
  }

  /** As `write`. Throws TRUNCATED unless every layer is complete. */
  *finish(): Generator<Uint8Array> {
    for (const depth of this.#layers.keys()) yield* this.#descend(depth, (layer) => layer.finish());
  }

  dispose(): void {
    for (const layer of this.#layers) layer.dispose();
  }

  *#descend(depth: number, feed: (layer: BodyDecoder) => Iterable<Uint8Array>): Generator<Uint8Array> {
    const isInnermost = depth === this.#layers.length - 1;
    for (const piece of feed(this.#layers[depth] as BodyDecoder)) {
      if (isInnermost) {
        this.#countBody(piece.length);
        yield piece;
      } else {
        this.#countInner(piece.length);
        yield EMPTY;
        yield* this.#descend(depth + 1, (layer) => layer.write(piece));
      }
    }
  }

  #countBody(length: number): void {
    this.#bodyBytes += length;
    if (this.#bodyBytes > this.#limit) {
      throw new HopzipError(
        "OUTPUT_LIMIT",
        `the decoded body is longer than the limit of ${this.#limit} bytes`,
      );
    }
  }

  #countInner(length: number): void {
    this.#innerBytes += length;
    if (this.#innerBytes > INNER_ALLOWANCE + INNER_BYTES_PER_BODY_BYTE * this.#bodyBytes) {
      throw new HopzipError("OUTPUT_LIMIT", "an inner coding is far longer than the body it holds");
    }
  }
}
