import { isOutOfMemory } from "../coding/coders.js";
import type { Coding } from "../coding/codings.js";
import { decodeAlone, MAX_EXPANSION, StackDecoder } from "../coding/stack.js";
import type { Connection } from "./connection.js";
import { type EncodedData, parseEncodedData } from "./encoded-frame.js";
import { causedBy, HopError, misplaced } from "./errors.js";
import type { Frame } from "./frames.js";
import type { Stream } from "./streams.js";

/** Turns ENCODED_DATA frames into the DATA that they stand for. Connection errors are thrown. */
export class BodyDecoder {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Returns the most bytes that the frame can have made the decompressors produce, as a measure of the work. */
  receive(frame: Frame): number {
    const { streams, receiveWindow, toStack, negotiation } = this.#connection;
    const id = frame.streamId;
    if (id === 0 || streams.isIdle(id)) throw misplaced(frame, `on ${id === 0 ? "" : "idle "}stream ${id}`);
    if (toStack.inFieldBlock) throw misplaced(frame, "inside a field block");
    const data = parseEncodedData(frame);
    const begun = data.ids?.map((codingId) => negotiation.accepted(frame, codingId));
    receiveWindow.charge(data.decodedLength);

    const stream = streams.get(id);
    if (stream === undefined) {
      receiveWindow.owed += data.decodedLength;
      return 0;
    }
    stream.hasCodingSender = true;
    const layers = (begun ?? stream.decoder?.codings)?.length ?? 0;
    const result = this.#decode(frame, stream, data, begun);
    if (result instanceof HopError) {
      receiveWindow.owed += data.decodedLength;
      this.#connection.reset(stream, result);
    } else {
      this.#connection.deliver(stream, result, data.endsStream);
      this.#connection.received.countBody(data.decodedLength, frame.length);
    }
    return layers * (data.decodedLength + MAX_EXPANSION);
  }

  /** Frees the stream's context, if it has one. */
  drop(stream: Stream): void {
    if (stream.decoder === undefined) return;
    this.#connection.received.contexts -= stream.decoder.units;
    stream.decoder.dispose();
    stream.decoder = undefined;
  }

  /** Returns the decoded bytes, or the stream's error. */
  #decode(
    frame: Frame,
    stream: Stream,
    data: EncodedData,
    begun: readonly Coding[] | undefined,
  ): Uint8Array | HopError {
    const { negotiation } = this.#connection;
    if (!stream.isReceiving) return new HopError("STREAM_CLOSED", "ENCODED_DATA came after END_STREAM");
    if (begun && stream.decoder) throw misplaced(frame, "with BEGIN while a context is open");
    if (!begun && !stream.decoder) throw misplaced(frame, "without BEGIN while no context is open");
    for (const { id } of stream.decoder?.codings ?? []) negotiation.accepted(frame, id);
    if (begun && !data.finish) stream.decoder = new StackDecoder(begun, (units) => this.#count(units));
    if (begun) this.#connection.received.countCodings(begun);
    try {
      const { coded, decodedLength, finish } = data;
      return (
        stream.decoder?.decode(coded, decodedLength, finish) ?? decodeAlone(begun ?? [], coded, decodedLength)
      );
    } catch (cause) {
      if (cause instanceof HopError) throw cause;
      if (isOutOfMemory(cause)) {
        return new HopError("ENHANCE_YOUR_CALM", "the codec's memory budget has no room for another context");
      }
      return causedBy("DATA_ENCODING_ERROR", "the coded body is damaged", cause);
    } finally {
      if (data.finish) this.drop(stream);
    }
  }

  /** A layer's window shows only in its first bytes, so it is counted while the first frame is decoded. */
  #count(units: number): void {
    const { received, negotiation } = this.#connection;
    if (received.contexts + units > negotiation.maxContexts) {
      throw new HopError(
        "ENHANCE_YOUR_CALM",
        `the peer opened more than ${negotiation.maxContexts} coding layers`,
      );
    }
    received.contexts += units;
  }
}
