import {
  type ClientHttp2Session,
  type ClientHttp2Stream,
  constants,
  type IncomingHttpHeaders,
} from "node:http2";
import { addAbortSignal } from "node:stream";
import { MAX_UINT31 } from "../../h2/frames.js";
import { contentLength } from "../../http/fields.js";
import { parentIdOf } from "../../node/http2/index.js";
import { ReceivedHeaders, toHttp2Headers } from "../headers.js";
import { Http2Sink, Http2Source } from "../http2-bodies.js";
import {
  addVia,
  type Call,
  type Caller,
  type Request,
  type Response,
  type RetryReason,
  type Source,
} from "../messages.js";
import { type Connection, type ConnectionEvents, isIdempotent } from "./connection.js";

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
  readonly isMultiplexed = true;
  readonly #session: ClientHttp2Session;
  readonly #acceptsPush: boolean;
  readonly #events: ConnectionEvents;
  readonly #calls = new Map<number | undefined, { request: Request; caller: Caller }>();
  /** From the upstream's GOAWAY: it has not processed any later stream, and will not. */
  #lastProcessedId = LAST_STREAM_ID;
  #streamLimit = 0;
  #resets = 0;

  constructor(session: ClientHttp2Session, acceptsPush: boolean, events: ConnectionEvents) {
    this.#session = session;
    this.#acceptsPush = acceptsPush;
    this.#events = events;
    this.#readSettings();
    session.setTimeout(IDLE_MS);
    session.on("timeout", () => {
      if (this.isIdle) this.retire();
    });
    session.on("goaway", (_code, lastStreamId) => {
      this.#lastProcessedId = lastStreamId;
      process.nextTick(() => events.onRoom(this));
    });
    session.on(
      "stream",
      (stream: ClientHttp2Stream, headers: IncomingHttpHeaders, _flags: number, raw: string[]) =>
        this.#onPromise(stream, headers, raw),
    );
    session.on("remoteSettings", () => {
      this.#readSettings();
      events.onRoom(this);
    });
    session.once("close", () => events.onClose(this));
  }

  get isIdle(): boolean {
    return this.#calls.size === 0;
  }

  get #isOpen(): boolean {
    return !this.#session.closed && !this.#session.destroyed;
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
    const { body } = request;
    const headers = toHttp2Headers(request, request.length);
    headers[":method"] = request.method;
    headers[":authority"] = request.authority;
    headers[":path"] = request.path;
    if (request.acceptsTrailers) headers.te = "trailers";
    const stream = this.#session.request(headers, {
      endStream: !body,
      waitForTrailers: body?.canHaveTrailers === true,
    });
    const { id = 0 } = stream;
    this.#calls.set(id, { request, caller });
    if (id === LAST_STREAM_ID) setImmediate(() => this.retire());

    let state: "unanswered" | "informed" | "answered" | "abandoned" = "unanswered";
    stream.on("headers", (information: IncomingHttpHeaders, _flags: number, raw: string[]) => {
      if (state === "abandoned") return;
      state = "informed";
      caller.onInformation(toResponse(information, raw, undefined));
    });
    const onResponse = (response: Response): void => {
      if (state === "abandoned") return;
      state = "answered";
      caller.onResponse(response);
    };
    const onFailure = (error: Error): void => {
      if (state === "abandoned") return;
      const mayHaveCrossedClose = state === "unanswered" && mayBeStale && isIdempotent(request);
      state = "abandoned";
      caller.onFailure(error, this.#retryReason(stream, id, mayHaveCrossedClose));
    };
    listenForResponse(stream, "response", onResponse, onFailure);
    stream.on("close", () => {
      this.#calls.delete(id);
      if (state === "answered") caller.onUploadClosed();
      this.#events.onRoom(this);
    });
    const cancel = (hasTimedOut: boolean): void => {
      state = "abandoned";
      if (stream.destroyed) return;
      // `stream.close(CANCEL)` would first end the request's body cleanly.
      addAbortSignal(AbortSignal.abort(), stream);
      this.#countReset();
      if (hasTimedOut) stream.once("close", () => this.retire());
    };
    return { sink: body && new Http2Sink(stream), mayBeRepeated: true, cancel };
  }

  #readSettings(): void {
    this.#streamLimit = Math.min(this.#session.remoteSettings.maxConcurrentStreams ?? Infinity, MAX_STREAMS);
  }

  #retryReason(
    { rstCode }: ClientHttp2Stream,
    id: number,
    mayHaveCrossedClose: boolean,
  ): RetryReason | undefined {
    if (rstCode === constants.NGHTTP2_REFUSED_STREAM || id > this.#lastProcessedId) return "refused";
    return mayHaveCrossedClose && this.#session.destroyed ? "stale" : undefined;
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
    const request: Request = {
      ...toResponse(headers, raw, undefined),
      version: "2",
      method,
      authority,
      path,
      acceptsTrailers: false,
      isWebSocket: false,
      hasNoForwardsLeft: false,
    };
    const response = new Promise<Response>((resolve, reject) =>
      listenForResponse(stream, "push", resolve, reject),
    );
    parent.caller.onPush(request, response, cancel);
  }
}

function toResponse(headers: IncomingHttpHeaders, raw: string[], body: Source | undefined): Response {
  const { lines, sensitive, announcesTrailers } = new ReceivedHeaders(raw, headers);
  return {
    status: Number(headers[":status"]),
    reason: undefined,
    lines: addVia(lines, "2"),
    sensitive,
    length: contentLength(headers),
    body,
    announcesTrailers,
  };
}

/** Calls one of the two callbacks, once. */
function listenForResponse(
  stream: ClientHttp2Stream,
  event: "response" | "push",
  onResponse: (response: Response) => void,
  onFailure: (error: Error) => void,
): void {
  const body = new Http2Source(stream);
  let isWaiting = true;
  const onHead = (headers: IncomingHttpHeaders, flags: number, raw: string[]): void => {
    const isWhole = (flags & constants.NGHTTP2_FLAG_END_STREAM) !== 0;
    if (isWhole) stream.resume();
    if (isWaiting) {
      isWaiting = false;
      onResponse(toResponse(headers, raw, isWhole ? undefined : body));
    }
  };
  const onOver = (error?: Error): void => {
    if (!isWaiting) return;
    isWaiting = false;
    onFailure(error ?? new Error(`the stream closed with HTTP/2 error code ${stream.rstCode}`));
  };
  stream.on(event, onHead).on("error", onOver).on("close", onOver).on("end", onOver);
}
