import type { Http2Stream } from "node:http2";
import type { StreamFacts } from "../../h2/options.js";
import type { Fields } from "../../http/fields.js";

/** What hopzip keeps about one of Node's streams. It lives as long as the stream. */
export class StreamRecord {
  readonly id: number;
  readonly stream: Http2Stream;
  /** Whether the application has the stream, or is about to. */
  isAnnounced = false;
  /** Whether all of the peer's body has reached the stream. */
  hasWholeBody = false;
  /** The hop's view of the stream. A stock client's connection has no hop. */
  facts: StreamFacts | undefined = undefined;
  /** The headers that the peer sent, a request's or a response's. On a server's push, those of the promise. */
  headers: Fields | undefined = undefined;
  /** On a server's push, the stream that it was promised on. */
  parent: StreamRecord | undefined = undefined;
  /** Whether it was `close()` that ended our body. Node calls that aborted, as it does `destroy()`. */
  isEndedByClose = false;
  /** Once the stream is destroyed, the length of our body if the application had ended it. */
  endedLength: number | undefined = undefined;

  constructor(id: number, stream: Http2Stream) {
    this.id = id;
    this.stream = stream;
    (stream as RecordedStream)[RECORD] = this;
  }
}

const RECORD = Symbol("hopzip");

type RecordedStream = Http2Stream & { [RECORD]?: StreamRecord };

export function recordOf(stream: Http2Stream): StreamRecord | undefined {
  return (stream as RecordedStream)[RECORD];
}

/** The id of the stream on which this one was promised. Known from the session's `stream` event on. */
export function parentIdOf(pushed: Http2Stream): number | undefined {
  return recordOf(pushed)?.facts?.parentId;
}

/** Whether the peer really ended its body. Node also emits `end` after some resets, and after a cut socket. */
export function sawEndStream(stream: Http2Stream): boolean {
  return recordOf(stream)?.hasWholeBody ?? false;
}
