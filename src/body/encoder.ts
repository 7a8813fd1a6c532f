import { EMPTY } from "../codec/bytes.js";
import { type Compressor, rest } from "../codec/compressor.js";
import { compressWhole, openCompressor, openLayers } from "../coding/coders.js";
import type { Plan } from "../coding/policy.js";

/** With "flush", the peer can decode all that was written so far. "finish" ends the body. */
export type EncodeStep = "write" | "flush" | "finish";

/** What an `EncodingPump` drives. */
export interface BodyEncoder {
  encode(bytes: Uint8Array, step: EncodeStep): Uint8Array;
  /** Whether it has put off the last step, to catch up on earlier input. It is called again, without bytes. */
  readonly hasBacklog?: boolean;
  /** Whether it has put off a flush, in the hope of more input. `releaseMemory` turns that into a backlog. */
  readonly isHolding?: boolean;
  /** Gives back all memory but the checksums, until there is more input. Returns what had to be flushed first. */
  releaseMemory?(): Uint8Array | undefined;
  dispose(): void;
}

/** Compresses one body, as a single compressed stream in each layer: curl refuses a second gzip member. */
export class BodyCompressor implements BodyEncoder {
  readonly #plan: Plan;
  #layers: readonly Compressor[] = [];
  #isFlushed = true;

  /** Throws OUT_OF_MEMORY when the budget has no room. A body that `comesWhole`, in one call, takes none. */
  constructor(plan: Plan, comesWhole = false) {
    this.#plan = plan;
    if (!comesWhole) this.#open();
  }

  encode(bytes: Uint8Array, step: EncodeStep): Uint8Array {
    if (this.#layers.length === 0) {
      const { codings, level } = this.#plan;
      if (step === "finish")
        return codings.reduce((input, coding) => compressWhole(coding, input, level), bytes);
      this.#open();
    }
    this.#isFlushed = step !== "write";
    return this.#layers.reduce((input, layer) => layer[step](input), bytes);
  }

  releaseMemory(): Uint8Array {
    const flushed = this.#isFlushed ? EMPTY : this.encode(EMPTY, "flush");
    for (const layer of this.#layers) rest(layer);
    return flushed;
  }

  dispose(): void {
    for (const layer of this.#layers) layer.dispose();
  }

  #open(): void {
    const { codings, level } = this.#plan;
    this.#layers = openLayers(codings, (coding) => openCompressor(coding, level));
  }
}
