// The two halves of a stream of node:http2, on either hop.
import type { Http2Stream, IncomingHttpHeaders } from "node:http2";
import { sawEndStream } from "../node/http2/index.js";
import { type HeaderBlock, NO_HEADERS, ReceivedHeaders, toHttp2Headers } from "./headers.js";
import type { Reader, Sink, Source } from "./messages.js";

export class Http2Source implements Source {
  readonly canHaveTrailers = true;
  protected readonly stream: Http2Stream;
  #trailers = NO_HEADERS;
  #reader: Reader | undefined;

  /** Make it as soon as the stream exists: trailers do not wait for the body to be read. */
  constructor(stream: Http2Stream) {
    this.stream = stream.on("trailers", (headers: IncomingHttpHeaders, _flags: number, raw: string[]) => {
      this.#trailers = new ReceivedHeaders(raw, headers);
    });
    stream.on("end", () => this.onOver(false)).on("close", () => this.onOver(true));
  }

  start(reader: Reader): void {
    const { stream } = this;
    this.#reader = reader;
    // Node ends an empty body without waiting for a reader.
    if (stream.destroyed || stream.readableEnded) this.#finish();
    else stream.on("data", (chunk: Buffer) => this.#reader?.data(chunk));
  }

  pause(): void {
    this.stream.pause();
  }

  resume(): void {
    this.stream.resume();
  }

  protected onOver(_isClosed: boolean): void {
    this.#finish();
  }

  #finish(): void {
    const { stream } = this;
    const reader = this.#reader;
    if (!reader) return;
    this.#reader = undefined;
    // node:http2 also emits 'end' for a stream that was cancelled, or reset with NO_ERROR, half-way.
    if (!sawEndStream(stream) || stream.rstCode) {
      // A sender that left has sent nothing that could not be decoded.
      const hasLeft = !stream.errored || (stream.errored as NodeJS.ErrnoException).code === "TRUNCATED";
      const early = `the stream closed early, with HTTP/2 error code ${stream.rstCode}`;
      reader.fail(hasLeft ? new Error(early) : (stream.errored as Error));
      return;
    }
    // A connection that closes destroys its streams, even one whose whole body is here and waits for a slow reader.
    if (stream.readableLength > 0) reader.data(stream.read(stream.readableLength));
    reader.end(this.#trailers);
  }
}

/** For a stream that was opened with `waitForTrailers` if its source can have any. */
export class Http2Sink implements Sink {
  readonly #stream: Http2Stream;

  constructor(stream: Http2Stream) {
    this.#stream = stream;
  }

  write(chunk: Uint8Array, written: () => void): boolean {
    return this.#stream.write(chunk, written);
  }

  end(last: Uint8Array | undefined, trailers: HeaderBlock): void {
    const stream = this.#stream;
    if (trailers.lines.length > 0) {
      stream.once("wantTrailers", () => {
        try {
          stream.sendTrailers(toHttp2Headers(trailers));
        } catch (error) {
          stream.destroy(error as Error);
        }
      });
    }
    stream.end(last);
  }
}
