import { CHUNK_OVERHEAD } from "../codec/bytes.js";
import { ownCopy } from "../node/own-copy.js";

/** One body may take this much of the budget, so that a few long uploads leave room for the short ones. */
const SHARE = 1 / 64;

/** The memory in which a proxy keeps request bodies that its upstream may yet refuse. */
export interface ReplayBudget {
  readonly limit: number;
  used: number;
}

/** A body so far, kept so that it can be sent again. */
export class Replay {
  readonly chunks: Uint8Array[] = [];
  readonly #budget: ReplayBudget;
  #charged = 0;

  constructor(budget: ReplayBudget) {
    this.#budget = budget;
  }

  get isOverBudget(): boolean {
    const { used, limit } = this.#budget;
    return used > limit || this.#charged > limit * SHARE;
  }

  add(chunk: Uint8Array): void {
    this.chunks.push(ownCopy([chunk]));
    this.#charge(chunk.length + CHUNK_OVERHEAD);
  }

  release(): void {
    this.#charge(-this.#charged);
  }

  #charge(bytes: number): void {
    this.#charged += bytes;
    this.#budget.used += bytes;
  }
}
