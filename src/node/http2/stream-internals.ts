// What hopzip knows of the insides of Node's HTTP/2 streams.
import { executionAsyncId } from "node:async_hooks";
import type { Http2ServerRequest, Http2Stream } from "node:http2";
import { hiddenField } from "./hidden.js";

interface StreamHandle {
  /** The body bytes that have arrived, and those that the application's writes have handed over. */
  readonly bytesRead: number;
  readonly bytesWritten: number;
  getAsyncId(): number;
  shutdown(): number;
}

/** A stream has it from its `ready` event until it has left its session's table. */
export const handleOf = hiddenField<StreamHandle>("kHandle");
const requestOf = hiddenField<(Http2ServerRequest & { _readableState: { emitClose: boolean } }) | null>(
  "request",
);

/** Whether Node is reporting a DATA frame of this stream now. Field blocks are reported to the session. */
export function isReadingData(stream: Http2Stream): boolean {
  return executionAsyncId() === handleOf(stream)?.getAsyncId();
}

/** Fails the stream's request in the compatibility API, which would end it cleanly whatever closed the stream. */
export function failRequest(stream: Http2Stream, error: Error): void {
  const request = requestOf(stream);
  if (!request) return;
  // Node emits `close` itself when the stream closes. Few handlers listen for `error`, and none must crash.
  request._readableState.emitClose = false;
  request.on("error", () => {}).destroy(error);
}

/** Makes a stream that is about to close do so with an error. It keeps Node's own, if any, and its `rstCode`. */
export function failInsteadOfEnding(stream: Http2Stream, error: Error): void {
  const { _destroy: destroy, push } = stream;
  stream._destroy = (given, callback) => destroy.call(stream, given, (own) => callback(own ?? error));
  // After a reset with NO_ERROR, Node ends the body and destroys the stream only once that has been read.
  stream.push = (chunk: Buffer | null) => {
    if (chunk !== null) return push.call(stream, chunk);
    // Node goes on using the stream after this call.
    process.nextTick(() => stream.destroy());
    return false;
  };
  // Node would have emitted no error, so the application may have no listener.
  stream.on("error", () => {});
}

/** Keeps Node from sending END_STREAM on this stream. It answers as a handle does that has shut down already. */
export function withholdEndStream(stream: Http2Stream): void {
  const handle = handleOf(stream);
  if (handle !== undefined) handle.shutdown = () => 1;
}

/** The length of a body that has been ended, once none of it waits in JavaScript. */
export function endedLength(stream: Http2Stream): number | undefined {
  const { writableBuffer, _final } = stream as { writableBuffer?: unknown[]; _final?: unknown };
  // A file that Node sends by itself is ended from the start, and has no `_final`.
  if (!stream.writableEnded || writableBuffer?.length !== 0 || _final === null) return undefined;
  return handleOf(stream)?.bytesWritten;
}

/** The bytes of the write in flight. `writableLength` counts a string's characters, and the writes behind it. */
export function bytesInFlight(stream: Http2Stream): number {
  return stream.bufferSize - stream.writableLength;
}

/** Whether the stream takes no more of the peer's body, though its reader may have yet to reach the end. */
export function isDeaf(stream: Http2Stream): boolean {
  return (
    stream.destroyed || (stream as unknown as { _readableState: { ended: boolean } })._readableState.ended
  );
}
