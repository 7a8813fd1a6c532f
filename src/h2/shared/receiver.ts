import { crc32 } from "../../codec/checksum.js";
import { windowOf } from "../../coding/coders.js";
import type { Coding } from "../../coding/codings.js";
import { Layer } from "../../coding/layer.js";
import { MAX_EXPANSION } from "../../coding/stack.js";
import type { Connection } from "../connection.js";
import { causedBy, HopError, misplaced } from "../errors.js";
import { Flag, type Frame, hasFlag } from "../frames.js";
import { parseEmptySlot, parseSharedData, type SharedData } from "./frame.js";
import { Grant } from "./grant.js";

interface Context {
  readonly layer: Layer;
  readonly window: number;
}

/** Decodes SHARED_DATA. All that goes wrong here is thrown, and fails the connection. */
export class SharedReceiver {
  readonly #connection: Connection;
  readonly #grant: Grant;
  readonly #slots = new Map<number, Context>();
  #history = 0;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#grant = new Grant(connection);
  }

  /** Returns a measure of the work, in bytes. */
  receive(frame: Frame): number {
    const { negotiation, streams, receiveWindow, toStack, received } = this.#connection;
    const id = frame.streamId;
    if (negotiation.maxHistory === 0) throw misplaced(frame, "while no history is on offer");
    if (toStack.inFieldBlock) throw misplaced(frame, "inside a field block");
    if (id === 0) {
      this.#empty(parseEmptySlot(frame));
      return 0;
    }
    if (streams.isIdle(id)) throw misplaced(frame, `on idle stream ${id}`);
    const data = parseSharedData(frame);
    const coding = this.#codingOf(frame, data);
    const stream = streams.get(id);
    receiveWindow.charge(data.decodedLength);
    if (!stream?.isReceiving) receiveWindow.dropDecoded(data.decodedLength);

    this.#grant.noteUse();
    const bytes = this.#grant.reservation.draw(() => this.#decode(coding, data));
    if (stream?.isReceiving) {
      stream.hasCodingSender = true;
      received.countBody(data.decodedLength, frame.length);
      this.#connection.deliver(stream, bytes, hasFlag(frame, Flag.END_STREAM));
    } else if (stream) {
      this.#connection.reset(stream, new HopError("STREAM_CLOSED", "SHARED_DATA came after END_STREAM"));
    }
    return data.decodedLength + MAX_EXPANSION;
  }

  /** A body from a peer that shares is the sign to offer it history again. */
  noteBody(): void {
    if (this.#connection.negotiation.peerShares) this.#grant.noteUse();
  }

  /** The peer has acknowledged our settings. If it kept more than they allow, it cannot use any of it. */
  onSettingsAck(): void {
    if (this.#history > this.#connection.negotiation.maxHistory) this.#emptyAll();
    this.#grant.reserve();
  }

  close(): void {
    this.#emptyAll();
    this.#grant.close();
  }

  #codingOf(frame: Frame, { slot, codingId }: SharedData): Coding {
    const id = codingId ?? this.#slots.get(slot)?.layer.coding.id;
    if (id === undefined) throw misplaced(frame, `without BEGIN on empty slot ${slot}`);
    return this.#connection.negotiation.accepted(frame, id);
  }

  #decode(coding: Coding, { slot, codingId, decodedLength, check, coded }: SharedData): Uint8Array {
    try {
      if (codingId !== undefined) this.#begin(slot, coding, windowOf(coding, coded));
      const bytes = (this.#slots.get(slot) as Context).layer.decode(coded, decodedLength, false);
      if (bytes.length !== decodedLength) {
        throw new Error(`${decodedLength} bytes were declared, but ${bytes.length} decoded`);
      }
      if (crc32(bytes) !== check) throw new Error("the data does not match its Check");
      return bytes;
    } catch (cause) {
      throw cause instanceof HopError
        ? cause
        : causedBy("DATA_ENCODING_ERROR", "a shared context is damaged", cause);
    }
  }

  #begin(slot: number, coding: Coding, window: number): void {
    const { negotiation, received } = this.#connection;
    this.#empty(slot);
    if (this.#history + window > negotiation.maxHistory) {
      throw new HopError(
        "ENHANCE_YOUR_CALM",
        `the peer keeps more than ${negotiation.maxHistory} bytes of history`,
      );
    }
    this.#slots.set(slot, { layer: new Layer(coding, { isBudgeted: false }), window });
    this.#history += window;
    received.countCodings([coding]);
  }

  #empty(slot: number): void {
    const context = this.#slots.get(slot);
    if (context === undefined) return;
    this.#grant.reservation.draw(() => context.layer.dispose());
    this.#slots.delete(slot);
    this.#history -= context.window;
  }

  #emptyAll(): void {
    for (const slot of this.#slots.keys()) this.#empty(slot);
  }
}
