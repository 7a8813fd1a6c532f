import { HopError } from "./errors.js";
import { DEFAULT_WINDOW, MAX_UINT31 } from "./frames.js";

/** On top of two windows: what a sender may have coded before it learnt of a reset. */
const STRAGGLER_ALLOWANCE = 2 ** 20;

/** The connection's window towards us, as the peer sees it. */
export class ReceiveWindow {
  /** What the peer may still send. */
  available = DEFAULT_WINDOW;
  /** Credit for dropped frames. The stack never saw them, so the hop gives it back. */
  owed = 0;
  #widest = DEFAULT_WINDOW;
  #stragglers = 0;

  /** Charges a frame before any work is spent on it. */
  charge(length: number): void {
    if (length > this.available) {
      throw new HopError("FLOW_CONTROL_ERROR", `${length} bytes arrived in a window of ${this.available}`);
    }
    this.#widest = Math.max(this.#widest, this.available);
    this.available -= length;
  }

  /** A stream has closed while the peer was sending, so up to a window of its frames may still be on the way. */
  expectStragglers(): void {
    this.#stragglers = 0;
  }

  /** For a frame that is decoded only to be dropped. Its credit goes back, so nothing else would end a flood. */
  dropDecoded(length: number): void {
    this.owed += length;
    this.#stragglers += length;
    if (this.#stragglers > 2 * this.#widest + STRAGGLER_ALLOWANCE) {
      throw new HopError("ENHANCE_YOUR_CALM", "the peer keeps sending SHARED_DATA on closed streams");
    }
  }

  /** The increment of a WINDOW_UPDATE that returns what is owed, or 0. */
  takeOwed(): number {
    const { owed } = this;
    this.available += owed;
    this.owed = 0;
    return owed;
  }
}

/**
 * The connection's window towards the peer, shown to the stack a batch at a time. A stack that saw all of
 * a large window would fill it in one write, stalling the event loop and queueing other streams behind it.
 */
export class SendWindow {
  readonly #maxBatch: number;
  #shown = DEFAULT_WINDOW;
  #held = 0;

  constructor(maxBatch: number) {
    this.#maxBatch = maxBatch;
  }

  /** Half a batch of slack saves a WINDOW_UPDATE for every small response. */
  get isReleaseDue(): boolean {
    return this.#held > 0 && this.#shown <= this.#maxBatch / 2;
  }

  /** Takes the peer's credit. Returns whether it was held back; if not, the stack must see the frame. */
  hold(increment: number): boolean {
    if (this.#shown + this.#held + increment > MAX_UINT31) {
      throw new HopError("FLOW_CONTROL_ERROR", "WINDOW_UPDATE overflows the connection's window");
    }
    const isHeld = increment > 0 && this.#shown + increment > this.#maxBatch;
    if (isHeld) this.#held += increment;
    else this.#shown += increment;
    return isHeld;
  }

  charge(length: number): void {
    this.#shown -= length;
  }

  /** Takes back a charge for DATA that the peer will never see. */
  refund(length: number): void {
    this.#held += length;
  }

  /** The increment of a WINDOW_UPDATE for the stack. */
  release(): number {
    const increment = Math.min(this.#held, this.#maxBatch - this.#shown);
    this.#held -= increment;
    this.#shown += increment;
    return increment;
  }
}
