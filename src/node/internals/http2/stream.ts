// What hopzip keeps about Node's HTTP/2 streams, and what it knows of their insides.
import { executionAsyncId } from "node:async_hooks";
import type { Http2ServerRequest, Http2Stream, ServerHttp2Stream } from "node:http2";
import type { StreamFacts } from "../../../h2/options.js";
import type { Fields } from "../../../http/fields.js";
import { hiddenField } from "./hidden.js";

const RECORD = Symbol("hopzip");

type RecordedStream = Http2Stream & { [RECORD]?: StreamRecord };

/** It lives as long as the stream. */
export class StreamRecord {
  readonly id: number;
  readonly stream: Http2Stream;
  /** Whether the application has the stream, or is about to. */
  isAnnounced = false;
  /** Whether all of the peer's body has reached the stream. */
  hasWholeBody = false;
  /** Whether Node has ended the peer's body, which it also does for one that is not whole. */
  isReadEnded = false;
  /** Whether the stream is to be destroyed where Node would end the peer's body. */
  isFailing = false;
  /** The hop's view of the stream. A stock client's connection has no hop. */
  facts: StreamFacts | undefined = undefined;
  /** The headers that the peer sent, a request's or a response's. On a server's push, those of the promise. */
  headers: Fields | undefined = undefined;
  /** Our own headers as they were sent, if the tap keeps them. */
  sent: Fields | undefined = undefined;
  /** On a server's push, the stream that it was promised on. */
  parent: StreamRecord | undefined = undefined;
  isParent = false;
  /** Whether it was `close()` that ended our body. Node calls that aborted, as it does `destroy()`. */
  isEndedByClose = false;
  /** Once the stream is destroyed, the length of our body if the application had ended it. */
  endedLength: number | undefined = undefined;

  constructor(id: number, stream: Http2Stream) {
    this.id = id;
    this.stream = stream;
    (stream as RecordedStream)[RECORD] = this;
  }

  /** Closed streams often survive into the old generation, and the collector copies all that they hold. */
  dropHeaders(): void {
    if (this.isParent) return;
    this.headers = undefined;
    this.sent = undefined;
  }
}

export function recordOf(stream: Http2Stream): StreamRecord | undefined {
  return (stream as RecordedStream)[RECORD];
}

interface StreamHandle {
  /** The body bytes that have arrived, and those that the application's writes have handed over. */
  readonly bytesRead: number;
  readonly bytesWritten: number;
  /** The native pipe of `respondWithFile` or `respondWithFD`. */
  readonly pipeSource?: { unpipe?(): void } | null;
  getAsyncId(): number;
  shutdown(): number;
}

/** A stream has no public byte counts. It has its handle from `ready` until it has left its session's table. */
export const handleOf = hiddenField<StreamHandle>("kHandle");

/** The compatibility API leads from a request to its stream, but not back. */
const requestOf = hiddenField<Http2ServerRequest | null>("request");

/** Whether Node is reporting a DATA frame of this stream now. Field blocks are reported to the session. */
export function isReadingData(stream: Http2Stream): boolean {
  return executionAsyncId() === handleOf(stream)?.getAsyncId();
}

/** Fails the stream's request in the compatibility API, which would end it cleanly whatever closed the stream. */
export function failRequest(stream: Http2Stream, error: Error): void {
  const request = requestOf(stream);
  if (!request) return;
  // Node emits `close` itself when the stream closes, so without this there would be two.
  Object.assign(Reflect.get(request, "_readableState") ?? {}, { emitClose: false });
  // Few handlers listen for `error`, and none must crash.
  request.on("error", () => {}).destroy(error);
}

/** Makes a stream that is about to close do so with an error. `destroy(error)` would change its `rstCode`. */
export function failInsteadOfEnding(record: StreamRecord, error: Error): void {
  const { stream } = record;
  const { _destroy: destroy } = stream;
  record.isFailing = true;
  stream._destroy = (given, callback) => destroy.call(stream, given, (own) => callback(own ?? error));
  // Node would have emitted no error, so the application may have no listener.
  stream.on("error", () => {});
}

/** Keeps `close(code)` from sending END_STREAM first. It answers as a handle does that has shut down already. */
export function withholdEndStream(stream: Http2Stream): void {
  const handle = handleOf(stream);
  if (handle !== undefined) handle.shutdown = () => 1;
}

/**
 * Call it as a stream is destroyed. Node stops a file's pipe only a turn later, and the process crashes if a read
 * completes in between, as is likely with a wide window. Without the pipe, that bug stays as it is in Node.
 */
export function stopFilePipe(stream: Http2Stream): void {
  handleOf(stream)?.pipeSource?.unpipe?.();
}

/** The length of a body that has been ended, once none of it waits in JavaScript. Otherwise `undefined`. */
export function endedLength(stream: Http2Stream): number | undefined {
  const { writableBuffer, _final } = stream as { writableBuffer?: unknown[]; _final?: unknown };
  if (!stream.writableEnded || writableBuffer?.length !== 0) return undefined;
  const handle = handleOf(stream);
  // A file is ended from the start. No cheap probe can try either sign of one, so both are read.
  return _final === null || handle?.pipeSource !== undefined ? undefined : handle?.bytesWritten;
}

/** The ways to respond on a stream, and which argument of each holds the headers. */
const HEAD_ARGUMENT = { respond: 0, respondWithFD: 1, respondWithFile: 1 };

/** Adds a header line to the response that the application is yet to send. A stream has no `setHeader`. */
export function addResponseField(stream: ServerHttp2Stream, name: string, value: string): void {
  const responders = stream as unknown as Record<string, (...args: unknown[]) => void>;
  for (const [method, at] of Object.entries(HEAD_ARGUMENT)) {
    const respond = responders[method];
    responders[method] = (...args) => {
      const head = (args[at] ?? {}) as Fields;
      args[at] = Array.isArray(head)
        ? [...head, name, value]
        : { ...head, [name]: [head[name] ?? [], value].flat() };
      respond?.apply(stream, args);
    };
  }
}
