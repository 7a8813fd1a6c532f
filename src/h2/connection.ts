import { HopError } from "./errors.js";
import { controlFrame, DEFAULT_MAX_FRAME_SIZE, Type } from "./frames.js";
import { TrafficCounter } from "./link.js";
import { Negotiation } from "./negotiation.js";
import type { HopConfig, OwnHost, StreamWatcher } from "./options.js";
import { Outbox } from "./outbox.js";
import { resolveShare, type ShareKey } from "./shared/key.js";
import { type Stream, Streams } from "./streams.js";
import { ReceiveWindow, SendWindow } from "./windows.js";

/** The state that a connection's two directions share. */
export class Connection {
  readonly config: HopConfig;
  readonly host: OwnHost;
  readonly isClient: boolean;
  readonly negotiation: Negotiation;
  readonly streams: Streams;
  /** Absent unless this end shares. */
  readonly shareKey: ShareKey | undefined;
  readonly sendWindow: SendWindow;
  readonly receiveWindow = new ReceiveWindow();
  readonly toPeer: Outbox;
  readonly toStack: Outbox;
  readonly sent = new TrafficCounter();
  readonly received = new TrafficCounter();

  /** Streams with DATA that waits to be merged, the longest waiting first. */
  readonly merging = new Set<Stream>();
  /** Streams that the hop has reset, and that the stack has yet to hear of. */
  readonly failures: { readonly streamId: number; readonly error: HopError }[] = [];
  /** No stream above this id was reset by the hop. One number, where a list would grow without end. */
  highestReset = 0;
  unsentResets = 0;
  watcher: StreamWatcher | undefined;
  /** A stream has closed, so its contexts can go. */
  onRelease: ((stream: Stream) => void) | undefined;

  constructor(config: HopConfig, host: OwnHost) {
    this.config = config;
    this.host = host;
    this.toPeer = new Outbox(host.allocateForPeer);
    this.toStack = new Outbox(host.allocateForStack);
    this.isClient = host.role === "client";
    this.negotiation = new Negotiation(config);
    this.streams = new Streams(
      this.isClient,
      (stream) => this.watcher?.onStream(stream),
      (stream) => this.#release(stream),
    );
    this.shareKey = resolveShare(config.share, this.isClient);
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

  /** Hands decoded bytes to the stack, as the DATA that they stand for. */
  deliver(stream: Stream, bytes: Uint8Array, endsStream: boolean): void {
    const { toStack } = this;
    const { maxDecodedLength = Infinity } = this.host;
    stream.decoded += bytes.length;
    if (stream.decoded > maxDecodedLength) {
      this.receiveWindow.owed += bytes.length;
      this.reset(
        stream,
        new HopError("OUTPUT_LIMIT", `the body decodes to more than ${maxDecodedLength} bytes`),
      );
      return;
    }
    // Stacks count empty DATA frames as a flood, so a bare FINISH makes none.
    if (bytes.length === 0 && endsStream) toStack.appendData(stream.id, bytes, true);
    for (let start = 0; start < bytes.length; start += DEFAULT_MAX_FRAME_SIZE) {
      const end = start + DEFAULT_MAX_FRAME_SIZE;
      toStack.appendData(stream.id, bytes.subarray(start, end), endsStream && end >= bytes.length);
    }
    if (endsStream) this.streams.end(stream, false);
  }

  #release(stream: Stream): void {
    this.onRelease?.(stream);
    if (!stream.sawEndStream) this.receiveWindow.expectStragglers();
    if (stream.body === undefined) return;
    this.merging.delete(stream);
    this.sendWindow.refund(stream.body.pendingLength);
    stream.body.clear();
    // The host may keep the stream for long.
    stream.body = undefined;
  }
}
