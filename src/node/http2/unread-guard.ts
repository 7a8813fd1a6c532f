import { constants, type Http2Stream } from "node:http2";
import { HopzipError } from "../../codec/errors.js";
import { DEFAULT_WINDOW } from "../../h2/frames.js";
import type { Traffic } from "../../h2/link.js";
import type { Http2Config } from "./options.js";
import type { SessionTap } from "./session-tap.js";
import { explain } from "./truncation.js";
import type { Holder, UnreadBudget } from "./unread-budget.js";
import { StreamWindow, widenConnectionWindow } from "./windows.js";

/** A count visits every stream, so the bytes that may arrive before the next one grow with their number. */
const BYTES_PER_VISIT = 1024;

/** Gives a session its wide windows, and the limits that they call for. `ownWindow` is the application's, if any. */
export function guardWindows(
  tap: SessionTap,
  received: Traffic,
  config: Http2Config,
  ownWindow: number | undefined,
): void {
  widenConnectionWindow(tap.session, Math.max(config.window, ownWindow ?? 0));
  const guard = new UnreadGuard(tap, received, config, ownWindow);
  tap.onBytes = (length) => guard.count(length);
}

/**
 * Bounds what a peer can park in streams that the application is not reading. Node credits the connection's
 * window on arrival, so nothing else does. An honest peer sees the windows narrow first.
 */
class UnreadGuard implements Holder {
  readonly #received: Traffic;
  readonly #streams: SessionTap["streams"];
  readonly #budget: UnreadBudget;
  readonly #maxUnread: number;
  readonly #window: StreamWindow | undefined;
  /** What a stream may hold without hopzip. */
  readonly #stockWindow: number;
  #beyondStock = 0;
  #untilReview = DEFAULT_WINDOW;

  constructor(
    { session, streams }: SessionTap,
    received: Traffic,
    config: Http2Config,
    ownWindow: number | undefined,
  ) {
    this.#received = received;
    this.#streams = streams;
    this.#budget = config.unreadBudget;
    this.#maxUnread = config.maxUnread;
    this.#window = ownWindow === undefined ? new StreamWindow(session, config.window) : undefined;
    this.#stockWindow = ownWindow ?? DEFAULT_WINDOW;
    session.once("close", () => this.#budget.report(this, 0));
    // The window cannot change while a change is unacknowledged, as it is when a session starts.
    session.on("localSettings", () => this.#review());
  }

  /** Call it as body bytes arrive. */
  count(length: number): void {
    this.#untilReview -= length;
    if (this.#untilReview > 0) return;
    this.#untilReview = DEFAULT_WINDOW + this.#streams.size * BYTES_PER_VISIT;
    process.nextTick(() => this.#review());
  }

  #review(): void {
    this.recount();
    if (this.#beyondStock > this.#maxUnread) {
      const reason = `the connection's streams hold more than maxUnread (${this.#maxUnread} bytes) unread`;
      this.shed(this.#beyondStock - this.#maxUnread, reason, this.#stockWindow);
    }
    this.#budget.enforce();
    this.#window?.adapt(Math.max(this.#beyondStock / this.#maxUnread || 0, this.#budget.load));
  }

  recount(): void {
    let unread = 0;
    this.#beyondStock = 0;
    for (const { readableLength } of this.#streams.values()) {
      unread += readableLength;
      this.#beyondStock += Math.max(0, readableLength - this.#stockWindow);
    }
    // Any number of streams may each hold a window, and that is new if it was cheap to fill.
    this.#budget.report(this, this.#received.codings.length > 0 ? unread : this.#beyondStock);
  }

  shed(bytes: number, reason: string, uncounted = 0): void {
    const streams = [...this.#streams.values()].sort(
      (one, other) => other.readableLength - one.readableLength,
    );
    let freed = 0;
    for (const stream of streams) {
      if (freed >= bytes || stream.readableLength <= uncounted) break;
      freed += stream.readableLength - uncounted;
      this.#refuse(stream, reason);
    }
    this.recount();
  }

  #refuse(stream: Http2Stream, reason: string): void {
    explain(stream, new HopzipError("ENHANCE_YOUR_CALM", reason));
    stream.close(constants.NGHTTP2_ENHANCE_YOUR_CALM);
    // Closing alone would keep the bytes until someone read them. A stream that had all of its body closed
    // without an error code, so it needs one.
    stream.destroy(stream.rstCode === constants.NGHTTP2_NO_ERROR ? new Error("Stream dropped") : undefined);
  }
}
