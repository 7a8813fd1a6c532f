// A hop sees frames, and Node's session sees headers and what the application meant. This pairs the two views of
// each stream, so that the hop needs no HPACK, and can tell a body that was ended from one that was abandoned.
import type { Http2Session, Http2Stream } from "node:http2";
import type { Exchange } from "../../coding/exchange.js";
import type { StreamFacts, StreamWatcher } from "../../h2/options.js";
import { fieldsAsSent } from "../../http/lines.js";
import { settingsOf } from "../internals/http2/server.js";
import { SessionTap, type StreamObserver } from "../internals/http2/session.js";
import { endedLength, recordOf, type StreamRecord } from "../internals/http2/stream.js";
import { ownCopy } from "../own-copy.js";
import type { Sender } from "./sender.js";
import { dropUnreadIfFailed, guardAgainstReset, watchEnding } from "./truncation.js";

/** More than one slice can open. Only streams that Node refused, and so never made, are ever dropped. */
const MAX_UNPAIRED = 8192;
/** A limit on concurrent streams from here on is as good as none. */
const COUNTLESS_STREAMS = 2 ** 20;

/** The id of the stream on which this one was promised. Known from the session's `stream` event on. */
export function parentIdOf(pushed: Http2Stream): number | undefined {
  return recordOf(pushed)?.facts?.parentId;
}

export class Exchanges implements StreamObserver, StreamWatcher {
  readonly tap: SessionTap;
  /** Whether the slice that Node is reading holds decoded bytes beside another stream's. */
  #isSliceShared = false;
  /** The hop meets the peer's streams before Node does, and ours after. */
  readonly #unpaired: StreamFacts[] = [];
  /** Node destroys a stream before it writes the stream's last frames. */
  readonly #leaving = new Map<number, StreamRecord>();

  constructor(
    session: Http2Session,
    private readonly sender: Sender,
    private readonly isClient: boolean,
    readonly keepsHeaders: boolean,
    private readonly keepsNodeEndings: boolean,
  ) {
    this.tap = new SessionTap(session, isClient, this);
    sender.onDrained = () => this.#forgetSent();
  }

  onStream(facts: StreamFacts): void {
    if (this.tap.isPeers(facts.id)) {
      if (!this.isClient) this.tap.lastRequestId = facts.id;
      if (this.#unpaired.push(facts) > MAX_UNPAIRED) this.#unpaired.shift();
      return;
    }
    const record = this.#record(facts.id);
    if (record === undefined) return;
    record.facts = facts;
    if (facts.parentId !== undefined) record.parent = this.#record(facts.parentId);
    if (record.parent) record.parent.isParent = true;
  }

  onPeerReset(streamId: number, errorCode: number): void {
    const stream = this.tap.find(streamId);
    if (stream && !this.keepsNodeEndings) guardAgainstReset(stream, errorCode);
  }

  onBodySlice(isShared: boolean): void {
    this.#isSliceShared = isShared;
  }

  describe(streamId: number): (Exchange & { length: number | undefined }) | undefined {
    const record = this.#record(streamId);
    if (record === undefined) return undefined;
    const { request, response, parent } = this.#toExchange(record);
    return { request, response, parent, length: record.endedLength ?? endedLength(record.stream) };
  }

  wholeLength(streamId: number, frame: "reset" | "goaway"): number | undefined {
    const record = this.#record(streamId);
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
    const { isClient, keepsNodeEndings } = this;
    if (this.tap.isPeers(id)) {
      while ((this.#unpaired[0]?.id ?? id + 1) <= id) {
        const facts = this.#unpaired.shift();
        if (facts?.id === id) record.facts = facts;
      }
    } else if (!isClient) {
      // A push shows its promise from just after this call until it is answered, which takes a later tick.
      process.nextTick(() => (record.headers = stream.sentHeaders && fieldsAsSent(stream.sentHeaders)));
    }
    if (!keepsNodeEndings) watchEnding(stream, isClient);
  }

  /**
   * Node's chunks are views of a whole slice, which a peer can fill with another stream's zeros almost for free.
   * Each byte that lay unread would then hold 256 KiB. So the chunks of such a slice get memory of their own.
   */
  onChunk(chunk: Buffer): Buffer {
    return this.#isSliceShared ? ownCopy([chunk]) : chunk;
  }

  /** Node would spend a write of its own on the END_STREAM that stands for them. */
  onEmptyTrailers(streamId: number): void {
    if (!limitsStreams(this.tap.session)) this.sender.endEarly(streamId);
  }

  onDestroy(record: StreamRecord): void {
    dropUnreadIfFailed(record);
    if (record.facts?.isSending === false) record.dropHeaders();
    else {
      record.endedLength = endedLength(record.stream);
      this.#leaving.set(record.id, record);
    }
  }

  /** Call it when the connection has closed. */
  forgetAll(): void {
    this.#leaving.clear();
  }

  #record(streamId: number): StreamRecord | undefined {
    const stream = this.tap.find(streamId);
    return stream === undefined ? this.#leaving.get(streamId) : recordOf(stream);
  }

  #forgetSent(): void {
    if (this.#leaving.size === 0) return;
    for (const { id, facts } of this.#leaving.values()) if (!facts?.isSending) this.#leaving.delete(id);
  }

  #toExchange({ id, stream, headers, sent, parent }: StreamRecord): Exchange {
    sent ??= stream.sentHeaders && fieldsAsSent(stream.sentHeaders);
    if (this.isClient) return { request: sent };
    if (this.tap.isPeers(id)) return { request: headers, response: sent };
    // A parent that is gone counts as one whose headers cannot be seen.
    return { request: headers, response: sent, parent: parent ? this.#toExchange(parent) : {} };
  }
}

/** A client that has seen a stream end opens another, which must not find the old one still counted. */
function limitsStreams(session: Http2Session): boolean {
  const { server } = session as { server?: object };
  if (server === undefined) return false;
  const limit = settingsOf(server).maxConcurrentStreams ?? session.localSettings.maxConcurrentStreams;
  return (limit ?? 0) < COUNTLESS_STREAMS;
}
