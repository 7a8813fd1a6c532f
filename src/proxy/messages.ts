// Messages as they cross the proxy: decoded, and in the terms of neither version of HTTP.
import type { Socket } from "node:net";
import type { HeaderBlock } from "./headers.js";

export interface Reader {
  data(chunk: Uint8Array): void;
  /** Only for a body that arrived whole. */
  end(trailers: HeaderBlock): void;
  fail(error: Error): void;
}

/** A body that is arriving. */
export interface Source {
  readonly canHaveTrailers: boolean;
  /** The reader may get what has arrived so far within this call. */
  start(reader: Reader): void;
  pause(): void;
  resume(): void;
}

/** A body that is leaving. */
export interface Sink {
  /** For a hop whose head waits for the first write, so that both leave in one packet. */
  flushHead?(): void;
  /** After a `false`, the next write waits for `written`. */
  write(chunk: Uint8Array, written: () => void): boolean;
  end(last: Uint8Array | undefined, trailers: HeaderBlock): void;
}

/** Its lines are the end-to-end headers and our Via, but neither Host nor Content-Length: each hop writes its own. */
export interface Message extends HeaderBlock {
  readonly length: number | undefined;
  readonly body: Source | undefined;
  /** Whether it has a Trailer header. */
  readonly announcesTrailers: boolean;
}

export interface Request extends Message {
  /** The version that it arrived in, as Via spells it: "1.0", "1.1" or "2". */
  readonly version: string;
  readonly method: string;
  readonly authority: string;
  readonly path: string;
  readonly acceptsTrailers: boolean;
  readonly isWebSocket: boolean;
  /** Whether its Max-Forwards lets it go no further. */
  readonly hasNoForwardsLeft: boolean;
}

export interface Response extends Message {
  readonly status: number;
  readonly reason: string | undefined;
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

/** The upstream's side of one attempt. */
export interface Call {
  /** Where the request's body goes, if it has one. */
  readonly sink?: Sink | undefined;
  /** Whether the request may yet have to be sent again, so that its body is worth keeping. */
  readonly mayBeRepeated: boolean;
  /** `hasTimedOut` says that the upstream was silent, which may be true of the whole connection. */
  cancel(hasTimedOut: boolean): void;
}

/**
 * Why a request that failed is safe to send again. The upstream proved that it did not process a "refused" one. A
 * "stale" one is idempotent, and met the close of a kept-alive connection.
 */
export type RetryReason = "refused" | "stale";

/** Told what becomes of a request. An attempt that has failed, or that it has cancelled, calls it no more. */
export interface Caller {
  readonly acceptsPush: boolean;
  /** The request's head is on its way. */
  onOpen(call: Call): void;
  onInformation(response: Response): void;
  /** Its body must be started within this call, or the call cancelled. */
  onResponse(response: Response): void;
  /** There will be no response. */
  onFailure(error: unknown, retry?: RetryReason): void;
  /** The pushed response must be taken, or cancelled. */
  onPush(request: Request, response: Promise<Response>, cancel: () => void): void;
  /** After the response's head: the upstream takes no more of the request's body. */
  onUploadClosed(): void;
}

export function addVia(lines: string[], version: string): string[] {
  lines.push("Via", `${version} hopzip`);
  return lines;
}

/** Only a chunked body has room for trailers. Where they are announced or wanted, chunks take the length's place. */
export function needsChunks({ body, length, announcesTrailers }: Message, wantsTrailers: boolean): boolean {
  return (
    body !== undefined &&
    (length === undefined || (body.canHaveTrailers && (wantsTrailers || announcesTrailers)))
  );
}
