import { constants, type Http2Session, type Http2Stream } from "node:http2";
import type { Socket } from "node:net";
import { HopzipError } from "../../codec/errors.js";
import { DEFAULT_MAX_FRAME_SIZE } from "../../h2/frames.js";
import type { Exchanges } from "./exchanges.js";
import { hasCodingSender, sawEndStream } from "./facts.js";
import { failInsteadOfEnding, failRequest, withholdEndStream } from "./internals.js";

/**
 * Node ends a body cleanly when it is cancelled or its connection is cut, which would pass off bytes that no
 * checksum has covered as the whole. This makes such a body fail. A stock peer's bodies keep Node's ways.
 */
export class TruncationGuard {
  readonly #exchanges: Exchanges;

  /** Make it before the session listens to the socket, so that it hears first. */
  constructor(session: Http2Session, socket: Socket, exchanges: Exchanges) {
    this.#exchanges = exchanges;
    const onLost = (): void => {
      for (const stream of exchanges.streams()) breakOff(stream, "the connection closed", true);
    };
    socket.on("close", onLost);
    const destroy = session.destroy.bind(session);
    session.destroy = (...parameters) => {
      onLost();
      destroy(...parameters);
    };
  }

  onPeerReset(streamId: number, errorCode: number): void {
    const stream = this.#exchanges.stream(streamId);
    const dropsUnread = errorCode !== constants.NGHTTP2_NO_ERROR;
    if (stream) breakOff(stream, `the peer reset it with code ${errorCode}`, dropsUnread);
  }
}

function breakOff(stream: Http2Stream, reason: string, dropsUnread: boolean): void {
  if (stream.closed || stream.destroyed || !hasCodingSender(stream)) return;
  const isShort = !sawEndStream(stream);
  if (!isShort && !(dropsUnread && stream.readableLength > 0)) return;
  const error = new HopzipError("TRUNCATED", `the body on stream ${stream.id} broke off: ${reason}`);
  failRequest(stream, error);
  if (isShort) failInsteadOfEnding(stream, error);
}

/** Call it when a stream has closed. A failed one is no longer counted, but a busy handler may keep it for long. */
export function dropUnreadIfFailed(stream: Http2Stream): void {
  // Without a code, the body may be whole, and can still be read though its session has failed since.
  if (!stream.rstCode || stream.readableLength === 0 || !(stream.errored || hasCodingSender(stream))) return;
  setImmediate(() => {
    while (stream.readableLength > 0 && stream.read(Math.min(stream.readableLength, DEFAULT_MAX_FRAME_SIZE)));
  });
}

/** A stream's `aborted` listener. Node's `close(code)` would end the unfinished body properly, and only then reset it. */
export function keepCancelledBodyOpen(this: Http2Stream): void {
  if (this.rstCode) withholdEndStream(this);
}
