type Task = () => void;

/** Taken now, so that a test's fake timers do not stall a body. Vercel's edge runtime has a stub that only throws. */
const immediate: ((task: Task) => unknown) | undefined =
  "EdgeRuntime" in globalThis ? undefined : globalThis.setImmediate;

/** workerd looks like a web worker too, but has fast timers and no `location`. */
const isBrowser = "location" in globalThis && "MessageChannel" in globalThis && !("Deno" in globalThis);

/** Runs `task` once the event loop has had a turn. */
export function nextTurn(task: Task): void {
  if (immediate) {
    immediate(task);
  } else if (isBrowser) {
    // Browsers delay a chain of timers by 4 ms each.
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = () => {
      port1.close();
      task();
    };
    port2.postMessage(0);
  } else {
    setTimeout(task, 0);
  }
}

/** Lets a pump do so much work, and then gives the event loop a turn. */
export class TurnBudget {
  readonly #allowance: number;
  readonly #onTurn: Task;
  #spent = 0;
  #isWaiting = false;

  /** `onTurn` continues the work. */
  constructor(allowance: number, onTurn: Task) {
    this.#allowance = allowance;
    this.#onTurn = onTurn;
  }

  spend(bytes: number): void {
    this.#spent += bytes;
  }

  /** After a `false`, `onTurn` will be called. */
  mayWork(): boolean {
    if (this.#spent < this.#allowance) return true;
    if (this.#isWaiting) return false;
    this.#isWaiting = true;
    nextTurn(() => {
      this.#isWaiting = false;
      this.#spent = 0;
      this.#onTurn();
    });
    return false;
  }
}
