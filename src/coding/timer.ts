/** A longer delay overflows `setTimeout`, which then fires at once. It is 24 days: as good as never. */
export const MAX_DELAY = 2 ** 31 - 1;

/** A one-shot timer that never keeps a process alive. */
export class Timer {
  readonly #delay: number;
  readonly #callback: () => void;
  #handle: ReturnType<typeof setTimeout> | undefined;

  constructor(delay: number, callback: () => void) {
    this.#delay = delay;
    this.#callback = callback;
  }

  /** Does nothing if it is running already. */
  start(): void {
    if (this.#handle !== undefined || this.#delay > MAX_DELAY) return;
    this.#handle = setTimeout(() => {
      this.#handle = undefined;
      this.#callback();
    }, this.#delay);
    // Outside Node the handle is a number.
    this.#handle.unref?.();
  }

  /** Starts the delay anew. */
  restart(): void {
    if (this.#handle?.refresh) {
      this.#handle.refresh();
    } else {
      this.stop();
      this.start();
    }
  }

  stop(): void {
    if (this.#handle === undefined) return;
    clearTimeout(this.#handle);
    this.#handle = undefined;
  }
}
