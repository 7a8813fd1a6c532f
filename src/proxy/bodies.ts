import type { IncomingMessage, OutgoingMessage } from "node:http";
import type { Http2Stream, IncomingHttpHeaders } from "node:http2";
import { finished } from "node:stream";
import { type ByteCount, transferOf } from "../node/http1/transfer.js";
import { sawEndStream } from "../node/http2/index.js";
import { endToEnd, readFields, toHttp2Headers } from "./fields.js";
import type { Field, Reader, Sink, Source } from "./messages.js";

export function http1Source(message: IncomingMessage): Source {
  return {
    canHaveTrailers: message.headers["transfer-encoding"] !== undefined,
    start(reader) {
      message.on("data", reader.data);
      finished(message, (error) => {
        if (error) reader.fail(error);
        else reader.end(endToEnd(readFields(message.rawTrailers), readFields(message.rawHeaders)));
      });
    },
    pause: () => message.pause(),
    resume: () => message.resume(),
  };
}

/** Adds a plain body to `total`. A coded one is counted where it is coded. */
export function http1Sink(message: OutgoingMessage, total: ByteCount | undefined): Sink {
  // A head waits for the first write, which in a stream of events or a two-way exchange may be far off.
  const flush = setImmediate(() => message.flushHeaders());
  const count = (length = 0): void => {
    if (!total || transferOf(message)) return;
    total.bodyBytes += length;
    total.codedBytes += length;
  };
  return {
    write(chunk, written) {
      clearImmediate(flush);
      return message.write(chunk, () => {
        count(chunk.length);
        written();
      });
    },
    end(last, trailers) {
      clearImmediate(flush);
      message.addTrailers(trailers.map(([name, value]): [string, string] => [name, value]));
      message.end(last);
      count(last?.length);
    },
  };
}

/** Call it as soon as the stream exists: trailers do not wait for the body to be read. */
export function http2Source(stream: Http2Stream): Source {
  let trailers: Field[] = [];
  stream.once("trailers", (headers: IncomingHttpHeaders, _flags: number, raw: string[]) => {
    trailers = endToEnd(readFields(raw, headers));
  });

  function settle(reader: Reader): void {
    // node:http2 also emits 'end' for a stream that was cancelled, or reset with NO_ERROR, half-way.
    if (!sawEndStream(stream) || stream.rstCode) {
      // A sender that left has sent nothing that could not be decoded.
      const hasLeft = !stream.errored || (stream.errored as NodeJS.ErrnoException).code === "TRUNCATED";
      const early = `the stream closed early, with HTTP/2 error code ${stream.rstCode}`;
      reader.fail(hasLeft ? new Error(early) : (stream.errored as Error));
      return;
    }
    // A connection that closes destroys its streams, even one whose whole body is here and waits for a slow reader.
    stream.off("data", reader.data);
    const rest: Buffer | null = stream.read(stream.readableLength);
    if (rest) reader.data(rest);
    reader.end(trailers);
  }

  return {
    canHaveTrailers: true,
    start(reader) {
      // Node ends an empty body without waiting for a reader.
      if (stream.destroyed || stream.readableEnded) return settle(reader);
      const onOver = (): void => {
        stream.off("end", onOver).off("close", onOver);
        settle(reader);
      };
      stream.on("data", reader.data).on("end", onOver).on("close", onOver);
    },
    pause: () => stream.pause(),
    resume: () => stream.resume(),
  };
}

/** For a stream that was opened with `waitForTrailers` if its source can have any. */
export function http2Sink(stream: Http2Stream): Sink {
  return {
    write: (chunk, written) => stream.write(chunk, written),
    end(last, trailers) {
      if (trailers.length > 0) {
        stream.once("wantTrailers", () => {
          try {
            stream.sendTrailers(toHttp2Headers(trailers));
          } catch (error) {
            stream.destroy(error as Error);
          }
        });
      }
      stream.end(last);
    },
  };
}
