import type { IncomingMessage, ServerResponse } from "node:http";
import { TLSSocket } from "node:tls";
import { acceptsTrailers, responseHasBody } from "../../h1/transfer-codings.js";
import { forEachLine, linesOf } from "../../http/lines.js";
import { endAndLinger, formatHead, statusLine } from "../../node/http1/connection.js";
import { type ByteCount, transferOf } from "../../node/http1/transfer.js";
import { replaceClosing } from "../../node/internals/proxy.js";
import { filterLines, type HeaderBlock, NO_HEADERS, ReceivedHeaders } from "../headers.js";
import { type Client, needsChunks, type Reader, type Response, type Sink, type Source } from "../messages.js";
import type { ClientConnection } from "./http1-connection.js";
import type { ReceivedRequest } from "./read-request.js";

export interface ClientSettings {
  readonly hasContentEncoding: boolean;
  /** Where to add up the plain bodies, if anywhere. */
  readonly sent: ByteCount | undefined;
}

export function hasBody({ transferEncoding, contentLength }: ReceivedHeaders): boolean {
  return transferEncoding !== undefined || (contentLength !== undefined && Number(contentLength) > 0);
}

function isAscii(text: string): boolean {
  return !/[\x80-\xff]/.test(text);
}

/**
 * Leaves the head to the first write, whose bytes then have a say in the Content-Encoding. Not for headers beyond ASCII:
 * a head that is sent so has its Content-Disposition read as UTF-8, and U+010D U+010A would become a line break.
 */
function setHead(response: ServerResponse, { status, reason }: Response, lines: readonly string[]): void {
  forEachLine(lines, (name, value) => response.appendHeader(name, value));
  response.statusCode = status;
  if (reason !== undefined) response.statusMessage = reason;
}

class RequestBody implements Source {
  readonly canHaveTrailers: boolean;
  readonly #request: IncomingMessage;
  readonly #headers: ReceivedHeaders;

  constructor(request: IncomingMessage, headers: ReceivedHeaders) {
    this.canHaveTrailers = headers.transferEncoding !== undefined;
    this.#request = request;
    this.#headers = headers;
  }

  start(reader: Reader): void {
    const request = this.#request;
    const onClose = (): void => {
      if (!request.readableEnded) reader.fail(request.errored ?? new Error("the client left"));
    };
    if (request.destroyed) {
      onClose();
      return;
    }
    request.on("close", onClose).on("data", (chunk: Buffer) => reader.data(chunk));
    request.on("end", () => {
      const { rawTrailers } = request;
      reader.end(
        rawTrailers.length > 0
          ? new ReceivedHeaders(rawTrailers).dropNamedBy(this.#headers.connection)
          : NO_HEADERS,
      );
    });
  }

  pause(): void {
    this.#request.pause();
  }

  resume(): void {
    this.#request.resume();
  }
}

/** A client on HTTP/1.1 or HTTP/1.0, once it is its request's turn. It is also where the response's body goes. */
export class Http1Client implements Client, Sink {
  readonly version: string;
  readonly acceptsPush = false;
  protected readonly request: IncomingMessage;
  protected readonly response: ServerResponse;
  protected readonly connection: ClientConnection;
  readonly #headers: ReceivedHeaders;
  readonly #settings: ClientSettings;
  readonly #hasBody: boolean;
  #hasSentContinue = false;

  constructor(connection: ClientConnection, response: ServerResponse, settings: ClientSettings) {
    this.request = response.req;
    this.response = connection.response = response.on("error", () => this.abort());
    this.version = this.request.httpVersion;
    this.connection = connection;
    this.#headers = new ReceivedHeaders(this.request.rawHeaders);
    this.#settings = settings;
    this.#hasBody = hasBody(this.#headers);
  }

  receive(isWebSocket = false): ReceivedRequest {
    const { request, version } = this;
    const { method = "", url: target = "" } = request;
    const headers = this.#headers;
    const body = this.#hasBody ? new RequestBody(request, headers) : undefined;
    return { version, method, target, authority: undefined, headers, body, isWebSocket };
  }

  inform({ status, reason, lines }: Response): void {
    const { socket } = this.response;
    if (this.version !== "1.1" || socket?.writableNeedDrain) return;
    // Node has a method for only some statuses and headers.
    socket?.write(formatHead(statusLine(status, reason), lines));
    this.#hasSentContinue ||= status === 100;
  }

  respond(head: Response): Sink | undefined {
    const { request, response } = this;
    const { te } = this.#headers;
    const carriesBody = responseHasBody(request.method, head.status);
    const hasBytes = carriesBody && head.body !== undefined;
    const isChunked =
      hasBytes && this.version === "1.1" && needsChunks(head, te !== undefined && acceptsTrailers(te));
    const length = carriesBody && !hasBytes ? 0 : head.length;
    // Node throws at a Trailer header on a message without chunks.
    const lines =
      head.announcesTrailers && !isChunked
        ? filterLines(head.lines, (name) => name !== "trailer")
        : [...head.lines];
    if (isChunked) lines.push("Transfer-Encoding", "chunked");
    else if (length !== undefined) lines.push("Content-Length", String(length));
    // Node has not seen our 100, and would close the connection as if the client still waited for one.
    if (this.#hasSentContinue && response.shouldKeepAlive) lines.push("Connection", "keep-alive");
    if (this.#hasBody && !request.complete) replaceClosing(response, endAndLinger);
    if (hasBytes && this.#settings.hasContentEncoding && lines.every(isAscii)) setHead(response, head, lines);
    else response.writeHead(head.status, head.reason, lines);
    if (hasBytes) return this;
    response.end();
    return undefined;
  }

  flushHead(): void {
    this.response.flushHeaders();
  }

  write(chunk: Uint8Array, written: () => void): boolean {
    return this.response.write(chunk, () => {
      this.#countIfPlain(chunk.length);
      written();
    });
  }

  end(last: Uint8Array | undefined, { lines }: HeaderBlock): void {
    const { response } = this;
    if (lines.length > 0) response.addTrailers(linesOf(lines) as [string, string][]);
    response.end(last);
    this.#countIfPlain(last?.length);
  }

  abort(): void {
    const { socket } = this.connection;
    // An HTTP/1.0 body may end with its connection, and only a reset tells a broken one from a whole one.
    const canReset = !(socket instanceof TLSSocket) && socket.remotePort !== undefined && !socket.destroyed;
    if (this.version !== "1.1" && canReset) socket.resetAndDestroy();
    else if (this.response.writableFinished) socket.destroy();
    else this.response.destroy();
  }

  onClose(callback: () => void): void {
    const { request, response } = this;
    const connection = this.connection;
    const { closeListeners } = connection;
    const finish = (): void => {
      closeListeners.splice(closeListeners.indexOf(callback), 1);
      callback();
    };
    closeListeners.push(callback);
    response.on("finish", () => {
      if (connection.response === response) connection.response = undefined;
      if (request.destroyed || !this.#hasBody) finish();
      else request.once("close", finish);
    });
  }

  /** A compressed body is counted where it is compressed. */
  #countIfPlain(length = 0): void {
    const { sent } = this.#settings;
    if (!sent || transferOf(this.response)) return;
    sent.bodyBytes += length;
    sent.codedBytes += length;
  }
}
