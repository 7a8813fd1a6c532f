import { type ClientHttp2Stream, constants, type IncomingHttpHeaders } from "node:http2";
import { HopzipError } from "../codec/errors.js";
import { sawEndStream } from "../node/http2/index.js";
import { ownCopy } from "../node/own-copy.js";

export interface Head {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
}

/** One reader of a {@link Download}. */
export interface Sink {
  readonly isFull: boolean;
  write(chunk: Buffer): void;
  end(): void;
  fail(error: Error): void;
}

/** Who learns of a download's progress before its sinks do. */
interface Observer {
  onData?(length: number): void;
  onEnd?(): void;
  onFail?(): void;
}

/** Resets a stream, and drops whatever has already arrived on it. */
export function reset(stream: ClientHttp2Stream, code: number = constants.NGHTTP2_CANCEL): void {
  stream.on("error", () => {});
  stream.close(code);
  stream.destroy();
}

/**
 * The response on one stream, handed to any number of sinks. While it is recorded, a sink may join at any
 * time, and the cache's limit stands in for backpressure. Otherwise the slowest sink sets the pace.
 */
export class Download {
  readonly head: Promise<Head>;
  isComplete = false;
  #stream: ClientHttp2Stream | undefined;
  #observer: Observer = {};
  #recording: Buffer[] | undefined;
  #error: Error | undefined;
  #refuseHead: (error: Error) => void = () => {};
  readonly #sinks = new Set<Sink>();

  constructor(stream: ClientHttp2Stream) {
    this.#stream = stream;
    let head: Head | undefined;
    this.head = new Promise((resolve, reject) => {
      this.#refuseHead = reject;
      const onHeaders = (headers: IncomingHttpHeaders) => {
        const status = Number(headers[":status"]);
        if (status < 200) return;
        head = { status, headers };
        resolve(head);
      };
      // A pushed response is a "push" event, unless an interim response came before it.
      stream.on("push", onHeaders).on("response", onHeaders);
    });
    this.head.catch(() => {});
    stream.pause().on("data", (chunk: Buffer) => this.#receive(chunk));
    // Node also ends a stream that was reset or cut off, so only the frames tell whether the body is whole.
    stream.on("end", () => {
      if (head && sawEndStream(stream)) this.#complete();
      else if (!stream.destroyed) this.#fail(brokenOff(stream));
    });
    stream.on("error", (error) => this.#fail(error));
    stream.on("close", () => this.#fail(brokenOff(stream)));
  }

  /** Keeps the body for later sinks. Call it before the first sink joins. */
  record(observer: Observer): void {
    this.#recording = [];
    this.#observer = observer;
  }

  /** A whole body stays, for a request that is revalidating it just now. */
  stopRecording(): void {
    if (!this.isComplete) this.#recording = undefined;
  }

  join(sink: Sink): void {
    // Copies, so that no reader can alter what the next one gets.
    for (const chunk of this.#recording ?? []) sink.write(Buffer.from(chunk));
    if (this.#error) sink.fail(this.#error);
    else if (this.isComplete) sink.end();
    else this.#sinks.add(sink);
    this.flow();
  }

  /** Resets the stream if no sink is left. */
  leave(sink: Sink): void {
    this.#sinks.delete(sink);
    if (this.#sinks.size === 0) this.#fail(new HopzipError("CANCELLED", "the transfer was cancelled"));
    else this.flow();
  }

  /** Reads on, or stops, by the room that the sinks have. */
  flow(): void {
    if (this.#recording || ![...this.#sinks].some((sink) => sink.isFull)) this.#stream?.resume();
    else this.#stream?.pause();
  }

  #receive(chunk: Buffer): void {
    // A copy, because a chunk is a view that would keep the whole of a socket's read alive.
    this.#recording?.push(ownCopy([chunk]));
    const sinks = [...this.#sinks];
    this.#observer.onData?.(chunk.length);
    const chunks = sinks.map((_, index) => (index === 0 ? chunk : Buffer.from(chunk)));
    for (const [index, sink] of sinks.entries()) sink.write(chunks[index] ?? chunk);
    this.flow();
  }

  #complete(): void {
    if (!this.#stream) return;
    this.isComplete = true;
    if (this.#recording) this.#recording = [ownCopy(this.#recording)];
    this.#observer.onEnd?.();
    for (const sink of this.#release()) sink.end();
  }

  #fail(error: Error): void {
    const stream = this.#stream;
    if (!stream) return;
    this.#error = error;
    this.#recording = undefined;
    this.#refuseHead(error);
    this.#observer.onFail?.();
    for (const sink of this.#release()) sink.fail(error);
    reset(stream);
  }

  #release(): Sink[] {
    const sinks = [...this.#sinks];
    this.#sinks.clear();
    this.#stream = undefined;
    this.#observer = {};
    return sinks;
  }
}

function brokenOff(stream: ClientHttp2Stream): Error {
  return new HopzipError("TRUNCATED", `the response on stream ${stream.id} broke off before its end`);
}
