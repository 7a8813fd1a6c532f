import type { Agent, ClientRequest, IncomingMessage, InformationEvent } from "node:http";
import type { Socket } from "node:net";
import { responseHasBody } from "../../h1/transfer-codings.js";
import { parseList } from "../../http/list.js";
import type { Http1Config } from "../../node/http1/options.js";
import { sendRequest } from "../../node/http1/request.js";
import { http1Sink, http1Source } from "../bodies.js";
import { WEBSOCKET_LINES } from "../client/tunnel.js";
import { proxyError } from "../errors.js";
import { EVERY_FIELD, frameForHttp1, readFields, withOneCookie } from "../fields.js";
import type { Call, Caller, Request, Response } from "../messages.js";
import { type Connection, type ConnectionEvents, isIdempotent, readHead } from "./connection.js";

/**
 * A request that crosses the upstream's close may have been processed, and only an idempotent one is retried. So we close first:
 * a second before the time in its Keep-Alive field, or else before the 5 s of Node and Apache.
 */
const DEFAULT_KEEP_ALIVE_S = 5;
const LONGEST_KEEP_ALIVE_S = 60;

export interface Http1Upstream extends Http1Config {
  readonly maxHeaderSize: number;
}

/** One HTTP/1.1 connection, for one exchange at a time. */
export class Http1Connection implements Connection {
  isIdle = false;
  readonly #socket: Socket;
  readonly #url: URL;
  readonly #config: Http1Upstream;
  #idleMs = DEFAULT_KEEP_ALIVE_S * 1000;
  #idleTimer: NodeJS.Timeout | undefined;
  #isRetired = false;

  constructor(socket: Socket, url: URL, config: Http1Upstream, events: ConnectionEvents) {
    this.#socket = socket;
    this.#url = url;
    this.#config = config;
    this.#rest();
    socket.on("free", () => {
      this.#rest();
      events.onRoom();
    });
    socket.once("close", () => {
      clearTimeout(this.#idleTimer);
      events.onClose();
    });
  }

  hasRoomFor(): boolean {
    return this.isIdle && this.#socket.writable;
  }

  retire(): void {
    this.#isRetired = true;
    if (this.isIdle) this.#drop();
  }

  open(request: Request, caller: Caller, mayBeStale: boolean): Call {
    const { method, path, authority, body } = request;
    // Node sends a method in capitals, and methods that differ in case are different methods.
    if (method !== method.toUpperCase()) {
      throw proxyError("NOT_CARRIED", "a method with small letters cannot be sent on HTTP/1.1");
    }
    const fields = request.version === "2" ? withOneCookie(request.fields) : request.fields;
    const headers = ["Host", authority, ...frameForHttp1({ ...request, fields }, true, false)];
    if (request.acceptsTrailers) headers.push("TE", "trailers");
    if (request.isWebSocket) headers.push(...WEBSOCKET_LINES);
    // The pool has chosen the socket, so the agent has nothing left to do but hand it over.
    const addRequest = (outgoing: ClientRequest): void => outgoing.onSocket(this.#socket);
    const agent = { addRequest, keepAlive: true } as unknown as Agent;
    const config = request.isWebSocket ? { ...this.#config, accept: [] } : this.#config;
    const { maxHeaderSize } = config;
    const outgoing = sendRequest(
      { protocol: this.#url.protocol, method, path, headers, agent, maxHeaderSize },
      config,
    );
    outgoing.maxHeadersCount = EVERY_FIELD;
    this.isIdle = false;
    clearTimeout(this.#idleTimer);
    this.#socket.off("data", this.#drop);

    const cancel = (): void => void outgoing.destroy();
    caller.signal.addEventListener("abort", cancel);
    outgoing.once("close", () => {
      caller.signal.removeEventListener("abort", cancel);
      caller.onClose();
    });
    outgoing.on("information", (information) => caller.onInformation(responseHead(information)));
    const response = this.#awaitResponse(outgoing, request.isWebSocket === true);
    if (!body) outgoing.end();
    const { bytesRead } = this.#socket;
    const mayBeRepeated = mayBeStale && isIdempotent(request);
    const wasStale = (): boolean => mayBeRepeated && this.#socket.bytesRead === bytesRead;
    return { sink: body && http1Sink(outgoing, config.traffic?.sent), mayBeRepeated, wasStale, response };
  }

  #awaitResponse(outgoing: ClientRequest, isWebSocket: boolean): Promise<Response> {
    return new Promise((resolve, reject) => {
      outgoing.on("error", reject);
      outgoing.once("close", () => reject(new Error("the connection closed before a response")));
      outgoing.once("response", (incoming) => {
        // Node takes a reset for the proper end of a body that is delimited by the connection.
        outgoing.on("error", (error) => incoming.complete || incoming.destroy(error));
        const hint = /timeout=(\d+)/i.exec(String(incoming.headers["keep-alive"]))?.[1];
        this.#idleMs = Math.min(Number(hint ?? DEFAULT_KEEP_ALIVE_S), LONGEST_KEEP_ALIVE_S) * 1000;

        const head = responseHead(incoming);
        if (head.status < 200)
          return void outgoing.destroy(new Error(`status ${head.status} was not asked for`));
        if (responseHasBody(outgoing.method, head.status) && head.length !== 0) {
          return resolve({ ...head, body: http1Source(incoming) });
        }
        incoming.resume();
        resolve(head);
      });
      if (!isWebSocket) return;
      outgoing.once("upgrade", (incoming, tunnel, early) => {
        if (parseList(incoming.headers.upgrade).join() !== "websocket") return void tunnel.destroy();
        tunnel.allowHalfOpen = true;
        tunnel.unshift(early);
        resolve({ ...responseHead(incoming), tunnel });
      });
    });
  }

  #rest(): void {
    this.isIdle = true;
    // Bytes that nobody asked for would be taken for the next client's response.
    this.#socket.on("data", this.#drop).resume();
    if (this.#isRetired || this.#idleMs === 0) this.#drop();
    else this.#idleTimer = setTimeout(this.#drop, Math.max(this.#idleMs - 1000, this.#idleMs / 2));
  }

  readonly #drop = (): void => void this.#socket.destroy();
}

function responseHead(head: IncomingMessage | InformationEvent): Response {
  const { httpVersion, rawHeaders, statusCode = 0, statusMessage } = head;
  // Node's parser lets control characters into a reason phrase that its writer then throws at.
  const reason = /^[\t -~\x80-\xff]*$/.test(statusMessage ?? "") ? statusMessage : undefined;
  return { ...readHead(httpVersion, readFields(rawHeaders)), status: statusCode, reason };
}
