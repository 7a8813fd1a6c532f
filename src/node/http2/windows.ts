// Flow control counts decoded bytes, so a hop needs wide windows, and wide windows need limits on what lies unread.
import { constants, type Http2Stream } from "node:http2";
import { HopzipError } from "../../codec/errors.js";
import { DEFAULT_WINDOW, MAX_UINT31 } from "../../h2/frames.js";
import type { Traffic } from "../../h2/link.js";
import type { SessionTap } from "../internals/http2/session.js";
import type { Http2Config } from "./options.js";
import { explain } from "./truncation.js";
import type { Holder } from "./unread-budget.js";

/** A count visits every stream, so the bytes that may arrive before the next one grow with their number. */
const BYTES_PER_VISIT = 1024;

/**
 * Gives a session its wide windows, and their limits. `ownWindow` is the application's, if any. Call it as the session
 * is built, with `config.window` among its settings, or once it is connected, with Node's window.
 */
export function guardWindows(
  tap: SessionTap,
  received: Traffic,
  config: Http2Config,
  ownWindow: number | undefined,
  isLate = false,
): void {
  const { session } = tap;
  const guard = new UnreadGuard(tap, received, config, ownWindow, isLate ? DEFAULT_WINDOW : config.window);
  // The connection gets twice a stream's window, unless the application has set it by then.
  const widenConnection = (): void => {
    if (session.destroyed || session.state.effectiveLocalWindowSize !== DEFAULT_WINDOW) return;
    session.setLocalWindowSize(Math.min(2 * Math.max(config.window, ownWindow ?? 0), MAX_UINT31));
  };
  if (isLate) {
    widenConnection();
    process.nextTick(() => guard.review());
  } else session.once("connect", () => process.nextTick(widenConnection));
}

/**
 * Bounds what a peer can park in streams that the application is not reading. Node credits the connection's
 * window on arrival, so nothing else does. An honest peer sees the windows narrow first.
 */
class UnreadGuard implements Holder {
  /** What a stream may hold without hopzip. */
  readonly #stockWindow: number;
  #beyondStock = 0;
  #untilReview = DEFAULT_WINDOW;

  constructor(
    private readonly tap: SessionTap,
    private readonly received: Traffic,
    private readonly config: Http2Config,
    private readonly ownWindow: number | undefined,
    private window: number,
  ) {
    this.#stockWindow = ownWindow ?? DEFAULT_WINDOW;
    tap.onBytes = (length) => this.#count(length);
    tap.session.once("close", () => config.unreadBudget.report(this, 0));
    // The window cannot change while a change is unacknowledged, as it is when a session starts.
    tap.session.on("localSettings", () => this.review());
  }

  #count(length: number): void {
    this.#untilReview -= length;
    if (this.#untilReview > 0) return;
    this.#untilReview = DEFAULT_WINDOW + this.tap.streams.size * BYTES_PER_VISIT;
    process.nextTick(() => this.review());
  }

  review(): void {
    const { maxUnread, unreadBudget } = this.config;
    this.recount();
    if (this.#beyondStock > maxUnread) {
      const reason = `the connection's streams hold more than maxUnread (${maxUnread} bytes) unread`;
      this.shed(this.#beyondStock - maxUnread, reason, this.#stockWindow);
    }
    unreadBudget.enforce();
    if (this.ownWindow === undefined)
      this.#adaptWindow(Math.max(this.#beyondStock / maxUnread || 0, unreadBudget.load));
  }

  /** `load` is the share of a limit that is taken. */
  #adaptWindow(load: number): void {
    const { session } = this.tap;
    // Widening waits until there is ample room, so that the window does not flap.
    const size = Math.min(this.#windowFor(load), Math.max(this.window, this.#windowFor(2 * load)));
    if (size === this.window || session.destroyed || session.pendingSettingsAck) return;
    // The application has chosen a window of its own since.
    if (session.localSettings.initialWindowSize !== this.window) return;
    this.window = size;
    this.tap.setWindowQuietly(size, () => this.review());
  }

  #windowFor(load: number): number {
    if (load > 1 / 2) return DEFAULT_WINDOW;
    return load > 1 / 4 ? Math.max(DEFAULT_WINDOW, this.config.window >> 3) : this.config.window;
  }

  recount(): void {
    let unread = 0;
    this.#beyondStock = 0;
    for (const { readableLength } of this.tap.streams.values()) {
      unread += readableLength;
      this.#beyondStock += Math.max(0, readableLength - this.#stockWindow);
    }
    // Any number of streams may each hold a window, and that is new if it was cheap to fill.
    this.config.unreadBudget.report(this, this.received.codings.length > 0 ? unread : this.#beyondStock);
  }

  shed(bytes: number, reason: string, uncounted = 0): void {
    const streams = [...this.tap.streams.values()].sort(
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
