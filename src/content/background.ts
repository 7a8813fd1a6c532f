// Work that no response waits for: one job at a time, in short steps, and never a reason for a process to stay alive.

/** Asks an edge runtime to keep running until the promise settles, as a Worker's `ctx.waitUntil` does. */
export type WaitUntil = (work: Promise<void>) => void;

/** `pause` lets the event loop run. A job that fails is dropped, so it reports its own faults. */
export type Job = (pause: (milliseconds?: number) => Promise<void>) => Promise<void>;

/** Further jobs are dropped. Whatever is in demand is asked for again. */
const MAX_WAITING = 1024;
/** A job that is silent for this long has a store that hangs, or a runtime that ended it with its request. */
const MAX_SILENCE = 30_000;

export class JobQueue {
  readonly #jobs = new Map<string, Job>();
  /** The loop that is taking jobs, if any. */
  #runner: { lastStepAt: number } | undefined;

  /** Does nothing if a job with this key is waiting or running. */
  add(key: string, job: Job, waitUntil: WaitUntil | undefined): void {
    if (this.#runner && Date.now() - this.#runner.lastStepAt > MAX_SILENCE) {
      this.#jobs.delete(this.#jobs.keys().next().value as string);
      this.#runner = undefined;
    }
    if (!this.#jobs.has(key) && this.#jobs.size < MAX_WAITING) this.#jobs.set(key, job);
    if (this.#runner) return;
    const work = this.#run();
    waitUntil?.(work);
  }

  async #run(): Promise<void> {
    const runner = { lastStepAt: Date.now() };
    this.#runner = runner;
    const pause = (milliseconds = 0): Promise<void> => {
      runner.lastStepAt = Date.now() + milliseconds;
      // Outside Node the handle is a number.
      return new Promise((resolve) => void setTimeout(resolve, milliseconds).unref?.());
    };
    for (const [key, job] of this.#jobs) {
      runner.lastStepAt = Date.now();
      await job(pause).catch(() => {});
      if (this.#runner !== runner) return;
      this.#jobs.delete(key);
    }
    this.#runner = undefined;
  }
}
