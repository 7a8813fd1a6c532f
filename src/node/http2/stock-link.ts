// A stock client's connection belongs to Node, which reads and writes the real socket. No byte passes through hopzip,
// so the counters are worked out from those of Node's socket and streams whenever somebody looks.
import type { Http2Session, Http2Stream } from "node:http2";
import type { Socket } from "node:net";
import { inspect } from "node:util";
import { type CodingChoice, nameOf, resolveCodings } from "../../coding/codings.js";
import { isReported, reportBody } from "../../coding/report.js";
import type { Link, Traffic } from "../../h2/link.js";
import { slicesOfOpening } from "../../h2/preface.js";
import { fieldsAsSent } from "../../http/lines.js";
import { SessionTap } from "../internals/http2/session.js";
import { handleOf, type StreamRecord } from "../internals/http2/stream.js";
import { isReportedAsContent } from "../reported.js";
import type { Http2Config } from "./options.js";
import { guardWindows } from "./windows.js";

export class StockLink implements Link {
  readonly sending: readonly string[] = [];
  readonly peerAccepts: readonly number[] = [];
  accepting: readonly string[];
  readonly sent: Traffic;
  readonly received: Traffic;

  readonly #config: Http2Config;
  #tap: SessionTap | undefined;
  #receivedBytes = 0;
  #sentOnClosedStreams = 0;

  /** `seen` is what has been read of the connection already. */
  constructor(socket: Socket, seen: Buffer, config: Http2Config) {
    this.#config = config;
    this.accepting = config.accept.map(nameOf);
    const [readBefore, writtenBefore] = [socket.bytesRead - seen.length, socket.bytesWritten];
    this.received = plainTraffic(
      () => this.#receivedBytes,
      () => socket.bytesRead - readBefore,
    );
    this.sent = plainTraffic(
      () => this.#sentBytes(),
      () => socket.bytesWritten - writtenBefore,
    );
  }

  /** The client can use no coding, so there is nobody to tell. */
  setCodings(codings: readonly CodingChoice[], accept: readonly CodingChoice[] = codings): void {
    resolveCodings(codings);
    this.accepting = resolveCodings(accept).map(nameOf);
  }

  watch(session: Http2Session, ownWindow: number | undefined): void {
    this.#tap = new SessionTap(session, false, {
      onChunk: (chunk) => {
        this.#receivedBytes += chunk.length;
        return chunk;
      },
      onDestroy: (record) => this.#countClosed(record),
    });
    if (this.#config.isWindowGiven) guardWindows(this.#tap, this.received, this.#config, ownWindow);
  }

  /** Gives the session the bytes that were read before it had the socket. */
  putBack(seen: Buffer): void {
    const tap = this.#tap;
    tap?.feed(() => {
      for (const slice of slicesOfOpening(seen)) {
        // Whoever awaits the `session` event may want to listen for the first frame.
        tap.giveTurn();
        tap.receive(slice);
      }
    });
  }

  #countClosed(record: StreamRecord): void {
    const { stream, headers } = record;
    record.dropHeaders();
    // A stream that ends well is destroyed as its last write leaves, before Node counts that write as done.
    const sent = sentOn(stream, !stream.rstCode && !stream.aborted);
    this.#sentOnClosedStreams += sent;
    if (sent === 0 || !isReported(this.#config) || isReportedAsContent(stream)) return;
    const response = fieldsAsSent(stream.sentHeaders ?? {});
    reportBody(this.#config, "hop", { request: headers, response }, "not-accepted");
  }

  #sentBytes(): number {
    let total = this.#sentOnClosedStreams;
    for (const stream of this.#tap?.streams.values() ?? []) total += sentOn(stream, false);
    return total;
  }
}

function sentOn(stream: Http2Stream, withLastWrite: boolean): number {
  const written = handleOf(stream)?.bytesWritten ?? 0;
  // Less the write in flight. `writableLength` counts a string's characters, and the writes behind it.
  return withLastWrite ? written : Math.max(0, written - (stream.bufferSize - stream.writableLength));
}

function plainTraffic(body: () => number, wire: () => number): Traffic {
  const traffic: Traffic = {
    get bodyBytes() {
      return body();
    },
    get codedBytes() {
      return body();
    },
    get wireBytes() {
      return wire();
    },
    contexts: 0,
    codings: [],
  };
  return Object.defineProperty(traffic, inspect.custom, { value: () => ({ ...traffic }) });
}
