import {
  type ClientHttp2Session,
  type ClientHttp2Stream,
  constants,
  type IncomingHttpHeaders,
} from "node:http2";
import { MAX_UINT31 } from "../../h2/frames.js";
import { parentIdOf } from "../../node/http2/index.js";
import { http2Sink, http2Source } from "../bodies.js";
import { type ProxyError, proxyError } from "../errors.js";
import { readFields, toHttp2Headers } from "../fields.js";
import type { Call, Caller, Request, Response } from "../messages.js";
import { type Connection, type ConnectionEvents, isIdempotent, readHead } from "./connection.js";

const IDLE_MS = 60_000;
const LAST_STREAM_ID = MAX_UINT31;

/**
 * nghttp2, and so Node, drops a connection after a burst of 1000 resets, and clients decide how many we send. So a
 * connection takes no more requests after some, and never has so many open that cancelling all would reach that.
 */
const MAX_RESETS = 250;
const MAX_STREAMS = 500;

/** One HTTP/2 connection whose peer's settings have arrived. */
export class Http2Connection implements Connection {
  readonly #session: ClientHttp2Session;
  readonly #acceptsPush: boolean;
  readonly #events: ConnectionEvents;
  readonly #calls = new Map<number | undefined, { request: Request; caller: Caller }>();
  /** From the upstream's GOAWAY: it has not processed any later stream, and will not. */
  #lastProcessedId = LAST_STREAM_ID;
  #resets = 0;

  constructor(session: ClientHttp2Session, acceptsPush: boolean, events: ConnectionEvents) {
    this.#session = session;
    this.#acceptsPush = acceptsPush;
    this.#events = events;
    session.setTimeout(IDLE_MS);
    session.on("timeout", () => {
      if (this.isIdle) this.retire();
    });
    session.on("goaway", (_code, lastStreamId) => {
      this.#lastProcessedId = lastStreamId;
      process.nextTick(events.onRoom);
    });
    session.on(
      "stream",
      (stream: ClientHttp2Stream, headers: IncomingHttpHeaders, _flags: number, raw: string[]) =>
        this.#onPromise(stream, headers, raw),
    );
    session.on("remoteSettings", events.onRoom).once("close", events.onClose);
  }

  get isIdle(): boolean {
    return this.#calls.size === 0;
  }

  get #isOpen(): boolean {
    return !this.#session.closed && !this.#session.destroyed;
  }

  get #streamLimit(): number {
    return Math.min(this.#session.remoteSettings.maxConcurrentStreams ?? Infinity, MAX_STREAMS);
  }

  get isPaused(): boolean {
    return this.#isOpen && this.#streamLimit === 0;
  }

  hasRoomFor({ acceptsPush }: Caller): boolean {
    if (this.#resets >= MAX_RESETS) return false;
    return this.#isOpen && acceptsPush === this.#acceptsPush && this.#calls.size < this.#streamLimit;
  }

  retire(): void {
    this.#session.close();
  }

  open(request: Request, caller: Caller, mayBeStale: boolean): Call {
    const { method, authority, path, fields, length, body } = request;
    const { signal } = caller;
    const headers = {
      ...toHttp2Headers(fields, length),
      ":method": method,
      ":authority": authority,
      ":path": path,
    };
    // The signal, because stream.close(CANCEL) first ends the request's body cleanly.
    const stream = this.#session.request(request.acceptsTrailers ? { ...headers, te: "trailers" } : headers, {
      endStream: !body,
      waitForTrailers: body?.canHaveTrailers === true,
      signal,
    });
    const { id = 0 } = stream;
    this.#calls.set(id, { request, caller });
    if (id === LAST_STREAM_ID) setImmediate(() => this.retire());

    let isUnheard = true;
    stream.on("headers", (information: IncomingHttpHeaders, _flags: number, raw: string[]) => {
      isUnheard = false;
      caller.onInformation(responseHead(information, raw));
    });
    const response = awaitResponse(stream, "response").catch((error: unknown) => {
      const isRefused = stream.rstCode === constants.NGHTTP2_REFUSED_STREAM || id > this.#lastProcessedId;
      throw isRefused ? proxyError("UPSTREAM_REFUSED", "the upstream refused the request", error) : error;
    });
    stream.once("close", () => {
      this.#calls.delete(id);
      // The silence may be the whole connection's, so later requests get a new one.
      if ((signal.reason as ProxyError | undefined)?.code === "UPSTREAM_TIMEOUT") this.retire();
      if (signal.aborted) this.#countReset();
      caller.onClose();
      this.#events.onRoom();
    });
    const wasStale = (): boolean =>
      mayBeStale && isIdempotent(request) && isUnheard && this.#session.destroyed;
    return { sink: body && http2Sink(stream), mayBeRepeated: true, wasStale, response };
  }

  /** Not at once: a request that was opened in this tick has yet to be sent, and closing would refuse it. */
  #countReset(): void {
    if (++this.#resets === MAX_RESETS) setImmediate(() => this.retire());
  }

  #onPromise(stream: ClientHttp2Stream, headers: IncomingHttpHeaders, raw: string[]): void {
    stream.on("error", () => {});
    const cancel = (): void => {
      if (!stream.closed) this.#countReset();
      stream.resume().close(constants.NGHTTP2_CANCEL);
    };
    const parent = this.#calls.get(parentIdOf(stream));
    const { ":method": method = "", ":path": path = "", ":authority": authority = headers.host } = headers;
    // RFC 9113 section 8.4. A client trusts the proxy for its own request's authority, and for no other.
    const isSafe = method === "GET" || method === "HEAD";
    if (!parent || !isSafe || authority?.toLowerCase() !== parent.request.authority.toLowerCase()) {
      cancel();
      return;
    }
    const request = {
      ...readHead("2", readFields(raw, headers)),
      method,
      authority,
      path,
      acceptsTrailers: false,
    };
    parent.caller.onPush(request, awaitResponse(stream, "push"), cancel);
  }
}

function responseHead(headers: IncomingHttpHeaders, raw: string[]): Response {
  return { ...readHead("2", readFields(raw, headers)), status: Number(headers[":status"]) };
}

function awaitResponse(stream: ClientHttp2Stream, event: "response" | "push"): Promise<Response> {
  const body = http2Source(stream);
  return new Promise((resolve, reject) => {
    const onHead = (headers: IncomingHttpHeaders, flags: number, raw: string[]): void => {
      const isWhole = (flags & constants.NGHTTP2_FLAG_END_STREAM) !== 0;
      stream.off("close", onClose).off("end", onClose);
      if (isWhole) stream.resume();
      resolve({ ...responseHead(headers, raw), body: isWhole ? undefined : body });
    };
    const onClose = (): void =>
      reject(new Error(`the stream closed with HTTP/2 error code ${stream.rstCode}`));
    stream.once(event, onHead).on("error", reject).once("close", onClose).once("end", onClose);
  });
}
