// What the proxy needs of Node beyond its documented API. Without any one of these hooks, a rare exchange fails or
// lasts longer, and none gets a wrong or a short body.
import { IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { EMPTY } from "../../codec/bytes.js";
import { interceptWrites } from "./socket.js";

/**
 * An upstream that refuses an upload may answer and close without reading it. Our next write then fails, and Node
 * would destroy the socket with the answer still unread in it. So writes fail in silence, and the reading side decides.
 * Without this, that client gets a 502 in place of the answer.
 */
export function readOnAfterFailedWrite(socket: Socket): void {
  let failure: NodeJS.ErrnoException | undefined;
  const passOn = interceptWrites(socket, (writes, done) => {
    if (failure) return done();
    passOn(writes, (error?: NodeJS.ErrnoException | null) => {
      if (error?.code !== "EPIPE" && error?.code !== "ECONNRESET") return done(error);
      failure = error;
      done();
    });
  });
  // The system reports a reset only once. What is left of it looks like a FIN, which would end some bodies cleanly.
  socket.prependListener("end", () => {
    if (failure?.code === "ECONNRESET") socket.emit("error", failure);
  });
}

/** With `isTakenFromNextWrite`, the next write is known to begin with this byte, and is sent without it. */
export type SendEarly = (byte: string, isTakenFromNextWrite: boolean) => void;

/**
 * Lets us send a byte of a response before node:http does. Call it before anything else wraps the socket's writes. The
 * byte itself goes out through the hook, which probes it: if Node does not call it, nothing is sent, and a client that
 * has left is noticed only when the upstream answers.
 */
export function allowEarlyBytes(socket: Socket): SendEarly {
  let early = "";
  let willSkip = false;
  let skips = false;
  const passOn = interceptWrites(socket, (writes, done) => {
    if (!early && !skips) return passOn(writes, done);
    const pieces = writes.map(({ chunk, encoding }) =>
      typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk,
    );
    const bytes = Buffer.concat([Buffer.from(early), ...pieces]);
    const skipped = skips && bytes.length > 0 ? 1 : 0;
    skips = willSkip || (skips && skipped === 0);
    [early, willSkip] = ["", false];
    passOn([{ chunk: bytes.subarray(skipped), encoding: "buffer" as BufferEncoding }], done);
  });
  return (byte, isTakenFromNextWrite) => {
    [early, willSkip] = [byte, isTakenFromNextWrite];
    socket.write(EMPTY);
    // A byte that did not leave within that call could land anywhere.
    [early, willSkip] = ["", false];
  };
}

/**
 * Nothing reads after a FIN, so no error tells of a reset. But the socket then has no peer, which Node's getters hide by
 * caching it. Without this, a client that has left is noticed only at the next write.
 */
export function wasReset(socket: Socket): boolean {
  const status = (socket as { _handle?: { getpeername?(out: object): unknown } })._handle?.getpeername?.({});
  return typeof status === "number" && status < 0;
}

/**
 * Node closes with `destroySoon` after a connection's last response, although the client may still be uploading.
 * Without this, a reset may overtake that response.
 */
export function replaceClosing(response: ServerResponse, close: (socket: Socket) => void): void {
  const { socket } = response.req;
  const { destroySoon } = socket;
  response.prependListener("finish", () => Object.assign(socket, { destroySoon: () => close(socket) }));
  response.on("finish", () => Object.assign(socket, { destroySoon }));
}

/**
 * A client that has finished sending may still be reading (RFC 9112 section 9.6). Without this, Node closes its
 * connection unanswered.
 */
export function answerHalfClosedClients(server: Server): void {
  if ("httpAllowHalfOpen" in server) server.httpAllowHalfOpen = true;
}

/** node:http restarts reading on a 'resume' that a pause in the same tick has overtaken, and never stops again. */
export function keepPaused(socket: Socket): void {
  socket.on("resume", () => socket.isPaused() && socket.emit("pause"));
}

/**
 * A request class for `http.createServer`. Node gives up the connection for any Upgrade header, and lets a server choose
 * only from version 24.9 on. Without this, a request that offers another upgrade gets a 501.
 */
export function upgradingOnlyIf(accepts: (request: IncomingMessage) => boolean): typeof IncomingMessage {
  const ASKS = Symbol("asks for an upgrade");
  return class ChoosyRequest extends IncomingMessage {
    declare [ASKS]: boolean;

    get upgrade(): boolean {
      return this[ASKS] && accepts(this);
    }

    set upgrade(asks: boolean) {
      this[ASKS] = asks;
    }
  };
}
