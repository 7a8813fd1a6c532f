import type { Duplex } from "node:stream";
import { Timer } from "../../coding/timer.js";
import { unsentBytes } from "./internals.js";

/** Progress within one write raises no event, so it is looked for. A stall is seen at most a quarter late. */
const LOOKS_PER_TIMEOUT = 4;

/** Calls back when a socket whose write is blocked has taken no byte for `timeout` milliseconds. */
export class SendWatchdog {
  readonly #socket: Duplex;
  readonly #timer: Timer;
  #unsent = 0;
  #stillLooks = 0;

  constructor(socket: Duplex, timeout: number, onStall: () => void) {
    this.#socket = socket;
    this.#timer = new Timer(timeout / LOOKS_PER_TIMEOUT, () => {
      if (unsentBytes(socket) < this.#unsent) this.start();
      else if (++this.#stillLooks < LOOKS_PER_TIMEOUT) this.#timer.start();
      else onStall();
    });
  }

  start(): void {
    this.#unsent = unsentBytes(this.#socket);
    this.#stillLooks = 0;
    this.#timer.start();
  }

  stop(): void {
    this.#timer.stop();
  }
}
