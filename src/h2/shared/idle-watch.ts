import { Timer } from "../../coding/timer.js";

/** Often enough for a newcomer to get its fair share of memory soon. */
const LONGEST_TICK = 1000;
const TICKS_PER_TIMEOUT = 4;

/** A coarse clock for one side of a connection's sharing. It runs only while that side holds something. */
export class IdleWatch {
  now = 0;
  readonly #ticksWhenIdle: number;
  readonly #timer: Timer;

  /** `onTick` returns whether the clock should go on. */
  constructor(idleTimeout: number, onTick: () => boolean) {
    const tick = Math.min(Math.max(1, idleTimeout / TICKS_PER_TIMEOUT), LONGEST_TICK);
    this.#ticksWhenIdle = idleTimeout / tick;
    this.#timer = new Timer(tick, () => {
      this.now++;
      if (onTick()) this.start();
    });
  }

  isIdleSince(time: number): boolean {
    return this.now - time > this.#ticksWhenIdle;
  }

  start(): void {
    this.#timer.start();
  }

  stop(): void {
    this.#timer.stop();
  }
}
