import type { StackDecoder } from "../coding/stack.js";
import { Flag, type Frame, field, hasFlag, MAX_UINT31, Type } from "./frames.js";
import type { StreamFacts } from "./options.js";
import type { OutgoingBody } from "./outgoing-body.js";

/** A stream that is open in at least one direction. */
export class Stream implements StreamFacts {
  readonly id: number;
  readonly parentId: number | undefined;
  isSending = true;
  isReceiving = true;
  sawEndStream = false;
  hasCodingSender = false;
  sentHeads = 0;
  hasPeerHead = false;
  hasLostContext = false;
  /** Bytes of the outgoing body that have left. */
  sent = 0;
  /** Bytes of the incoming body that came compressed. */
  decoded = 0;
  /** Made only once there is a coding to send with. */
  body: OutgoingBody | undefined = undefined;
  decoder: StackDecoder | undefined = undefined;

  constructor(id: number, parentId: number | undefined) {
    this.id = id;
    this.parentId = parentId;
  }

  get isUnchecked(): boolean {
    return this.decoder !== undefined || this.hasLostContext;
  }
}

/**
 * Follows the streams' states from the frames that pass. A closed stream leaves no record: it is known by
 * its id being used and absent. Frames that break HTTP/2's own rules are the stack's to refuse.
 */
export class Streams {
  readonly #open = new Map<number, Stream>();
  readonly #isClient: boolean;
  readonly #onOpen: (stream: Stream) => void;
  readonly #onClose: (stream: Stream) => void;
  /** Indexed by an id's lowest bit: the server's streams, then the client's. */
  readonly #highest = [0, 0];
  readonly #lastAllowed = [MAX_UINT31, MAX_UINT31];

  constructor(isClient: boolean, onOpen: (stream: Stream) => void, onClose: (stream: Stream) => void) {
    this.#isClient = isClient;
    this.#onOpen = onOpen;
    this.#onClose = onClose;
  }

  get(id: number): Stream | undefined {
    return this.#open.get(id);
  }

  all(): Iterable<Stream> {
    return this.#open.values();
  }

  /** Whether the server has promised us a stream, and has yet to send its headers. */
  get awaitsPush(): boolean {
    return this.#isClient && [...this.all()].some((stream) => stream.id % 2 === 0 && !stream.hasPeerHead);
  }

  isIdle(id: number): boolean {
    return id > (this.#highest[id & 1] as number);
  }

  /** For a GOAWAY: the highest of our streams, or of the peer's, that may have been acted on. */
  lastProcessed(ours: boolean): number {
    const parity = this.#parity(ours);
    return Math.min(this.#highest[parity] as number, this.#lastAllowed[parity] as number);
  }

  /** Applies a frame other than DATA and ENCODED_DATA. */
  follow(frame: Frame, fromUs: boolean): void {
    const fromClient = fromUs === this.#isClient;
    const id = frame.streamId;
    if (frame.type === Type.HEADERS) {
      const opens = fromClient && id % 2 === 1 && this.isIdle(id);
      const stream = opens ? this.#add(id) : this.get(id);
      if (stream === undefined) return;
      if (fromUs) stream.sentHeads++;
      else stream.hasPeerHead = true;
      if (hasFlag(frame, Flag.END_STREAM)) this.end(stream, fromUs);
    } else if (frame.type === Type.PUSH_PROMISE && !fromClient) {
      const offset = hasFlag(frame, Flag.PADDED) ? 1 : 0;
      const promised = frame.length >= offset + 4 ? field(frame, offset, 4) & MAX_UINT31 : 0;
      const stream = promised % 2 === 0 && this.isIdle(promised) ? this.#add(promised, id) : undefined;
      // The client's side of a pushed stream is closed from the start.
      if (stream !== undefined) this.end(stream, !fromUs);
    } else if (frame.type === Type.RST_STREAM && frame.length === 4) {
      const stream = this.get(id);
      if (stream !== undefined) this.close(stream);
    } else if (frame.type === Type.GOAWAY && id === 0 && frame.length >= 8) {
      this.#refuseAbove(field(frame, 0, 4) & MAX_UINT31, this.#parity(!fromUs));
    }
  }

  /** END_STREAM, in one direction. */
  end(stream: Stream, fromUs: boolean): void {
    if (fromUs) stream.isSending = false;
    else stream.isReceiving = false;
    stream.sawEndStream ||= !fromUs;
    if (!stream.isSending && !stream.isReceiving) this.close(stream);
  }

  close(stream: Stream): void {
    stream.isSending = false;
    stream.isReceiving = false;
    stream.hasLostContext = stream.isUnchecked;
    if (this.#open.delete(stream.id)) this.#onClose(stream);
  }

  closeAll(): void {
    for (const stream of this.#open.values()) this.close(stream);
  }

  #parity(ours: boolean): number {
    return ours === this.#isClient ? 1 : 0;
  }

  #add(id: number, parentId?: number): Stream | undefined {
    this.#highest[id & 1] = id;
    if (id > (this.#lastAllowed[id & 1] as number)) return undefined;
    const stream = new Stream(id, parentId);
    this.#open.set(id, stream);
    this.#onOpen(stream);
    return stream;
  }

  /** GOAWAY closes the streams that it does not cover, and no RST_STREAM follows for them. */
  #refuseAbove(lastId: number, parity: number): void {
    if (lastId >= (this.#lastAllowed[parity] as number)) return;
    this.#lastAllowed[parity] = lastId;
    if (lastId >= (this.#highest[parity] as number)) return;
    for (const stream of this.#open.values()) {
      if (stream.id > lastId && (stream.id & 1) === parity) this.close(stream);
    }
  }
}
