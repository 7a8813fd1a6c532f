import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { TLSSocket } from "node:tls";
import { acceptsTrailers, responseHasBody } from "../../h1/transfer-codings.js";
import { endAndLinger, formatHead, onSocketClose, statusLine } from "../../node/http1/connection.js";
import type { ByteCount } from "../../node/http1/transfer.js";
import { http1Sink, http1Source } from "../bodies.js";
import { frameForHttp1, readFields, toHttp1Lines } from "../fields.js";
import type { Client, Response, Sink } from "../messages.js";
import { insidesOf } from "./internals.js";
import type { ReceivedRequest } from "./read-request.js";

export function hasBody({ headers }: IncomingMessage): boolean {
  return headers["transfer-encoding"] !== undefined || Number(headers["content-length"]) > 0;
}

const waitingCounts = new WeakMap<Socket, number>();

/**
 * Calls back when the responses before this one are done. Pipelined requests thus reach the upstream in their order,
 * and one client cannot take every upstream connection. Node would queue any number, so `limit` cuts a flood.
 */
export function whenItsTurn(response: ServerResponse, limit: number, callback: () => void): void {
  const { socket } = response.req;
  const count = (change: number): number => {
    const waiting = (waitingCounts.get(socket) ?? 0) + change;
    waitingCounts.set(socket, waiting);
    return waiting;
  };
  if (!socket.writable) return;
  if (response.socket) callback();
  else if (count(1) >= limit) socket.destroy();
  else {
    response.once("socket", () => {
      count(-1);
      if (socket.writable) callback();
    });
  }
}

/** Node closes with `destroySoon` after a connection's last response, although the client may still be uploading. */
function lingerAfter(response: ServerResponse): void {
  const { socket } = response.req;
  const { destroySoon } = socket;
  response.prependListener("finish", () =>
    Object.assign(socket, { destroySoon: () => endAndLinger(socket) }),
  );
  response.on("finish", () => Object.assign(socket, { destroySoon }));
}

/** A client on HTTP/1.1 or HTTP/1.0. */
export class Http1Client implements Client {
  readonly version: string;
  readonly acceptsPush = false;
  protected readonly request: IncomingMessage;
  protected readonly response: ServerResponse;
  readonly #sent: ByteCount;

  constructor(request: IncomingMessage, response: ServerResponse, sent: ByteCount) {
    this.#sent = sent;
    this.version = request.httpVersion;
    this.request = request;
    this.response = response.on("error", () => this.abort());
  }

  receive(): ReceivedRequest {
    const { method = "", url = "", rawHeaders, socket } = this.request;
    const body = hasBody(this.request) ? http1Source(this.request) : undefined;
    return { version: this.version, method, target: url, fields: readFields(rawHeaders), body, socket };
  }

  inform({ status, reason, fields }: Response): void {
    const { socket } = this.response;
    if (this.version !== "1.1" || socket?.writableNeedDrain) return;
    // Node has a method for only some statuses and fields.
    socket?.write(formatHead(statusLine(status, reason), toHttp1Lines(fields)));
    if (status === 100) insidesOf(this.response)._sent100 = true;
  }

  respond(head: Response): Sink | undefined {
    const { request, response } = this;
    const carriesBody = responseHasBody(request.method, head.status);
    const body = carriesBody ? head.body : undefined;
    const length = carriesBody && !body ? 0 : head.length;
    const lines = frameForHttp1(
      { ...head, body, length },
      this.version === "1.1",
      acceptsTrailers(request.headers.te),
    );
    if (!request.complete) lingerAfter(response);
    response.writeHead(head.status, head.reason, lines);
    if (body) return http1Sink(response, this.#sent);
    response.end();
    return undefined;
  }

  abort(): void {
    const { socket } = this.request;
    // An HTTP/1.0 body may end with its connection, and only a reset tells a broken one from a whole one.
    const canReset = !(socket instanceof TLSSocket) && socket.remotePort !== undefined && !socket.destroyed;
    if (this.version !== "1.1" && canReset) socket.resetAndDestroy();
    else if (this.response.writableFinished) socket.destroy();
    else this.response.destroy();
  }

  onClose(callback: () => void): void {
    const { request, response } = this;
    // After Node's own listeners, so that a request whose coding was at fault has said so.
    const unwatch = onSocketClose(request.socket, () => setImmediate(callback));
    const finish = (): void => {
      unwatch();
      callback();
    };
    response.once("finish", () => {
      if (request.destroyed || !hasBody(request)) finish();
      else request.once("close", finish);
    });
  }
}
