import type { ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { formatRefusal } from "../../node/http1/connection.js";
import { hasHeadLeft } from "../../node/internals/outgoing.js";
import { allowEarlyBytes, type SendEarly, wasReset } from "../../node/internals/proxy.js";
import type { RequestReader } from "./read-request.js";

const CHECK_EVERY_MS = 250;

const STATUS_BY_CODE: Readonly<Record<string, number>> = {
  ERR_HTTP_REQUEST_TIMEOUT: 408,
  HPE_CHUNK_EXTENSIONS_OVERFLOW: 413,
  HPE_HEADER_OVERFLOW: 431,
};

/** What the exchanges of one HTTP/1.1 client have in common. */
export class ClientConnection {
  readonly socket: Socket;
  readonly reader: RequestReader;
  /** Called if the connection closes. There are two when a request's body outlasts its response. */
  readonly closeListeners: (() => void)[] = [];
  /** The response whose turn it is. */
  response: ServerResponse | undefined;
  #waiting = 0;

  constructor(socket: Socket, reader: RequestReader) {
    this.socket = socket;
    this.reader = reader;
    // Node reads headers as Latin-1, but writes a head that goes ahead of its body in the socket's default, UTF-8.
    socket.setDefaultEncoding("latin1");
    const sendEarly = allowEarlyBytes(socket);
    socket.once("end", () => this.#noticeLeaving(sendEarly));
    socket.once("close", () => {
      // After Node's own listeners, so that a request whose compression was at fault has said so.
      for (const listener of this.closeListeners) setImmediate(listener);
    });
  }

  /**
   * Calls back when the responses before this one are done. Pipelined requests thus reach the upstream in their order,
   * and one client cannot take every upstream connection. Node would queue any number, so `limit` cuts a flood.
   */
  whenItsTurn(response: ServerResponse, limit: number, callback: () => void): void {
    const { socket } = this;
    if (!socket.writable) return;
    if (response.socket) callback();
    else if (++this.#waiting >= limit) socket.destroy();
    else {
      response.once("socket", () => {
        this.#waiting--;
        // Node is still handing the socket over.
        process.nextTick(() => socket.writable && callback());
      });
    }
  }

  /** For 'clientError'. Node's own answer to a request that its parser refuses has the same status, but gives no reason. */
  refuseUnreadable(error: NodeJS.ErrnoException): void {
    const { socket, response } = this;
    if (socket.writable && !(response && hasHeadLeft(response))) {
      socket.write(formatRefusal(STATUS_BY_CODE[error.code ?? ""] ?? 400, `hopzip proxy: ${error.message}`));
    }
    socket.destroy(error);
  }

  /**
   * A FIN says that a client has finished sending, but not whether it still reads. Only a write can tell: a client that
   * has left answers it with a reset. While the upstream is quiet we have
   * nothing to write, so we send a byte that is sure to fit whatever comes next: the "H" of the status line, or a
   * leading zero of the next chunk's size.
   */
  #noticeLeaving(sendEarly: SendEarly): void {
    const { socket } = this;
    if (!socket.writable) return;
    const writtenAtEnd = socket.bytesWritten;
    let hasProbed = false;
    const timer = setInterval(() => {
      const { response } = this;
      if (wasReset(socket)) return void socket.destroy();
      if (hasProbed || !response || !socket.writable) return;
      if (socket.writableLength > 0 || socket.bytesWritten > writtenAtEnd) return;
      if (!hasHeadLeft(response)) sendEarly("H", true);
      else if (response.chunkedEncoding && !response.writableEnded) sendEarly("0", false);
      hasProbed = true;
    }, CHECK_EVERY_MS);
    socket.once("close", () => clearInterval(timer));
  }
}
