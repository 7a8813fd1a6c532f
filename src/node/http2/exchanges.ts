// A hop sees frames, and Node's session sees headers and what the application meant. This pairs the two views of
// each stream, so that the hop needs no HPACK, and can tell a body that was ended from one that was abandoned.
import type { Http2Session, Http2Stream, OutgoingHttpHeaders, ServerHttp2Stream } from "node:http2";
import type { Exchange } from "../../coding/exchange.js";
import type { StreamFacts } from "../../h2/options.js";
import type { Fields } from "../../http/fields.js";
import { fieldsAsSent } from "../../http/lines.js";
import { ownCopy } from "../own-copy.js";
import { recordOf, type StreamRecord } from "./facts.js";
import { settingsOf } from "./internals.js";
import type { Sender } from "./sender.js";
import { SessionTap, type StreamObserver } from "./session-tap.js";
import { endedLength } from "./stream-internals.js";
import { dropUnreadIfFailed, watchEnding } from "./truncation.js";

/** More than one slice can open. Only streams that Node refused, and so never made, are ever dropped. */
const MAX_UNPAIRED = 8192;
/** A limit on concurrent streams from here on is as good as none. */
const COUNTLESS_STREAMS = 2 ** 20;

type Method = (...parameters: unknown[]) => unknown;

export class Exchanges implements StreamObserver {
  readonly tap: SessionTap;
  /** Whether the slice that Node is reading holds decoded bytes beside another stream's. */
  isSliceShared = false;

  readonly #isClient: boolean;
  readonly #copiesRequests: boolean;
  /** The hop meets the peer's streams before Node does, and ours after. */
  readonly #unpaired: StreamFacts[] = [];
  /** Node destroys a stream before it writes the stream's last frames. */
  readonly #leaving = new Map<number, StreamRecord>();
  readonly #sendTrailers: Http2Stream["sendTrailers"];

  /** `copiesRequests` keeps the headers as they came: routers rewrite the path, and middleware removes credentials. */
  constructor(session: Http2Session, isClient: boolean, sender: Sender, copiesRequests: boolean) {
    this.#isClient = isClient;
    this.#copiesRequests = copiesRequests;
    this.tap = new SessionTap(session, isClient, this);
    sender.onDrained = () => this.#forgetSent();
    // The compatibility API ends every body with empty trailers, for which Node would spend a write of their own.
    this.#sendTrailers = function (this: Http2Stream, trailers: OutgoingHttpHeaders) {
      Object.getPrototypeOf(this).sendTrailers.call(this, trailers);
      const isEmpty = Object.keys(this.sentTrailers as object).length === 0;
      if (isEmpty && !limitsStreams(session)) sender.endEarly(this.id as number);
    };
  }

  record(streamId: number): StreamRecord | undefined {
    const stream = this.tap.find(streamId);
    return stream === undefined ? this.#leaving.get(streamId) : recordOf(stream);
  }

  /** The hop has met a stream. */
  note(facts: StreamFacts): void {
    const record = this.record(facts.id);
    if (record !== undefined) record.facts = facts;
    else if (facts.id % 2 === (this.#isClient ? 0 : 1) && this.#unpaired.push(facts) > MAX_UNPAIRED) {
      this.#unpaired.shift();
    }
  }

  describe(streamId: number): (Exchange & { length: number | undefined }) | undefined {
    const record = this.record(streamId);
    if (record === undefined) return undefined;
    const { request, response, parent } = this.#toExchange(record);
    return { request, response, parent, length: record.endedLength ?? endedLength(record.stream) };
  }

  wholeLength(streamId: number, frame: "reset" | "goaway"): number | undefined {
    const record = this.record(streamId);
    if (record === undefined) return undefined;
    const { stream } = record;
    if (stream.rstCode || (stream.aborted && !record.isEndedByClose)) return undefined;
    // Trailers may yet follow a GOAWAY.
    if (frame === "goaway" && !stream.destroyed) return undefined;
    // Only interim responses have left.
    if ((record.facts?.sentHeads ?? 0) <= (stream.sentInfoHeaders?.length ?? -1)) return undefined;
    return record.endedLength ?? endedLength(stream);
  }

  /** The streams whose bodies the application has been told are finished, though the peer has yet to be. */
  finishedAhead(): number[] {
    return [...this.tap.streams.values()]
      .filter((stream) => stream.writableFinished && recordOf(stream)?.facts?.isSending)
      .map(({ id }) => id as number)
      .filter((id) => this.wholeLength(id, "reset") !== undefined);
  }

  onOpen(record: StreamRecord): void {
    const { id, stream } = record;
    const isPeers = id % 2 === (this.#isClient ? 0 : 1);
    while (isPeers && (this.#unpaired[0]?.id ?? id + 1) <= id) {
      const facts = this.#unpaired.shift();
      if (facts?.id === id) record.facts = facts;
    }
    stream.sendTrailers = this.#sendTrailers;
    if (!this.#isClient) (stream as ServerHttp2Stream).pushStream = pushStream;
    watchEnding(stream, this.#isClient);
  }

  onAnnounce(record: StreamRecord): void {
    if (this.#copiesRequests && !this.#isClient) record.headers = { ...record.headers };
  }

  /**
   * Node's chunks are views of a whole slice, which a peer can fill with another stream's zeros almost for free.
   * Each byte that lay unread would then hold 256 KiB. So the chunks of such a slice get memory of their own.
   */
  onChunk(chunk: Buffer): Buffer {
    return this.isSliceShared ? ownCopy([chunk]) : chunk;
  }

  onDestroy(record: StreamRecord): void {
    dropUnreadIfFailed(record);
    if (record.facts?.isSending === false) return;
    record.endedLength = endedLength(record.stream);
    this.#leaving.set(record.id, record);
  }

  /** Call it when the connection has closed. */
  forgetAll(): void {
    this.#leaving.clear();
  }

  #forgetSent(): void {
    if (this.#leaving.size === 0) return;
    for (const { id, facts } of this.#leaving.values()) if (!facts?.isSending) this.#leaving.delete(id);
  }

  #toExchange({ stream, headers, parent }: StreamRecord): Exchange {
    const sent = stream.sentHeaders && fieldsAsSent(stream.sentHeaders);
    if (this.#isClient) return { request: sent };
    return { request: headers, response: sent, parent: parent && this.#toExchange(parent) };
  }
}

/** A client that has seen a stream end opens another, which must not find the old one still counted. */
function limitsStreams(session: Http2Session): boolean {
  const { server } = session as { server?: object };
  if (server === undefined) return false;
  const limit = settingsOf(server).maxConcurrentStreams ?? session.localSettings.maxConcurrentStreams;
  return (limit ?? 0) < COUNTLESS_STREAMS;
}

/** Notes a push's request and parent before the application can answer it. */
function pushStream(this: ServerHttp2Stream, ...parameters: unknown[]): void {
  const watch =
    (callback: Method): Method =>
    (error, pushed, headers, ...rest) => {
      const record = pushed ? recordOf(pushed as Http2Stream) : undefined;
      if (record !== undefined) {
        record.headers = { ...fieldsAsSent(headers as Fields) };
        record.parent = recordOf(this);
      }
      return callback(error, pushed, headers, ...rest);
    };
  const watched = parameters.map((item) => (typeof item === "function" ? watch(item as Method) : item));
  Object.getPrototypeOf(this).pushStream.apply(this, watched);
}
