import type { Coding } from "../coding/codings.js";
import { decodeAlone, MAX_EXPANSION, StackDecoder } from "../coding/stack.js";
import type { Connection } from "./connection.js";
import { type EncodedData, parseEncodedData } from "./encoded-frame.js";
import { causedBy, HopError } from "./errors.js";
import { DEFAULT_MAX_FRAME_SIZE, type Frame } from "./frames.js";
import type { Stream } from "./streams.js";

/** Turns ENCODED_DATA frames into the DATA that they stand for. Connection errors are thrown. */
export class BodyDecoder {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Returns the most bytes that the frame can have made the decompressors produce, as a measure of the work. */
  receive(frame: Frame): number {
    const { streams, receiveWindow, toStack } = this.#connection;
    const id = frame.streamId;
    if (id === 0 || streams.isIdle(id)) throw protocolError(`on ${id === 0 ? "" : "idle "}stream ${id}`);
    if (toStack.inFieldBlock) throw protocolError("inside a field block");
    const data = parseEncodedData(frame);
    const begun = data.ids?.map((codingId) => this.#accepted(codingId));
    receiveWindow.charge(data.decodedLength);

    const stream = streams.get(id);
    if (stream === undefined) {
      receiveWindow.owed += data.decodedLength;
      return 0;
    }
    stream.hasCodingSender = true;
    const layers = (begun ?? stream.decoder?.codings)?.length ?? 0;
    const result = this.#decode(stream, data, begun);
    if (result instanceof HopError) {
      receiveWindow.owed += data.decodedLength;
      this.#connection.reset(stream, result);
    } else {
      this.#deliver(stream, result, data.endsStream);
      this.#connection.received.countBody(data.decodedLength, frame.length);
    }
    return layers * (data.decodedLength + MAX_EXPANSION);
  }

  /** Frees the stream's context, if it has one. */
  drop(stream: Stream): void {
    if (stream.decoder === undefined) return;
    this.#connection.received.contexts -= stream.decoder.codings.length;
    stream.decoder.dispose();
    stream.decoder = undefined;
  }

  #accepted(id: number): Coding {
    const coding = this.#connection.negotiation.accepted(id);
    if (coding === undefined) throw protocolError(`in coding ${id}, which is not on offer`);
    return coding;
  }

  /** Returns the decoded bytes, or the stream's error. */
  #decode(stream: Stream, data: EncodedData, begun: readonly Coding[] | undefined): Uint8Array | HopError {
    if (!stream.isReceiving) return new HopError("STREAM_CLOSED", "ENCODED_DATA came after END_STREAM");
    if (begun && stream.decoder) throw protocolError("with BEGIN while a context is open");
    if (!begun && !stream.decoder) throw protocolError("without BEGIN while no context is open");
    for (const { id } of stream.decoder?.codings ?? []) this.#accepted(id);
    if (begun && !data.finish && !this.#open(stream, begun)) {
      return new HopError("ENHANCE_YOUR_CALM", "the codec's memory budget has no room for another context");
    }
    if (begun) this.#connection.received.countCodings(begun);
    try {
      const { coded, decodedLength, finish } = data;
      return (
        stream.decoder?.decode(coded, decodedLength, finish) ?? decodeAlone(begun ?? [], coded, decodedLength)
      );
    } catch (cause) {
      return causedBy("DATA_ENCODING_ERROR", "the coded body is damaged", cause);
    } finally {
      if (data.finish) this.drop(stream);
    }
  }

  #open(stream: Stream, codings: readonly Coding[]): boolean {
    const { received, negotiation } = this.#connection;
    if (received.contexts + codings.length > negotiation.maxContexts) {
      throw new HopError(
        "ENHANCE_YOUR_CALM",
        `the peer opened more than ${negotiation.maxContexts} coding layers`,
      );
    }
    stream.decoder = StackDecoder.open(codings);
    if (stream.decoder === undefined) return false;
    received.contexts += codings.length;
    return true;
  }

  #deliver(stream: Stream, bytes: Uint8Array, endsStream: boolean): void {
    const { toStack, streams } = this.#connection;
    // Stacks count empty DATA frames as a flood, so a bare FINISH makes none.
    if (bytes.length === 0 && endsStream) toStack.appendData(stream.id, bytes, true);
    for (let start = 0; start < bytes.length; start += DEFAULT_MAX_FRAME_SIZE) {
      const end = start + DEFAULT_MAX_FRAME_SIZE;
      toStack.appendData(stream.id, bytes.subarray(start, end), endsStream && end >= bytes.length);
    }
    if (endsStream) streams.end(stream, false);
  }
}

function protocolError(circumstance: string): HopError {
  return new HopError("PROTOCOL_ERROR", `the peer sent ENCODED_DATA ${circumstance}`);
}
