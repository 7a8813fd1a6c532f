// The hooks in a session, with or without a hop beneath it. They have two jobs.
//
// They show each stream from its first frame to its end. The public events come too late for that, do not tell
// END_STREAM from a reset, and are lost when a library removes its listeners.
//
// They also give turns. When Node reads a real socket, it runs the ticks and promise reactions that one frame has
// caused before it reports the next, which is why `await once(stream, "headers"); await once(stream, "response")`
// works. Bytes that come from JavaScript get no such turns, so while we feed a session the hooks give them.
import { AsyncResource } from "node:async_hooks";
import {
  type ClientHttp2Session,
  constants,
  type Http2Session,
  type Http2Stream,
  type ServerHttp2Stream,
} from "node:http2";
import { Readable } from "node:stream";
import type { Fields } from "../../../http/fields.js";
import { fieldsAsSent } from "../../../http/lines.js";
import { hiddenField } from "./hidden.js";
import { createSocketHandle } from "./socket.js";
import { isReadingData, recordOf, StreamRecord, stopFilePipe } from "./stream.js";

export interface StreamObserver {
  /** Whether to copy headers as they come and go. Applications change and reuse the objects that hold them. */
  readonly keepsHeaders?: boolean;
  /** The stream is getting its id. It has no handle yet. */
  onOpen?(record: StreamRecord): void;
  /** The stream is about to get these bytes, or those that are returned in their place. */
  onChunk(chunk: Buffer): Buffer;
  /** The application has sent trailers with no field, as the compatibility API does after every body. */
  onEmptyTrailers?(streamId: number): void;
  /** The stream is being destroyed. It still has its handle. */
  onDestroy(record: StreamRecord): void;
}

interface SessionHandle {
  receive(bytes: Uint8Array): void;
  ongracefulclosecomplete?(): void;
}

type Method = (...parameters: unknown[]) => unknown;
type Emit = (event: string | symbol, ...parameters: unknown[]) => boolean;

const sessionHandleOf = hiddenField<SessionHandle>("kHandle");
const sessionStateOf = hiddenField<{ streams: Map<number, Http2Stream> }>("state");

/** Runs the ticks and promise reactions that are due, as Node does after each of its native callbacks. */
export const runTicks = (process as { _tickCallback?: () => void })._tickCallback as () => void;

/** The events that Node emits straight from a frame's native callback, as its last step. */
const FRAME_EVENTS = new Set<string | symbol>(["remoteSettings", "ping", "altsvc", "origin"]);

const ignore = (): void => {};

/** The tap whose session is parsing our bytes now. */
let fed: SessionTap | undefined;
let isInTurn = false;

/** A session must not be fed, nor told of a finished write, from within a read. Feeds do not nest either. */
export function isFeeding(): boolean {
  return fed !== undefined;
}

export class SessionTap {
  readonly session: Http2Session;
  /** The streams that have not been destroyed, by id. */
  readonly streams: Pick<ReadonlyMap<number, Http2Stream>, "size" | "values">;
  /** Hears how many body bytes arrive. */
  onBytes: ((length: number) => void) | undefined;
  /**
   * The last request in the bytes that are being fed. No handler runs until that one is open: Node refuses a stream
   * while responses fill `maxSessionMemory`, and none of them can leave during a read.
   */
  lastRequestId = 0;
  /** Beyond this many, a request is refused before the application sees it. */
  maxOpenStreams = Infinity;

  readonly #isClient: boolean;
  readonly #observer: StreamObserver;
  readonly #emit: Emit;
  /** The `stream` events that wait for a turn of their own. */
  readonly #held: { scope: AsyncResource; parameters: unknown[] }[] = [];
  /** Since the last turn: whether the peer has opened a stream, and whether the application has had an event. */
  #hasNewStream = false;
  #hasHadEvent = false;
  #isOwnAck = false;

  constructor(session: Http2Session, isClient: boolean, observer: StreamObserver) {
    this.session = session;
    this.streams = sessionStateOf(session)?.streams as Map<number, Http2Stream>;
    this.#isClient = isClient;
    this.#observer = observer;
    this.#emit = session.emit as Emit;
    this.#watchTable();
    this.#watchEvents();
    if (isClient && observer.keepsHeaders) this.#watchRequests();
  }

  isPeers(id: number): boolean {
    return this.#isClient === (id % 2 === 0);
  }

  find(id: number): Http2Stream | undefined {
    return Map.prototype.get.call(this.streams, id);
  }

