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
  readonly #calls = new Map<number | undefined, Http2Call>();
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
    const call = new Http2Call(this, stream, request, caller, mayBeStale && isIdempotent(request));
    this.#calls.set(id, call);
    if (id === LAST_STREAM_ID) setImmediate(() => this.retire());
    return call;
  }

  onStreamClose(id: number): void {
    this.#calls.delete(id);
    this.#events.onRoom(this);
  }

  #readSettings(): void {
    this.#streamLimit = Math.min(this.#session.remoteSettings.maxConcurrentStreams ?? Infinity, MAX_STREAMS);
  }

  retryReason(
    { rstCode }: ClientHttp2Stream,
    id: number,
    mayHaveCrossedClose: boolean,
  ): RetryReason | undefined {
    if (rstCode === constants.NGHTTP2_REFUSED_STREAM || id > this.#lastProcessedId) return "refused";
    return mayHaveCrossedClose && this.#session.destroyed ? "stale" : undefined;
  }

  /** Not at once: a request that was opened in this tick has yet to be sent, and closing would refuse it. */
  countReset(): void {
    if (++this.#resets === MAX_RESETS) setImmediate(() => this.retire());
  }

  #onPromise(stream: ClientHttp2Stream, headers: IncomingHttpHeaders, raw: string[]): void {
    stream.on("error", () => {});
    const cancel = (): void => {
      if (!stream.closed) this.countReset();
      stream.resume().close(constants.NGHTTP2_CANCEL);
    };
    const parent = this.#calls.get(parentIdOf(stream));
    const { ":method": method = "", ":path": path = "", ":authority": authority = headers.host } = headers;
    // RFC 9113 section 8.4. A client trusts the proxy for its own request's authority, and for no other.
    const isSafe = method === "GET" || method === "HEAD";
    if (!parent?.caller || !isSafe || authority?.toLowerCase() !== parent.authority.toLowerCase()) {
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
    const response = new Promise<Response>((onResponse, onFailure) => {
      new IncomingResponse(stream, "push", { onResponse, onFailure });
    });
    parent.caller.onPush(request, response, cancel);
  }
}

/**
 * One request and its response. The collector finds a closed stream long after, through the old tables of the Maps that
 * held it. So a call lets go of its caller then, or every exchange would be promoted to the old generation.
 */
class Http2Call implements Call, HeadListener {
  readonly mayBeRepeated = true;
  readonly sink: Http2Sink | undefined;
  readonly authority: string;
  /** Cleared once the call has failed, closed or been cancelled. */
  caller: Caller | undefined;
  readonly #connection: Http2Connection;
  readonly #stream: ClientHttp2Stream;
  readonly #id: number;
  /** Whether it is idempotent, was sent on a kept-alive connection, and has had no answer of any kind. */
  #mayBeStale: boolean;

  constructor(
    connection: Http2Connection,
    stream: ClientHttp2Stream,
    request: Request,
    caller: Caller,
    mayBeStale: boolean,
  ) {
    this.sink = request.body && new Http2Sink(stream);
    this.authority = request.authority;
    this.caller = caller;
    this.#connection = connection;
    this.#stream = stream;
    this.#id = stream.id ?? 0;
    this.#mayBeStale = mayBeStale;
    new IncomingResponse(stream, "response", this);
    stream.on("headers", (headers: IncomingHttpHeaders, _flags: number, raw: string[]) => {
      this.#mayBeStale = false;
      this.caller?.onInformation(toResponse(headers, raw, undefined));
    });
  }

  onResponse(response: Response): void {
    this.caller?.onResponse(response);
  }

  onFailure(error: Error): void {
    this.#takeCaller()?.onFailure(
      error,
      this.#connection.retryReason(this.#stream, this.#id, this.#mayBeStale),
    );
  }

  onClose(): void {
    this.#takeCaller()?.onUploadClosed();
    this.#connection.onStreamClose(this.#id);
  }

  cancel(hasTimedOut: boolean): void {
    const stream = this.#stream;
    this.caller = undefined;
    if (stream.destroyed) return;
    // `stream.close(CANCEL)` would first end the request's body cleanly.
    addAbortSignal(AbortSignal.abort(), stream);
    this.#connection.countReset();
    if (hasTimedOut) stream.once("close", () => this.#connection.retire());
  }

  #takeCaller(): Caller | undefined {
    const { caller } = this;
    this.caller = undefined;
    return caller;
  }
}

interface HeadListener {
  onResponse(response: Response): void;
  onFailure(error: Error): void;
  /** After one of the two, and after the body's end. */
  onClose?(): void;
}

/** Waits for a response's head, and is then its body. */
class IncomingResponse extends Http2Source {
  readonly #listener: HeadListener;
  #isWaiting = true;

  constructor(stream: ClientHttp2Stream, event: "response" | "push", listener: HeadListener) {
    super(stream);
    this.#listener = listener;
    stream.on("error", (error) => this.#failIfWaiting(error));
    stream.on(event, (headers: IncomingHttpHeaders, flags: number, raw: string[]) => {
      const isWhole = (flags & constants.NGHTTP2_FLAG_END_STREAM) !== 0;
      if (isWhole) stream.resume();
      if (!this.#isWaiting) return;
      this.#isWaiting = false;
      listener.onResponse(toResponse(headers, raw, isWhole ? undefined : this));
    });
  }

  protected override onOver(isClosed: boolean): void {
    this.#failIfWaiting(undefined);
    super.onOver(isClosed);
    if (isClosed) this.#listener.onClose?.();
  }

  #failIfWaiting(error: Error | undefined): void {
    if (!this.#isWaiting) return;
    this.#isWaiting = false;
    this.#listener.onFailure(
      error ?? new Error(`the stream closed with HTTP/2 error code ${this.stream.rstCode}`),
    );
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
