// The hooks that hopzip has in a session, with or without a hop beneath it. None is a listener, since libraries remove
// those. They show each stream from its first frame to its end, and give the turns that turns.ts describes.
import type { Http2Session, Http2Stream } from "node:http2";
import { Readable } from "node:stream";
import type { Fields } from "../../http/fields.js";
import { recordOf, StreamRecord } from "./facts.js";
import { deafStream, finishClosing, streamTableOf } from "./internals.js";
import { isDeaf, isReadingData } from "./stream-internals.js";
import { feed, giveTurn, isFed, reportUncaught } from "./turns.js";

export interface StreamObserver {
  /** The stream is getting its id. It has no handle yet. */
  onOpen?(record: StreamRecord): void;
  /** The application is about to meet a stream that the peer has opened. */
  onAnnounce?(record: StreamRecord): void;
  /** The stream is about to get these bytes, or those that are returned in their place. */
  onChunk?(chunk: Buffer): Buffer;
  /** The stream is being destroyed. It still has its handle. */
  onDestroy(record: StreamRecord): void;
}

/** The events that Node emits straight from a frame's native callback, as its last step. */
const FRAME_EVENTS = new Set<string | symbol>(["remoteSettings", "ping", "altsvc", "origin"]);

type Emit = (event: string | symbol, ...parameters: unknown[]) => boolean;

export class SessionTap {
  readonly session: Http2Session;
  /** The streams that have not been destroyed, by id. */
  readonly streams: Pick<ReadonlyMap<number, Http2Stream>, "size" | "values">;
  /** Hears how many body bytes arrive. */
  onBytes: ((length: number) => void) | undefined;

  readonly #isClient: boolean;
  readonly #observer: StreamObserver;
  /** The last stream that a GOAWAY of the application's has let in. */
  #lastAdmitted = Infinity;

  constructor(session: Http2Session, isClient: boolean, observer: StreamObserver) {
    this.session = session;
    this.streams = streamTableOf(session);
    this.#isClient = isClient;
    this.#observer = observer;
    this.#watchTable();
    this.#watchSession();
  }

  /** `read` hands the session bytes, which it then reports as if it had read them from a socket. */
  feed(read: () => void): void {
    feed(this.session, read);
  }

  find(id: number): Http2Stream | undefined {
    return Map.prototype.get.call(this.streams, id);
  }

  #watchTable(): void {
    const tap = this;
    const { streams } = this;
    const { set, delete: remove } = Map.prototype;
    function push(this: Http2Stream, chunk: Buffer | null): boolean {
      return chunk === null ? tap.#pushEnd(this) : tap.#pushChunk(this, chunk);
    }
    const onSet = (id: number, stream: Http2Stream): unknown => {
      const record = new StreamRecord(id, stream);
      record.isAnnounced = this.#isClient && id % 2 === 1;
      stream.push = push;
      set.call(streams, id, stream);
      this.#observer.onOpen?.(record);
      return streams;
    };
    const onDelete = (id: number): boolean => {
      const stream = this.find(id);
      if (stream) this.#observer.onDestroy(recordOf(stream) as StreamRecord);
      if (streams.size === 1 && this.session.closed) finishClosing(this.session);
      return remove.call(streams, id);
    };
    const onGet = (id: number): unknown => (isFed(this.session) ? this.#findAfterTurn(id) : this.find(id));
    Object.defineProperties(streams, {
      get: { value: onGet },
      set: { value: onSet },
      delete: { value: onDelete },
    });
  }

  /** Node checked that the stream and the session were alive before this turn. It would abort if they were not. */
  #findAfterTurn(id: number): Http2Stream | undefined {
    const { session } = this;
    const before = this.find(id);
    giveTurn(session);
    const isGone = before ? before.destroyed : session.destroyed || id > this.#lastAdmitted;
    return isGone ? deafStream(session) : before;
  }

  #watchSession(): void {
    const { session } = this;
    const emit = session.emit as Emit;
    session.emit = (event: string | symbol, ...parameters: unknown[]): boolean => {
      if (event === "stream" && !this.#announce(parameters[0] as Http2Stream, parameters[1] as Fields)) {
        return false;
      }
      if (!FRAME_EVENTS.has(event)) return emit.call(session, event, ...parameters);
      giveTurn(session);
      const isHeard = !session.destroyed && emit.call(session, event, ...parameters);
      giveTurn(session);
      return isHeard;
    };
    const { goaway } = session;
    session.goaway = (code, lastId, data) => {
      goaway.call(session, code, lastId, data);
      if (lastId !== undefined && lastId > 0) this.#lastAdmitted = Math.min(this.#lastAdmitted, lastId);
    };
  }

  #announce(stream: Http2Stream, headers: Fields): boolean {
    // nghttp2 can fail a stream over the very next frame, with no turn between. A correct handler would throw on it.
    if (!this.#isClient && (stream.destroyed || stream.closed)) {
      stream.on("error", () => {}).destroy();
      return false;
    }
    const record = recordOf(stream);
    if (record === undefined) return true;
    record.isAnnounced = true;
    if (!this.#isClient) record.headers = headers;
    this.#observer.onAnnounce?.(record);
    return true;
  }

  #pushChunk(stream: Http2Stream, chunk: Buffer): boolean {
    giveTurn(this.session);
    if (isDeaf(stream)) return false;
    this.onBytes?.(chunk.length);
    try {
      const wantsMore = Readable.prototype.push.call(stream, this.#observer.onChunk?.(chunk) ?? chunk);
      // A reader that has just cancelled hears of the close next, and no hook comes before that.
      if (wantsMore && stream.closed) giveTurn(this.session);
      return wantsMore;
    } catch (error) {
      if (!isFed(this.session)) throw error;
      reportUncaught(error);
      return true;
    }
  }

  #pushEnd(stream: Http2Stream): boolean {
    // Node also ends the body when the stream closes. On an open stream, only END_STREAM does.
    if (stream.closed || stream.destroyed) return Readable.prototype.push.call(stream, null);
    const { session } = this;
    const record = recordOf(stream) as StreamRecord;
    // Node ends a request that has no body twice: before it has queued the `stream` event, and as its last step.
    const isLastStep = record.isAnnounced || record.hasWholeBody;
    record.hasWholeBody = true;
    if (!isFed(session)) return Readable.prototype.push.call(stream, null);
    const isData = isReadingData(stream);
    if (isData) giveTurn(session);
    Readable.prototype.push.call(stream, null);
    // Node's next step, which must come before the turn. The same frame may then close the stream.
    if (isData) stream.read(0);
    if (isLastStep) giveTurn(session);
    return false;
  }
}
