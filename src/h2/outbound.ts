// The stack writes ordinary frames, and this turns them into what the peer gets. A DATA frame is not coded at once:
// its bytes join what the same stream has just written, so that a run of small frames costs one flush. The run ends at
// any other kind of frame, at a full coded frame, or when the queue is empty, so no byte ever waits for a later write.
//
// Other frames pass unchanged, except SETTINGS, which gains the hop's offer. The stack has already charged the plain
// bytes to flow control, and a coded frame counts as those bytes, so the hop never has to wait for a window.
import { EMPTY } from "../codec/bytes.js";
import type { BodyEncoder } from "./body-encoder.js";
import type { Coders } from "./coders.js";
import type { Connection } from "./connection.js";
import type { Encoders } from "./encoders.js";
import { FrameReader } from "./frame-reader.js";
import { controlFrame, Flag, field, hasFlag, MAX_UINT31, PREFACE, payload, Type } from "./frames.js";
import { OutgoingBody } from "./outgoing-body.js";
import { isWellFormedSettings, readSettings, settingsFrame } from "./settings.js";
import type { Stream } from "./streams.js";

/** The work that one read may do: four full frames at a default level, which is at most a few milliseconds. */
const SLICE = 250_000;

/** The way from the local stack to the peer. */
export class Outbound {
  readonly reader = new FrameReader();
  /** Whether the last slice stopped short of the end of the queue. */
  hasMore = false;
  readonly #connection: Connection;
  readonly #encoder: BodyEncoder;
  readonly #encoders: Encoders;
  #awaitsPreface: boolean;
  /** How much of the current DATA frame has been merged. It may be larger than a coded frame can stand for. */
  #dataOffset = 0;

  constructor(connection: Connection, { encoder, encoders }: Coders) {
    this.#connection = connection;
    this.#encoder = encoder;
    this.#encoders = encoders;
    this.#awaitsPreface = connection.isClient;
  }

  /** Whether the hop itself has frames for the peer. */
  get hasNews(): boolean {
    const { toPeer, receiveWindow, negotiation } = this.#connection;
    return !toPeer.isEmpty || receiveWindow.owed > 0 || (toPeer.canInsert && negotiation.hasNewOffer);
  }

  /** Moves a slice of the queue to `toPeer`. Returns whether it stopped short of the end. */
  work(): boolean {
    if (this.#awaitsPreface && !this.#passPreface()) return false;
    const { reader } = this;
    const { merging, toPeer } = this.#connection;
    let work = 0;
    while (work < SLICE || toPeer.inFieldBlock) {
      const hasHeader = reader.readHeader();
      const isData = hasHeader && reader.type === Type.DATA && !hasFlag(reader, Flag.PADDED);
      const apart = isData ? reader.payloadApart() : undefined;
      const hasFrame = hasHeader && (apart !== undefined || reader.readPayload());
      if (hasFrame && isData) {
        work += this.#sendData(apart);
      } else if (merging.size > 0) {
        // DATA may overtake another stream's DATA, but nothing else may: it could reset, end or resize.
        const stream = merging.values().next().value as Stream;
        const endsWithTrailers = hasFrame && this.#isTrailers() && reader.streamId === stream.id;
        work += this.#encoder.flush(stream, endsWithTrailers);
      } else if (hasFrame) {
        this.#sendOther();
        reader.skip();
      } else break;
    }
    this.#sendOwnFrames();
    return work >= SLICE;
  }

  /** Ends the output with a GOAWAY, behind a preface if the stack has not sent its own yet. */
  goAway(errorCode: number): void {
    const { toPeer, streams } = this.#connection;
    if (this.#awaitsPreface) toPeer.append(PREFACE.slice());
    if (!toPeer.started) toPeer.append(settingsFrame([]));
    toPeer.start();
    toPeer.insert(controlFrame(Type.GOAWAY, 0, streams.lastProcessed(false), errorCode));
  }

  #passPreface(): boolean {
    const preface = this.reader.peek(PREFACE.length);
    if (preface.length < PREFACE.length) return false;
    this.#connection.toPeer.append(preface);
    this.reader.skip(preface.length);
    this.#awaitsPreface = false;
    return true;
  }

  #isTrailers(): boolean {
    return this.reader.type === Type.HEADERS && hasFlag(this.reader, Flag.END_STREAM);
  }

