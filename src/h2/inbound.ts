// The peer's frames are read one by one. A coded frame becomes the DATA that it stands for, and the rest pass on, so
// the stack sees an ordinary connection. Work is done in slices, since a few coded bytes can stand for very many.
//
// The hop judges only its own frames. When the peer breaks HTTP/2 itself, the hop shows the stack the evidence and
// stops, so that the error is the one that the stack would have given alone.
import type { Coders } from "./coders.js";
import type { Connection } from "./connection.js";
import { MAX_ENCODED_PAYLOAD } from "./encoded-frame.js";
import { codedFrameName, HopError, misplaced } from "./errors.js";
import { FrameReader } from "./frame-reader.js";
import {
  controlFrame,
  Flag,
  field,
  HEADER_LENGTH,
  hasFlag,
  isCodedData,
  MAX_UINT31,
  PREFACE,
  Type,
} from "./frames.js";
import { isWellFormedSettings, readSettings } from "./settings.js";
import { SLOT_COUNT } from "./shared/frame.js";
import { Slice } from "./slice.js";

/**
 * What any frame counts for, so that a flood of empty ones is worked in turns too. A slice must still hold well
 * over 1,000, the number of unanswered PINGs or SETTINGS by which nghttp2 knows a flood.
 */
const FRAME_COST = 64;

/** The way from the peer to the local stack. */
export class Inbound {
  readonly reader = new FrameReader();
  /** Whether the last slice stopped short of the end of the queue. */
  hasMore = false;
  /** The peer broke HTTP/2 itself. The stack has been shown the evidence, and will refuse in its own words. */
  isAbandoned = false;

  readonly #connection: Connection;
  readonly #coders: Coders;
  #awaitsPreface: boolean;
  #sawGoaway = false;
  #delayedGoaway: Uint8Array | undefined;

  constructor(connection: Connection, coders: Coders) {
    this.#coders = coders;
    this.#connection = connection;
    this.#awaitsPreface = !connection.isClient;
  }

  /** Whether the hop itself has frames for the stack. */
  get hasNews(): boolean {
    const { failures, sendWindow } = this.#connection;
    return failures.length > 0 || sendWindow.isReleaseDue;
  }

  /** Moves a slice of the queue to `toStack`. Returns whether it stopped short of the end. */
  work(): boolean {
    if (this.isAbandoned || (this.#awaitsPreface && !this.#passPreface())) return false;
    const { reader } = this;
    const { failures, toStack, isClient, watcher } = this.#connection;
    const slice = new Slice();
    const partsResponses = isClient && watcher === undefined;
    this.#reportFailures();
    let work = 0;
    let isCut = false;
    while (!isCut && reader.readHeader() && this.#isAcceptable() && reader.readPayload()) {
      isCut = slice.mustEndBefore(reader, partsResponses) || this.#endsOpenContext();
      if (isCut) break;
      slice.add(reader);
      work += FRAME_COST + reader.length + this.#receive();
      reader.skip();
      isCut = work >= slice.budget || (failures.length > 0 && toStack.canInsert);
    }
    if (!isCut) this.#passDelayedGoaway();
    this.#releaseCredit();
    if (slice.hasBody) watcher?.onBodySlice(slice.isShared);
    return isCut;
  }

  #passPreface(): boolean {
    const seen = this.reader.peek(PREFACE.length);
    if (seen.some((byte, index) => byte !== PREFACE[index])) return this.#abandon(seen);
    if (seen.length < PREFACE.length) return false;
    this.#connection.toStack.append(seen);
    this.reader.skip(seen.length);
    this.#awaitsPreface = false;
    return true;
  }

  /** Judges a frame by its header, before any memory is set aside for its payload. */
  #isAcceptable(): boolean {
    const { type, length } = this.reader;
    const { negotiation, toStack } = this.#connection;
    if (isCodedData(this.reader) && toStack.started) {
      if (length <= MAX_ENCODED_PAYLOAD) return true;
      throw new HopError(
        "FRAME_SIZE_ERROR",
        `${codedFrameName(this.reader)} of ${length} bytes is larger than any can be`,
      );
    }
    const isInOrder = toStack.inFieldBlock
      ? type === Type.CONTINUATION
      : toStack.started || type === Type.SETTINGS;
    return (
      (isInOrder && length <= negotiation.maxFrameSize) || this.#abandon(this.reader.peek(HEADER_LENGTH))
    );
  }

