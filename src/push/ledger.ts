// Node counts a stream's queued bytes against the session's `maxSessionMemory` (10 MB by default), and never uncounts
// those of a stream that is reset. Once refused pushes have used it up, the connection refuses every request.
import type { Http2Session, ServerHttp2Stream } from "node:http2";
import type { Readable } from "node:stream";
import { setImmediate } from "node:timers/promises";

/** Past this loss, a body waits until the client has had the time to refuse it, which then costs nothing. */
const CAREFUL_FROM = 1 << 20;
/** Past this loss, the client cancels late, and is sent hints instead. */
const SPENT_FROM = 4 << 20;

const ledgers = new WeakMap<Http2Session, PushLedger>();

/** One connection's pushes: how many are open, and what the refused ones have cost. */
export class PushLedger {
  open = 0;
  readonly #session: Http2Session;
  #lost = 0;
  #nextRound: Promise<void> | undefined;
  #lastRound: Promise<void> | undefined;

  private constructor(session: Http2Session) {
    this.#session = session;
  }

  static of(session: Http2Session): PushLedger {
    const ledger = ledgers.get(session) ?? new PushLedger(session);
    ledgers.set(session, ledger);
    return ledger;
  }

  get isSpent(): boolean {
    return this.#lost >= SPENT_FROM;
  }

  /** What the bodies of the promises made so far must wait for, if anything. */
  clearance(): Promise<void> | undefined {
    if (this.#lost < CAREFUL_FROM) return undefined;
    this.#nextRound ??= this.#roundTrip(this.#lastRound);
    this.#lastRound = this.#nextRound;
    return this.#nextRound;
  }

  /** Call it once `source` is piped into `stream`. */
  follow(source: Readable, stream: ServerHttp2Stream): void {
    let queued = 0;
    source.on("data", () => {
      queued = stream.writableLength;
    });
    stream.once("close", () => {
      if ((stream.rstCode || stream.aborted) && !stream.writableFinished) this.#lost += queued;
    });
  }

  /** One PING is out at a time. It would overtake unsent promises, and its answer can overtake the resets. */
  async #roundTrip(earlier: Promise<void> | undefined): Promise<void> {
    await earlier;
    this.#nextRound = undefined;
    await setImmediate();
    if (this.#session.destroyed) return;
    await new Promise((resolve) => this.#session.ping(resolve));
    await setImmediate();
  }
}
