import { BodyDecoder } from "./body-decoder.js";
import { Encoders } from "./encoders.js";
import { HopError } from "./errors.js";
import { controlFrame, Type } from "./frames.js";
import { TrafficCounter } from "./link.js";
import { Negotiation } from "./negotiation.js";
import type { HopConfig, HopHost, StreamWatcher } from "./options.js";
import { Outbox } from "./outbox.js";
import { type Stream, Streams } from "./streams.js";
import { ReceiveWindow, SendWindow } from "./windows.js";

/** The state that a connection's two directions share. */
export class Connection {
  readonly config: HopConfig;
  readonly host: HopHost & StreamWatcher;
  readonly isClient: boolean;
  readonly negotiation: Negotiation;
  readonly streams: Streams;
  readonly encoders: Encoders;
  readonly decoder: BodyDecoder;
  readonly sendWindow: SendWindow;
  readonly receiveWindow = new ReceiveWindow();
  readonly toPeer = new Outbox();
  readonly toStack = new Outbox();
  readonly sent = new TrafficCounter();
  readonly received = new TrafficCounter();

  /** Streams with DATA that waits to be merged, the longest waiting first. */
  readonly merging = new Set<Stream>();
  /** Streams that the hop has reset, and that the stack has yet to hear of. */
  readonly failures: { readonly streamId: number; readonly error: HopError }[] = [];
  /** No stream above this id was reset by the hop. One number, where a list would grow without end. */
  highestReset = 0;
  unsentResets = 0;

  constructor(config: HopConfig, host: HopHost) {
    this.config = config;
    this.host = host;
    this.isClient = host.role === "client";
    this.negotiation = new Negotiation(config);
    this.streams = new Streams(
      this.isClient,
      (stream) => this.host.onStream?.(stream),
      (stream) => this.#release(stream),
    );
    this.encoders = new Encoders(this);
    this.decoder = new BodyDecoder(this);
    this.sendWindow = new SendWindow(config.maxBatch);
  }

  /** Fails one stream. The peer and the stack each get a RST_STREAM, as if from the other. */
  reset(stream: Stream, error: HopError): void {
    if (++this.unsentResets > this.config.maxUnsentResets) {
      throw new HopError(
        "ENHANCE_YOUR_CALM",
        "the peer keeps breaking streams, and reads none of the resets",
      );
    }
    this.streams.close(stream);
    this.highestReset = Math.max(this.highestReset, stream.id);
    this.toPeer.insert(controlFrame(Type.RST_STREAM, stream.id, error.wireCode));
    this.failures.push({ streamId: stream.id, error });
  }

  #release(stream: Stream): void {
    this.decoder.drop(stream);
    if (stream.body === undefined) return;
    this.encoders.drop(stream);
    this.merging.delete(stream);
    this.sendWindow.refund(stream.body.pendingLength);
    stream.body.clear();
  }
}
