// A stock client's connection belongs to Node, which reads and writes the real socket. No byte passes through hopzip,
// so the counters are worked out from those of Node's socket and streams whenever somebody looks.
import type { Http2Session, Http2Stream } from "node:http2";
import type { Socket } from "node:net";
import { inspect } from "node:util";
import { type CodingChoice, nameOf, resolveCodings } from "../../coding/codings.js";
import { isReported, reportBody } from "../../coding/report.js";
import { FrameReader } from "../../h2/frame-reader.js";
import { PREFACE } from "../../h2/frames.js";
import type { Link, Traffic } from "../../h2/link.js";
import { startsRead } from "../../h2/slice.js";
import { fieldsAsSent } from "../../http/lines.js";
import { isReportedAsContent } from "../reported.js";
import type { StreamRecord } from "./facts.js";
import { sessionHandleOf } from "./internals.js";
import type { Http2Config } from "./options.js";
import { SessionTap } from "./session-tap.js";
import { bytesInFlight, handleOf } from "./stream-internals.js";
import { giveTurn } from "./turns.js";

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

  watch(session: Http2Session): SessionTap {
    this.#tap = new SessionTap(session, false, {
      onChunk: (chunk) => {
        this.#receivedBytes += chunk.length;
        return chunk;
      },
      onDestroy: (record) => this.#settle(record),
    });
    return this.#tap;
  }

  #settle({ stream, headers }: StreamRecord): void {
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
  return withLastWrite ? written : Math.max(0, written - bytesInFlight(stream));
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

/** Gives the session the bytes that were read before it had the socket. */
export function putBack(tap: SessionTap, seen: Buffer): void {
  const { session } = tap;
  let start = 0;
  const receiveUpTo = (end: number): void => {
    if (!session.destroyed && end > start) sessionHandleOf(session)?.receive(seen.subarray(start, end));
    start = end;
  };
  const frames = new FrameReader();
  frames.push(seen.subarray(PREFACE.length));
  tap.feed(() => {
    // Whoever awaits the `session` event may want to listen for the first frame.
    giveTurn(session);
    // Frames are followed only within what was seen, since the reader would set memory aside for the rest.
    while (frames.readHeader() && frames.length <= frames.queued && frames.readPayload()) {
      if (startsRead(frames)) {
        receiveUpTo(PREFACE.length + frames.start);
        giveTurn(session);
      }
      frames.skip();
    }
    receiveUpTo(seen.length);
  });
}
