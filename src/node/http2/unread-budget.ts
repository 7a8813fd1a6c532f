/** A connection, as the budget sees it. */
export interface Holder {
  /** Adds up its unread bytes, and reports them to the budget. */
  recount(): void;
  /** Resets its fullest streams until this many bytes are free, and recounts. */
  shed(bytes: number, reason: string): void;
}

/** A connection reports only when bytes arrive, so its figure goes stale as the application reads. */
const RECOUNT_INTERVAL_MS = 100;

/** Bounds the unread bytes of all of a server's connections. A kilobyte on the wire can decode to a megabyte. */
export class UnreadBudget {
  readonly #limit: number;
  readonly #held = new Map<Holder, number>();
  #total = 0;
  #recountedAt = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** The share of the limit that is taken. */
  get load(): number {
    return this.#total / this.#limit;
  }

  report(holder: Holder, bytes: number): void {
    this.#total += bytes - (this.#held.get(holder) ?? 0);
    if (bytes > 0) this.#held.set(holder, bytes);
    else this.#held.delete(holder);
  }

  /** Takes any excess from the connections that hold most, whichever one has just caused it. */
  enforce(): void {
    // From an eighth on, a stale total could keep a window narrow. Nobody is refused on one.
    const isStale = this.load > 1 / 8 && performance.now() - this.#recountedAt > RECOUNT_INTERVAL_MS;
    if (isStale || this.load > 1) this.#recount();
    if (this.load <= 1) return;
    // A sixteenth more than the excess, so that a flood does not have everything recounted for each slice.
    const target = this.#limit * (15 / 16);
    const reason = `the server's streams hold more than maxTotalUnread (${this.#limit} bytes) unread`;
    for (const [holder] of [...this.#held].sort((one, other) => other[1] - one[1])) {
      if (this.#total > target) holder.shed(this.#total - target, reason);
    }
  }

  #recount(): void {
    this.#recountedAt = performance.now();
    for (const holder of this.#held.keys()) holder.recount();
  }
}
