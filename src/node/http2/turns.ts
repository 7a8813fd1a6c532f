// When Node reads a real socket, it runs the ticks and promise reactions that one frame has caused before it reports
// the next. That is why `await once(stream, "headers"); await once(stream, "response")` works. Bytes that come from
// JavaScript get no such turns, because Node sees that a callback is running already. So while we feed a session,
// the hooks in session-tap.ts give the turns, at the same points.
import { createSocketHandle, runTicks } from "./internals.js";

/** The session that is parsing our bytes now. */
let fed: object | undefined;
let isInTurn = false;

/** A session must not be fed, nor told of a finished write, from within a read. Feeds do not nest either. */
export function isFeeding(): boolean {
  return fed !== undefined;
}

/** `read` hands the session its bytes. */
export function feed(session: object, read: () => void): void {
  const outer = fed;
  fed = session;
  try {
    read();
  } finally {
    fed = outer;
  }
}

export function isFed(session: object): boolean {
  return fed === session && !isInTurn;
}

/** Gives the application its turn, if this session is being fed. Call it only from Node's own callbacks. */
export function giveTurn(session: object): void {
  while (isFed(session)) {
    isInTurn = true;
    try {
      runTicks();
      return;
    } catch (error) {
      reportUncaught(error);
    } finally {
      isInTurn = false;
    }
  }
}

/** Thrown on through nghttp2, an application's exception would cost the rest of the read. */
export function reportUncaught(error: unknown): void {
  const handle = createSocketHandle();
  handle.onreadstart = () => {
    throw error;
  };
  handle.readStart();
}
