import { constants, type IncomingHttpHeaders, type ServerHttp2Stream } from "node:http2";
import { ReceivedHeaders, toHttp2Headers } from "../headers.js";
import { Http2Sink, Http2Source } from "../http2-bodies.js";
import type { Client, Request, Response, Sink } from "../messages.js";
import type { ReceivedRequest } from "./read-request.js";

function ignore(): void {}

/** After a reset with NO_ERROR, Node waits for the body to be read, and nobody will. */
function destroySoon(this: ServerHttp2Stream): void {
  setImmediate(() => this.destroy());
}

/** A client on HTTP/2: one stream that it opened, or that was promised to it. */
export class Http2Client implements Client {
  readonly version = "2";
  readonly acceptsPush: boolean;
  readonly #stream: ServerHttp2Stream;
  readonly #scheme: string;
  #onClose: (() => void) | undefined;

  constructor(stream: ServerHttp2Stream, scheme: string) {
    // Every error is followed by 'close', where the exchange ends.
    this.#stream = stream.on("error", ignore);
    this.#scheme = scheme;
    this.acceptsPush = stream.pushAllowed;
  }

  receive(headers: IncomingHttpHeaders, raw: string[]): ReceivedRequest {
    return {
      version: this.version,
      method: headers[":method"] ?? "",
      target: headers[":path"] ?? "",
      authority: headers[":authority"],
      headers: new ReceivedHeaders(raw, headers),
      body: this.#stream.endAfterHeaders ? undefined : new Http2Source(this.#stream),
      isWebSocket: false,
    };
  }

  inform(response: Response): void {
    if (this.#stream.closed || this.#stream.destroyed) return;
    try {
      this.#stream.additionalHeaders({ ...toHttp2Headers(response), ":status": response.status });
    } catch {
      // An interim response is only advice, so one that this hop cannot carry is left out.
    }
  }

  respond(response: Response): Sink | undefined {
    const { status, length, body } = response;
    const stream = this.#stream;
    // node:http2 sends these without a body, and its peers refuse a length that says otherwise.
    // It has ended the stream of a HEAD already.
    const isEmpty = status === 204 || status === 205;
    const endStream = !body || isEmpty || status === 304 || stream.writableEnded;
    const headers = toHttp2Headers(response, isEmpty ? undefined : length);
    headers[":status"] = status;
    stream.respond(headers, { endStream, waitForTrailers: !endStream && body.canHaveTrailers });
    return endStream ? undefined : new Http2Sink(stream);
  }

  async push(request: Request): Promise<Client> {
    const { method, authority, path } = request;
    const target = { ":method": method, ":scheme": this.#scheme, ":authority": authority, ":path": path };
    return new Promise((resolve, reject) => {
      this.#stream.pushStream({ ...toHttp2Headers(request), ...target }, (error, stream) => {
        if (error) reject(error);
        else resolve(new Http2Client(stream, this.#scheme));
      });
    });
  }

  /** RFC 9113 section 8.1 has a reset for this, but only once the whole response has gone. */
  stopSending(): void {
    if (this.#stream.state.localClose) this.#stream.close(constants.NGHTTP2_NO_ERROR);
  }

  /** With INTERNAL_ERROR whatever the cause: node:http2 shows a CANCEL to its user as a clean end. */
  abort(): void {
    this.#stream.destroy(new Error("the exchange broke off"));
  }

  onClose(callback: () => void): void {
    const stream = this.#stream;
    if (stream.destroyed) setImmediate(callback);
    this.#onClose = callback;
    stream.on("close", this.#notifyClose).on("aborted", destroySoon);
  }

  /** A closed stream is collected late, and must not keep its exchange alive meanwhile. */
  readonly #notifyClose = (): void => {
    const callback = this.#onClose;
    this.#onClose = undefined;
    callback?.();
  };
}
