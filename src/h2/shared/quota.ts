// Divides a part of the codec's memory budget among the connections that share, so that none can starve the rest.
import { memoryLimit, roomToEncode } from "../../codec/memory.js";

/** However few connections there are, each gets no more than if there were this many. */
const MIN_TAKERS = 4;

interface Fund {
  readonly shareOfBudget: number;
  given: number;
  takers: number;
}

/** With both spent, an eighth of the budget is still there for the encoders of ordinary streams. */
export const FOR_SENDING: Fund = { shareOfBudget: 3 / 8, given: 0, takers: 0 };
export const FOR_RECEIVING: Fund = { shareOfBudget: 1 / 4, given: 0, takers: 0 };

/** One connection's part of a fund, in bytes. */
export class Quota {
  readonly #fund: Fund;
  readonly #smallest: number;
  #held = 0;
  #isTaker = false;

  /** Less than `smallest` is of no use. A crowd that would get less each is served in order of arrival. */
  constructor(fund: Fund, smallest: number) {
    this.#fund = fund;
    this.#smallest = smallest;
  }

  /** What may be held now. It falls as others come, and the holder must then give back. */
  get most(): number {
    const { shareOfBudget, given, takers } = this.#fund;
    const size = memoryLimit() * shareOfBudget;
    const fairShare = Math.max(size / Math.max(takers, MIN_TAKERS), this.#smallest);
    const free = Math.min(size - given, roomToEncode());
    // Taking half of what is left keeps some for the next, who cannot wait for others to give back.
    const more = free > this.#smallest ? Math.max(free / 2, this.#smallest) : free;
    return Math.max(0, Math.min(fairShare, this.#held + more));
  }

  hold(bytes: number): void {
    this.#fund.given += bytes - this.#held;
    this.#held = bytes;
  }

  /** A connection counts while it has use for memory, whether or not it got any. */
  setTaker(isTaker: boolean): void {
    this.#fund.takers += Number(isTaker) - Number(this.#isTaker);
    this.#isTaker = isTaker;
  }
}
