// Node ends a body cleanly when it is cancelled or its connection is cut, which would pass off bytes that no checksum
// has covered as the whole. Here such a body is made to fail. A stock peer's bodies keep Node's ways.
import { constants, type Http2Stream, type IncomingHttpHeaders } from "node:http2";
import { HopzipError } from "../../codec/errors.js";
import { DEFAULT_MAX_FRAME_SIZE } from "../../h2/frames.js";
import { contentLength } from "../../http/fields.js";
import type { SessionTap } from "../internals/http2/session.js";
import {
  failInsteadOfEnding,
  failRequest,
  handleOf,
  recordOf,
  type StreamRecord,
  withholdEndStream,
} from "../internals/http2/stream.js";

/** Whether the peer really ended its body. Node also emits `end` after some resets, and after a cut socket. */
export function sawEndStream(stream: Http2Stream): boolean {
  return recordOf(stream)?.hasWholeBody ?? false;
}

/** Call it before Node learns that the session or its socket is gone. */
export function guardAgainstLoss({ streams }: SessionTap): void {
  for (const stream of streams.values()) breakOff(stream, "the connection closed", true);
}

/** Call it before Node reads the peer's reset. */
export function guardAgainstReset(stream: Http2Stream, errorCode: number): void {
  breakOff(stream, `the peer reset it with code ${errorCode}`, errorCode !== constants.NGHTTP2_NO_ERROR);
}

function breakOff(stream: Http2Stream, reason: string, dropsUnread: boolean): void {
  const record = recordOf(stream);
  if (stream.closed || stream.destroyed || !record?.facts?.hasCodingSender) return;
  record.hasWholeBody ||= hasStatedLength(record);
  const isShort = !record.hasWholeBody;
  if (!isShort && !(dropsUnread && stream.readableLength > 0)) return;
  const error = new HopzipError("TRUNCATED", `the body on stream ${stream.id} broke off: ${reason}`);
  failRequest(stream, error);
  if (isShort) failInsteadOfEnding(record, error);
}

/** As in HTTP/1.1, a body is whole once it is as long as its headers said. Its checksum must have come too. */
function hasStatedLength({ stream, headers, facts }: StreamRecord): boolean {
  const stated = contentLength(headers);
  return stated !== undefined && stated === handleOf(stream)?.bytesRead && !facts?.isUnchecked;
}

/** Makes sure that the application sees the coming reset as an error, and one that names its cause. */
export function explain(stream: Http2Stream, cause: HopzipError): void {
  stream.prependOnceListener("error", (error: Error) => {
    error.message += ` (${cause.message})`;
    error.cause ??= cause;
  });
  failRequest(stream, cause);
}

/** The same for a connection that has failed. Node gives each stream the error itself. */
export function explainAll({ streams }: SessionTap, cause: HopzipError): void {
  for (const stream of streams.values()) if (!sawEndStream(stream)) failRequest(stream, cause);
}

/** Call it when a stream is destroyed. A failed one is no longer counted, but a busy handler may keep it for long. */
export function dropUnreadIfFailed({ stream, facts }: StreamRecord): void {
  // Without a code, the body may be whole, and can still be read though its session has failed since.
  if (!stream.rstCode || stream.readableLength === 0) return;
  setImmediate(() => {
    if (!stream.errored && !facts?.hasCodingSender) return;
    while (stream.readableLength > 0 && stream.read(Math.min(stream.readableLength, DEFAULT_MAX_FRAME_SIZE)));
  });
}

/** Call it as a stream opens, to learn how both of its bodies are meant to end. */
export function watchEnding(stream: Http2Stream, isClient: boolean): void {
  // A request can be closed while its session is still connecting.
  if (stream.aborted) stream.prependOnceListener("ready", onAborted);
  else stream.on("aborted", onAborted);
  if (isClient) stream.on("response", onResponse).on("push", onResponse);
}

/** Node's `close(code)` ends an unfinished body properly, and only then resets it. That suits NO_ERROR alone. */
function onAborted(this: Http2Stream): void {
  if (this.rstCode) withholdEndStream(this);
  else (recordOf(this) as StreamRecord).isEndedByClose = !this.destroyed;
}

function onResponse(this: Http2Stream, headers: IncomingHttpHeaders): void {
  (recordOf(this) as StreamRecord).headers = headers;
}
