export const MAX_SAMPLE_LENGTH = 256 * 1024;

/** Keeps an even spread of any number of samples within a size, so that training takes bounded time and memory. */
export class SamplePool {
  readonly #capacity: number;
  #kept: Uint8Array[] = [];
  #size = 0;
  /** One sample in this many is kept. */
  #every = 1;
  offered = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get samples(): readonly Uint8Array[] {
    return this.#kept;
  }

  /** Of a long sample only the start is kept, since that is where a dictionary helps. */
  add(sample: Uint8Array): void {
    if (this.offered++ % this.#every !== 0) return;
    const start = new Uint8Array(sample.subarray(0, MAX_SAMPLE_LENGTH));
    this.#kept.push(start);
    this.#size += start.length;
    if (this.#size <= this.#capacity) return;
    this.#kept = this.#kept.filter((_, index) => index % 2 === 0);
    this.#size = this.#kept.reduce((sum, { length }) => sum + length, 0);
    this.#every *= 2;
  }
}