  #sendData(apart: Uint8Array | undefined): number {
    const { reader } = this;
    const { streams, merging, sendWindow } = this.#connection;
    const stream = streams.get(reader.streamId);
    const offset = this.#dataOffset;
    const isBare = reader.length === 0 && !stream?.body?.pendingLength;
    if (stream === undefined || (offset === 0 && (isBare || this.#encoder.staysPlain(stream)))) {
      this.#passData(stream, reader.length - offset, apart);
      this.#dataOffset = 0;
      reader.skip();
      return 0;
    }

    stream.body ??= new OutgoingBody();
    const { body } = stream;
    const end = Math.min(reader.length, offset + body.room);
    if (apart !== undefined && end - offset === apart.length) body.add(apart);
    else if (end > offset) body.add(apart?.subarray(offset, end) ?? payload(reader, offset, end));
    sendWindow.charge(end - offset);
    merging.add(stream);
    const isFull = end < reader.length;
    this.#dataOffset = isFull ? end : 0;
    if (!isFull) {
      body.endsStream = hasFlag(reader, Flag.END_STREAM);
      reader.skip();
    }
    return isFull || body.endsStream ? this.#encoder.flush(stream, false) : 0;
  }

  /** Sends a DATA frame as it is, unless the hop has reset or ended its stream ahead of the stack. */
  #passData(stream: Stream | undefined, length: number, apart?: Uint8Array): void {
    const { reader } = this;
    const { streams, sendWindow, toPeer, sent } = this.#connection;
    sendWindow.charge(length);
    if (stream === undefined ? !streams.isIdle(reader.streamId) : !stream.isSending) {
      sendWindow.refund(length);
      return;
    }
    if (stream !== undefined) {
      stream.sent += length;
      if (hasFlag(reader, Flag.END_STREAM)) {
        this.#encoders.finish(stream);
        streams.end(stream, true);
      }
    }
    if (apart) toPeer.appendData(reader.streamId, apart, hasFlag(reader, Flag.END_STREAM));
    else toPeer.pass(reader);
    sent.countBody(length);
  }

  #sendOther(): void {
    const { reader } = this;
    const { streams, negotiation, receiveWindow, toPeer } = this.#connection;
    if (reader.type === Type.DATA) {
      this.#passData(streams.get(reader.streamId), reader.length);
    } else if (isWellFormedSettings(reader) && !hasFlag(reader, Flag.ACK)) {
      toPeer.append(settingsFrame(negotiation.sendStackSettings(readSettings(reader), !toPeer.started)));
      toPeer.start();
    } else {
      const ending = this.#isTrailers() ? streams.get(reader.streamId) : undefined;
      if (ending !== undefined) this.#encoders.finish(ending);
      if (reader.type === Type.WINDOW_UPDATE && reader.streamId === 0) {
        receiveWindow.available += field(reader, 0, 4) & MAX_UINT31;
      }
      if (reader.type === Type.GOAWAY) for (const stream of streams.all()) this.#endIfWhole(stream, "goaway");
      if (this.#endsInsteadOfReset()) return;
      streams.follow(reader, true);
      toPeer.pass(reader);
    }
  }

  /** Returns whether the current frame is a reset that an END_STREAM has made needless. */
  #endsInsteadOfReset(): boolean {
    const { reader } = this;
    if (reader.type !== Type.RST_STREAM || reader.length !== 4 || field(reader, 0, 4) !== 0) return false;
    const stream = this.#connection.streams.get(reader.streamId);
    return stream !== undefined && this.#endIfWhole(stream, "reset") && !stream.isReceiving;
  }

  /**
   * A stack may close a stream after the last byte of its body, and before the END_STREAM: nghttp2 holds even an
   * empty frame back while the connection's window is spent. The peer would take that body for a broken one.
   */
  #endIfWhole(stream: Stream, frame: "reset" | "goaway"): boolean {
    const { watcher, streams, toPeer } = this.#connection;
    if (!stream.isSending || stream.sentHeads === 0) return false;
    if (watcher?.wholeLength(stream.id, frame) !== stream.sent) return false;
    this.#encoders.finish(stream);
    toPeer.appendData(stream.id, EMPTY, true);
    streams.end(stream, true);
    return true;
  }

  /** These are made as late as possible, so that a peer that does not read cannot pile them up. */
  #sendOwnFrames(): void {
    const { negotiation, receiveWindow, toPeer } = this.#connection;
    if (!toPeer.canInsert) return;
    if (negotiation.hasNewOffer) toPeer.append(settingsFrame(negotiation.sendOffer(true)));
    if (receiveWindow.owed > 0) toPeer.append(controlFrame(Type.WINDOW_UPDATE, 0, receiveWindow.takeOwed()));
    this.#connection.unsentResets = 0;
  }
}