  /** `read` hands the session bytes, which it then reports as if it had read them from a socket. */
  feed(read: () => void): void {
    const outer = fed;
    fed = this;
    try {
      read();
      if (this.#hasNewStream) this.giveTurn();
    } finally {
      fed = outer;
    }
  }

  /** For a session on the real socket. After `unshift`, Node would read these bytes later than newer ones. */
  receive(bytes: Uint8Array): void {
    if (!this.session.destroyed) (sessionHandleOf(this.session) as SessionHandle).receive(bytes);
  }

  /** Gives the application its turn, if this session is being fed. */
  giveTurn(): void {
    if (!this.#isFed) return;
    isInTurn = true;
    this.#hasNewStream = false;
    runEveryTick();
    for (let held = this.#held.shift(); held; held = this.#held.shift()) {
      held.scope.runInAsyncScope(process.nextTick, null, this.#announce, held.parameters);
      runEveryTick();
    }
    this.#hasHadEvent = false;
    isInTurn = false;
  }

  /** Sends SETTINGS with no `localSettings` event, which the application could take for the answer to its own. */
  setWindowQuietly(initialWindowSize: number, onAck: () => void): void {
    this.session.settings({ initialWindowSize }, (error) => {
      this.#isOwnAck = !error;
      if (!error) onAck();
    });
  }

  /** Node's `destroy` ends the open bodies before any event tells of it. */
  beforeDestroy(callback: () => void): void {
    const { session } = this;
    const { destroy } = session;
    session.destroy = (...parameters) => {
      callback();
      destroy.apply(session, parameters);
    };
  }

  get #isFed(): boolean {
    return fed === this && !isInTurn;
  }

  /** Node sets a stream as it gets its id, gets it first thing for each field block, and deletes it as it goes. */
  #watchTable(): void {
    const tap = this;
    const { session, streams } = this;
    const observer = this.#observer;
    function push(this: Http2Stream, chunk: Buffer | null): boolean {
      const record = recordOf(this) as StreamRecord;
      return chunk === null ? tap.#pushEnd(record) : tap.#pushChunk(record, chunk);
    }
    function sendTrailers(this: Http2Stream, trailers: object): void {
      Object.getPrototypeOf(this).sendTrailers.call(this, trailers);
      if (Object.keys(this.sentTrailers as object).length === 0)
        observer.onEmptyTrailers?.(this.id as number);
    }
    const set = (id: number, stream: Http2Stream): unknown => {
      const record = new StreamRecord(id, stream);
      record.isAnnounced = this.#isClient && !this.isPeers(id);
      this.#hasNewStream ||= this.isPeers(id);
      stream.push = push;
      if (observer.onEmptyTrailers) stream.sendTrailers = sendTrailers;
      if (observer.keepsHeaders && !this.#isClient) (stream as ServerHttp2Stream).respond = respond;
      Map.prototype.set.call(streams, id, stream);
      observer.onOpen?.(record);
      return streams;
    };
    const remove = (id: number): boolean => {
      const stream = this.find(id);
      if (stream === undefined) return false;
      const record = recordOf(stream) as StreamRecord;
      observer.onDestroy(record);
      stopFilePipe(stream);
      // The application has had no chance to listen.
      if (!record.isAnnounced && this.isPeers(id)) stream.on("error", ignore);
      if (streams.size === 1 && session.closed) finishClosing(session);
      return Map.prototype.delete.call(streams, id);
    };
    const get = (id: number): unknown => {
      const stream = this.find(id);
      if (stream === undefined || !this.#isFed) return stream;
      this.giveTurn();
      this.#hasHadEvent = true;
      // Node checked that the stream was alive before this turn. It would abort if it were not.
      return stream.destroyed ? destroyedStreamStub(session) : stream;
    };
    Object.defineProperties(streams, { get: { value: get }, set: { value: set }, delete: { value: remove } });
  }

  #watchEvents(): void {
    const { session } = this;
    const emit = this.#emit;
    session.emit = (event: string | symbol, ...parameters: unknown[]): boolean => {
      if (event === "stream") return this.#announceInTurn(parameters);
      if (event === "localSettings" && this.#isOwnAck) {
        this.#isOwnAck = false;
        return false;
      }
      if (!FRAME_EVENTS.has(event)) {
        const isHeard = emit.call(session, event, ...parameters);
        if (event === "goaway" && parameters[0] === 0 && this.#isFed) this.#giveTurnAfterClose();
        return isHeard;
      }
      this.giveTurn();
      const isHeard = !session.destroyed && emit.call(session, event, ...parameters);
      this.giveTurn();
      return isHeard;
    };
  }

  /** Node's last step on a graceful GOAWAY is `close`. nghttp2 then fails the refused streams, with no hook before. */
  #giveTurnAfterClose(): void {
    const { session } = this;
    const { close } = session;
    session.close = (callback) => {
      session.close = close;
      close.call(session, callback);
      this.giveTurn();
    };
  }

  /** A request that waits for the connection has no id, and so no record, until it is `ready`. */
  #watchRequests(): void {
    const session = this.session as ClientHttp2Session;
    const request = session.request as Method;
    session.request = (...parameters) => {
      const stream = request.apply(session, parameters) as ReturnType<typeof session.request>;
      const sent = fieldsAsSent(stream.sentHeaders ?? {});
      const keep = () => Object.assign(recordOf(stream) ?? {}, { sent });
      if (stream.pending) stream.prependOnceListener("ready", keep);
      else keep();
      return stream;
    };
  }

  #announceInTurn(parameters: unknown[]): boolean {
    if (fed !== this || !this.#hasHadEvent) return this.#announce(parameters);
    this.#held.push({ scope: new AsyncResource("HTTP2STREAM"), parameters });
    return true;
  }

  readonly #announce = (parameters: unknown[]): boolean => {
    const stream = parameters[0] as Http2Stream;
    if (this.streams.size > this.maxOpenStreams) stream.close(constants.NGHTTP2_ENHANCE_YOUR_CALM);
    // nghttp2 can fail a stream over the very next frame, with no turn between. A correct handler would throw on it.
    if (!this.#isClient && (stream.destroyed || stream.closed)) {
      stream.destroy();
      return false;
    }
    this.#hasHadEvent = fed === this;
    const record = recordOf(stream);
    if (record !== undefined) {
      const headers = parameters[1] as Fields;
      record.isAnnounced = true;
      if (!this.#isClient) record.headers = this.#observer.keepsHeaders ? { ...headers } : headers;
    }
    return this.#emit.call(this.session, "stream", ...parameters);
  };

  #pushChunk(record: StreamRecord, chunk: Buffer): boolean {
    const { stream } = record;
    this.giveTurn();
    if (stream.destroyed || record.isReadEnded) return false;
    this.#hasHadEvent = true;
    this.onBytes?.(chunk.length);
    try {
      const wantsMore = Readable.prototype.push.call(stream, this.#observer.onChunk(chunk));
      // A reader that has just cancelled hears of the close next, and no hook comes before that.
      if (wantsMore && stream.closed) this.giveTurn();
      return wantsMore;
    } catch (error) {
      if (!this.#isFed) throw error;
      reportUncaught(error);
      return true;
    }
  }

  #pushEnd(record: StreamRecord): boolean {
    const { stream } = record;
    if (record.isFailing) {
      // After a reset with NO_ERROR, Node would wait for the body to be read. It uses the stream after this call.
      process.nextTick(() => stream.destroy());
      return false;
    }
    // Node also ends the body when the stream closes. On an open stream, only END_STREAM does.
    const isEndStream = !stream.closed && !stream.destroyed;
    // Node ends a request that has no body twice: before it has queued the `stream` event, and as its last step.
    const isTurnDue = record.isAnnounced || (record.hasWholeBody && record.id >= this.lastRequestId);
    record.hasWholeBody ||= isEndStream;
    const isData = isEndStream && this.#isFed && isReadingData(stream);
    if (isData) this.giveTurn();
    record.isReadEnded = true;
    Readable.prototype.push.call(stream, null);
    // Node's next step, which must come before the turn. The same frame may then close the stream.
    if (isData) stream.read(0);
    if (isEndStream && (isData || isTurnDue)) this.giveTurn();
    return false;
  }
}

/** `sentHeaders` holds the application's own lists, which it may have changed by the time that the body starts. */
function respond(this: ServerHttp2Stream, ...parameters: unknown[]): void {
  Object.getPrototypeOf(this).respond.apply(this, parameters);
  (recordOf(this) as StreamRecord).sent = fieldsAsSent(this.sentHeaders);
}

function runEveryTick(): void {
  for (;;) {
    try {
      runTicks();
      return;
    } catch (error) {
      reportUncaught(error);
    }
  }
}

/** Thrown on through nghttp2, an application's exception would cost the rest of the read. */
function reportUncaught(error: unknown): void {
  const onreadstart = (): never => {
    throw error;
  };
  createSocketHandle({ onreadstart }).readStart();
}

/** What Node reports a field block to when the stream is gone. It has the session's timer, and does nothing else. */
function destroyedStreamStub(session: Http2Session): Http2Stream {
  const nothing = { value: () => false };
  const members = { session: { value: session }, destroyed: { value: true } };
  return Object.create(session, { ...members, push: nothing, emit: nothing, close: nothing });
}

/**
 * Node 20 looks once whether a closing session is done, a turn after its last stream. If a reset that can no longer be
 * sent is queued just then, the session stays for ever. That order comes about when we feed it, so we look again.
 */
function finishClosing(session: Http2Session): void {
  setImmediate(() => setImmediate(() => sessionHandleOf(session)?.ongracefulclosecomplete?.()));
}
