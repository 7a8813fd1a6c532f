import type { Http2Session } from "node:http2";
import { DEFAULT_WINDOW, MAX_UINT31 } from "../../h2/frames.js";

/** Opens the connection's window to twice a stream's, unless the application sets it as the session starts. */
export function widenConnectionWindow(session: Http2Session, streamWindow: number): void {
  session.once("connect", () => {
    process.nextTick(() => {
      if (session.destroyed || session.state.effectiveLocalWindowSize !== DEFAULT_WINDOW) return;
      session.setLocalWindowSize(Math.min(2 * streamWindow, MAX_UINT31));
    });
  });
}

/** The window of a session's streams, which narrows as a limit on unread bytes fills. */
export class StreamWindow {
  readonly #session: Http2Session;
  readonly #widest: number;
  #size: number;

  constructor(session: Http2Session, widest: number) {
    this.#session = session;
    this.#widest = widest;
    this.#size = widest;
  }

  /** `load` is the share of the limit that is taken. */
  adapt(load: number): void {
    const session = this.#session;
    // Widening waits until there is room to spare, so that the window does not flap.
    const size = Math.min(this.#sizeFor(load), Math.max(this.#size, this.#sizeFor(2 * load)));
    if (size === this.#size || session.destroyed || session.pendingSettingsAck) return;
    // The application has chosen a window of its own since.
    if (session.localSettings.initialWindowSize !== this.#size) return;
    this.#size = size;
    session.settings({ initialWindowSize: size });
  }

  #sizeFor(load: number): number {
    if (load > 1 / 2) return DEFAULT_WINDOW;
    return load > 1 / 4 ? Math.max(DEFAULT_WINDOW, this.#widest >> 3) : this.#widest;
  }
}
