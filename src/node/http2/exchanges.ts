import type { ClientHttp2Session, Http2Session, Http2Stream, ServerHttp2Stream } from "node:http2";
import type { HopzipError } from "../../codec/errors.js";
import type { Exchange } from "../../coding/exchange.js";
import { type Fields, lowerCaseFields } from "../../coding/fields.js";
import type { StreamFacts } from "../../h2/options.js";
import { ChunkCopier } from "./chunk-copier.js";
import { FactsKeeper, sawEndStream } from "./facts.js";
import { failRequest, remainingLength } from "./internals.js";
import type { Sender } from "./sender.js";
import { dropUnreadIfFailed, keepCancelledBodyOpen } from "./truncation.js";

interface Entry {
  readonly stream: Http2Stream;
  /** On a server, the request's headers. */
  readonly request: Fields | undefined;
  readonly parent: Entry | undefined;
}

type Method = (...parameters: unknown[]) => unknown;

/** Watches a session's streams, to tell the hop their headers without it having to know HPACK. */
export class Exchanges {
  readonly copier = new ChunkCopier();
  readonly #entries = new Map<number, Entry>();
  /** Node closes a stream before it writes the stream's last DATA, so an entry outlives that write. */
  readonly #closed: number[] = [];
  readonly #facts: FactsKeeper;
  readonly #onClose: (this: Http2Stream) => void;
  readonly #pushStream: Method;
  readonly #copiesRequests: boolean;

  /** `copiesRequests` keeps the headers as they came: routers rewrite the path, and middleware removes credentials. */
  constructor(session: Http2Session, isClient: boolean, sender: Sender, copiesRequests: boolean) {
    const exchanges = this;
    this.#copiesRequests = copiesRequests;
    this.#facts = new FactsKeeper(isClient);
    this.#onClose = function () {
      dropUnreadIfFailed(this);
      exchanges.#closed.push(this.id as number);
      if (sender.isDrained) exchanges.#forgetClosed();
    };
    this.#pushStream = function (this: ServerHttp2Stream, ...parameters) {
      const watched = parameters.map((item) =>
        typeof item === "function" ? exchanges.#onPush(this, item as Method) : item,
      );
      return Object.getPrototypeOf(this).pushStream.apply(this, watched);
    };
    sender.onDrained = () => this.#forgetClosed();
    if (isClient) this.#watchRequests(session as ClientHttp2Session);
    this.#watchStreamEvents(session, isClient);
  }

  get size(): number {
    return this.#entries.size;
  }

  stream(streamId: number): Http2Stream | undefined {
    return this.#entries.get(streamId)?.stream;
  }

  *streams(): Iterable<Http2Stream> {
    for (const { stream } of this.#entries.values()) if (!stream.destroyed) yield stream;
  }

  note(facts: StreamFacts): void {
    this.#facts.note(facts, this.stream(facts.id));
  }

  describe(streamId: number): (Exchange & { length: number | undefined }) | undefined {
    const entry = this.#entries.get(streamId);
    if (entry === undefined) return undefined;
    const { request, response, parent } = toExchange(entry);
    return { request, response, parent, length: remainingLength(entry.stream) };
  }

  /** Makes sure that the application sees the coming reset as an error, and one that names its cause. */
  explain(streamId: number, cause: HopzipError): void {
    const stream = this.stream(streamId);
    if (stream === undefined || stream.destroyed) return;
    stream.prependOnceListener("error", (error: Error) => {
      error.message += ` (${cause.message})`;
      error.cause ??= cause;
    });
    failRequest(stream, cause);
  }

  /** The same for a connection that has failed. Node gives each stream the error itself. */
  explainAll(cause: HopzipError): void {
    for (const stream of this.streams()) if (!sawEndStream(stream)) failRequest(stream, cause);
  }

  #add(stream: Http2Stream, request?: Fields, parent?: Entry): void {
    const kept = request && this.#copiesRequests ? { ...request } : request;
    this.#entries.set(stream.id as number, { stream, request: kept, parent });
    stream.on("close", this.#onClose).on("aborted", keepCancelledBodyOpen);
    if (stream.aborted) keepCancelledBodyOpen.call(stream);
    this.copier.watch(stream);
  }

  #forgetClosed(): void {
    while (this.#closed.length > 0) this.#entries.delete(this.#closed.pop() as number);
  }

  #watchRequests(session: ClientHttp2Session): void {
    const { request } = session;
    session.request = (...parameters) => {
      const stream = request.apply(session, parameters);
      if (stream.pending) stream.once("ready", () => this.#add(stream));
      else this.#add(stream);
      return stream;
    };
  }

  #watchStreamEvents(session: Http2Session, isClient: boolean): void {
    const emit = session.emit as Method;
    session.emit = (event: string | symbol, ...parameters: unknown[]): boolean => {
      if (event === "stream") {
        const stream = parameters[0] as Http2Stream;
        this.#facts.announce(stream);
        // Node parses a whole slice before it announces the streams in it. One that it has failed meanwhile
        // would make a correct handler throw.
        if (!isClient && (stream.destroyed || stream.closed)) {
          stream.on("error", ignore).destroy();
          return false;
        }
        if (!stream.destroyed) this.#add(stream, parameters[1] as Fields);
        if (!isClient) (stream as ServerHttp2Stream).pushStream = this.#pushStream;
      }
      return emit.call(session, event, ...parameters) as boolean;
    };
  }

  #onPush(parentStream: Http2Stream, callback: Method): Method {
    // A parent that is unknown counts as one with credentials.
    const parent = this.#entries.get(parentStream.id as number) ?? {
      stream: parentStream,
      request: undefined,
      parent: undefined,
    };
    return (error, pushed, headers, ...rest) => {
      const stream = pushed as Http2Stream | undefined;
      if (stream?.destroyed === false) this.#add(stream, lowerCaseFields(headers as Fields), parent);
      return callback(error, pushed, headers, ...rest);
    };
  }
}

function toExchange({ stream, request, parent }: Entry): Exchange {
  const sent = stream.sentHeaders && lowerCaseFields(stream.sentHeaders);
  if (!("respond" in stream)) return { request: sent };
  return { request, response: sent, parent: parent && toExchange(parent) };
}

function ignore(): void {}
