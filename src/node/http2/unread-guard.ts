import { constants, type Http2Session, type Http2Stream } from "node:http2";
import { HopzipError } from "../../codec/errors.js";
import { DEFAULT_WINDOW } from "../../h2/frames.js";
import type { Traffic } from "../../h2/link.js";
import type { Exchanges } from "./exchanges.js";
import type { Http2Config } from "./options.js";
import type { Holder, UnreadBudget } from "./unread-budget.js";
import { StreamWindow } from "./windows.js";

/** A count visits every stream, so the bytes that may arrive before the next one grow with their number. */
const BYTES_PER_VISIT = 1024;

/**
 * Bounds what a peer can park in streams that the application is not reading. Node credits the connection's
 * window on arrival, so nothing else does. An honest peer sees the windows narrow first.
 */
export class UnreadGuard implements Holder {
  readonly #received: Traffic;
  readonly #exchanges: Exchanges;
  readonly #budget: UnreadBudget;
  readonly #maxUnread: number;
  readonly #window: StreamWindow | undefined;
  /** What a stream may hold without hopzip. */
  readonly #stockWindow: number;
  #beyondStock = 0;
  #nextCheckAt = DEFAULT_WINDOW;

  /** `ownWindow` is the application's stream window, if it has set one. */
  constructor(
    session: Http2Session,
    received: Traffic,
    exchanges: Exchanges,
    config: Http2Config,
    ownWindow: number | undefined,
  ) {
    this.#received = received;
    this.#exchanges = exchanges;
    this.#budget = config.unreadBudget;
    this.#maxUnread = config.maxUnread;
    this.#window = ownWindow === undefined ? new StreamWindow(session, config.window) : undefined;
    this.#stockWindow = ownWindow ?? DEFAULT_WINDOW;
    session.once("close", () => this.#budget.report(this, 0));
    // The window cannot change while a change is unacknowledged, as it is when a session starts.
    session.on("localSettings", () => this.#review());
  }

  /** Call it after each slice that the session has read. */
  check(): void {
    const { bodyBytes } = this.#received;
    if (bodyBytes < this.#nextCheckAt) return;
    this.#nextCheckAt = bodyBytes + DEFAULT_WINDOW + this.#exchanges.size * BYTES_PER_VISIT;
    this.#review();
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
    for (const { readableLength } of this.#exchanges.streams()) {
      unread += readableLength;
      this.#beyondStock += Math.max(0, readableLength - this.#stockWindow);
    }
    // Any number of streams may each hold a window, and that is new if it was cheap to fill.
    this.#budget.report(this, this.#received.codings.length > 0 ? unread : this.#beyondStock);
  }

  shed(bytes: number, reason: string, uncounted = 0): void {
    const streams = [...this.#exchanges.streams()].sort(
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
    this.#exchanges.explain(stream.id as number, new HopzipError("ENHANCE_YOUR_CALM", reason));
    stream.close(constants.NGHTTP2_ENHANCE_YOUR_CALM);
    // Closing alone would keep the bytes until someone read them. A stream that had all of its body closed
    // without an error code, so it needs one.
    stream.destroy(stream.rstCode === constants.NGHTTP2_NO_ERROR ? new Error("Stream dropped") : undefined);
  }
}