  #abandon(evidence: Uint8Array): false {
    this.#connection.toStack.append(evidence);
    this.reader.clear();
    this.isAbandoned = true;
    return false;
  }

  /** Resets a stream that ends with a context open. The frame is read again after the stack has heard. */
  #endsOpenContext(): boolean {
    const { reader } = this;
    const canEnd =
      reader.type === Type.DATA || reader.type === Type.HEADERS || reader.type === Type.SHARED_DATA;
    if (!canEnd || this.#connection.received.contexts === 0 || !hasFlag(reader, Flag.END_STREAM))
      return false;
    const stream = this.#connection.streams.get(reader.streamId);
    if (stream?.decoder === undefined) return false;
    this.#connection.reset(
      stream,
      new HopError("DATA_ENCODING_ERROR", "the stream ended before its checksum"),
    );
    return true;
  }

  /** Returns the work done beyond reading the frame. */
  #receive(): number {
    const { reader } = this;
    const { decoder, sharedReceiver } = this.#coders;
    if (reader.type === Type.SHARED_DATA) {
      if (sharedReceiver === undefined) throw misplaced(reader, "while no history is on offer");
      return sharedReceiver.receive(reader);
    }
    if (reader.type === Type.ENCODED_DATA || reader.type === Type.DATA) sharedReceiver?.noteBody();
    if (reader.type === Type.ENCODED_DATA) return decoder.receive(reader);
    if (reader.type === Type.DATA) this.#receiveData();
    else if (isWellFormedSettings(reader)) return this.#receiveSettings();
    else if (!this.#holdsCredit()) this.#receiveOther();
    return 0;
  }

  #receiveOther(): void {
    const { reader } = this;
    const { streams, negotiation, watcher, toStack } = this.#connection;
    if (reader.type === Type.RST_STREAM && reader.length === 4) {
      watcher?.onPeerReset(reader.streamId, field(reader, 0, 4));
    }
    streams.follow(reader, false);
    const begun = reader.type === Type.HEADERS ? streams.get(reader.streamId) : undefined;
    if (begun !== undefined) begun.hasCodingSender ||= negotiation.peerHasExtension;
    if (reader.type === Type.GOAWAY) this.#receiveGoaway();
    else toStack.pass(reader);
  }

  /**
   * A client answers a graceful GOAWAY with its own as soon as a read ends, and nghttp2 then fails the connection over
   * a push that had only been promised. The end of a slice must not cause that, so the frames at hand go first.
   */
  #receiveGoaway(): void {
    const { reader } = this;
    const { streams, toStack } = this.#connection;
    const isGraceful = reader.streamId === 0 && reader.length >= 8 && field(reader, 4, 4) === 0;
    this.#passDelayedGoaway();
    if (isGraceful && !this.#sawGoaway && streams.awaitsPush) {
      this.#delayedGoaway = Uint8Array.from(reader.peek(HEADER_LENGTH + reader.length));
    } else toStack.pass(reader);
    this.#sawGoaway = true;
  }

  #passDelayedGoaway(): void {
    if (this.#delayedGoaway && !this.isAbandoned) this.#connection.toStack.insert(this.#delayedGoaway);
    this.#delayedGoaway = undefined;
  }

  #receiveData(): void {
    const { reader } = this;
    const { streams, receiveWindow, received, toStack, highestReset } = this.#connection;
    const id = reader.streamId;
    const stream = streams.get(id);
    // The stack believes that the peer reset this stream, and would blame it for sending more.
    if (stream === undefined && id > 0 && id <= highestReset && !streams.isIdle(id)) {
      receiveWindow.charge(reader.length);
      receiveWindow.owed += reader.length;
      return;
    }
    receiveWindow.available -= reader.length;
    received.countBody(reader.length);
    if (stream !== undefined && hasFlag(reader, Flag.END_STREAM)) streams.end(stream, false);
    toStack.pass(reader);
  }

  #receiveSettings(): number {
    const { reader } = this;
    const { negotiation, toStack, sent } = this.#connection;
    if (hasFlag(reader, Flag.ACK)) {
      if (reader.length > 0 || !negotiation.receiveAck()) toStack.pass(reader);
      this.#coders.sharedReceiver?.onSettingsAck();
      return 0;
    }
    const { sending, peerHistory } = negotiation;
    negotiation.receiveSettings(readSettings(reader));
    toStack.pass(reader);
    toStack.start();
    if (!negotiation.peerHasExtension) this.#coders.stopSharing();
    if (negotiation.sending === sending && negotiation.peerHistory >= peerHistory) return 0;
    const work = (sent.contexts + (peerHistory > 0 ? SLOT_COUNT : 0)) * FRAME_COST;
    this.#coders.fit();
    return work;
  }

  #holdsCredit(): boolean {
    const { reader } = this;
    if (reader.type !== Type.WINDOW_UPDATE || reader.streamId !== 0 || reader.length !== 4) return false;
    return this.#connection.sendWindow.hold(field(reader, 0, 4) & MAX_UINT31);
  }

  #releaseCredit(): void {
    const { sendWindow, toStack } = this.#connection;
    if (!sendWindow.isReleaseDue || !toStack.canInsert || this.isAbandoned) return;
    toStack.append(controlFrame(Type.WINDOW_UPDATE, 0, sendWindow.release()));
  }

  #reportFailures(): void {
    const { failures, toStack, host } = this.#connection;
    if (failures.length === 0 || !toStack.canInsert) return;
    for (const { streamId, error } of failures.splice(0)) {
      toStack.append(controlFrame(Type.RST_STREAM, streamId, error.wireCode));
      host.onStreamError?.(streamId, error);
    }
  }
}
