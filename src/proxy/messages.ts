import type { Socket } from "node:net";

// Messages as they cross the proxy: decoded, and in the terms of neither version of HTTP.

/** One field line. `sensitive` is HPACK's "never indexed", which an intermediary must keep (RFC 7541 section 7.1.3). */
export type Field = readonly [name: string, value: string, sensitive?: boolean];

export interface Reader {
  data(chunk: Uint8Array): void;
  /** Only for a body that arrived whole. */
  end(trailers: readonly Field[]): void;
  fail(error: Error): void;
}

/** A body that is arriving. */
export interface Source {
  readonly canHaveTrailers: boolean;
  start(reader: Reader): void;
  pause(): void;
  resume(): void;
}

/** A body that is leaving. */
export interface Sink {
  /** After a `false`, the next write waits for `written`. */
  write(chunk: Uint8Array, written: () => void): boolean;
  end(last: Uint8Array | undefined, trailers: readonly Field[]): void;
}

export interface Message {
  /** The version that it arrived in, as Via spells it: "1.0", "1.1" or "2". */
  readonly version: string;
  /** End-to-end fields only, and neither Host nor Content-Length: each hop writes those for itself. */
  readonly fields: readonly Field[];
  readonly length?: number | undefined;
  readonly body?: Source | undefined;
}

export interface Request extends Message {
  readonly method: string;
  readonly authority: string;
  readonly path: string;
  readonly acceptsTrailers: boolean;
  readonly isWebSocket?: boolean;
  /** Whether its Max-Forwards lets it go no further. */
  readonly isSpent?: boolean;
}

export interface Response extends Message {
  readonly status: number;
  readonly reason?: string | undefined;
  /** After a 101, the connection itself. */
  readonly tunnel?: Socket;
}

/** The client's side of one exchange. */
export interface Client {
  readonly version: string;
  readonly acceptsPush: boolean;
  /** Sends a 1xx response. */
  inform(response: Response): void;
  /** Sends the head, and returns where the body goes, if there is one. Throws for a head that this hop cannot carry. */
  respond(response: Response): Sink | undefined;
  /** Sends a promise, and resolves to the client's side of the pushed exchange. */
  push?(request: Request): Promise<Client>;
  /** Sends the 101, and joins the two connections. */
  splice?(response: Response, tunnel: Socket, onProgress: () => void): void;
  /** Asks the client to send no more of a body that nobody reads. Called again for each piece that still comes. */
  stopSending?(): void;
  /** Ends the exchange so that the client sees an error. */
  abort(): void;
  /** Calls back when the exchange is over for the client, well or not. */
  onClose(callback: () => void): void;
}

/** The upstream's side of one exchange. */
export interface Call {
  /** Where the request's body goes, if it has one. */
  readonly sink?: Sink | undefined;
  /** Whether the request may yet have to be sent again, so that its body is worth keeping. */
  readonly mayBeRepeated: boolean;
  /** Once `response` has rejected: whether the request is idempotent, and met the close of a kept-alive connection. */
  wasStale(): boolean;
  /** It rejects with UPSTREAM_REFUSED where there is proof that the request was not processed. */
  readonly response: Promise<Response>;
}

export interface Caller {
  readonly acceptsPush: boolean;
  /** Set for the second try of a request that has met a stale connection. The others may be as stale. */
  readonly needsNewConnection: boolean;
  /** Cancels the call. */
  readonly signal: AbortSignal;
  onInformation(response: Response): void;
  /** The pushed response must be taken, or cancelled. */
  onPush(request: Request, response: Promise<Response>, cancel: () => void): void;
  /** The upstream takes no more of the request's body. */
  onClose(): void;
}
