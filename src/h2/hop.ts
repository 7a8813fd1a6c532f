import type { Input } from "../codec/bytes.js";
import type { HopzipError } from "../codec/errors.js";
import { hold } from "../codec/held-input.js";
import { readOptions } from "../codec/option-table.js";
import { checkSpelling } from "../codec/spelling.js";
import { type CodingChoice, nameOf, resolveCodings } from "../coding/codings.js";
import { Timer } from "../coding/timer.js";
import { Coders } from "./coders.js";
import { Connection } from "./connection.js";
import { HopError } from "./errors.js";
import { controlFrame, Type } from "./frames.js";
import { Inbound } from "./inbound.js";
import type { Link, Traffic } from "./link.js";
import {
  HOP_OPTIONS,
  HOST_OPTIONS,
  type HopHost,
  type HopOptions,
  resolveHopOptions,
  type StreamWatcher,
} from "./options.js";
import { Outbound } from "./outbound.js";

const OPTIONS = { ...HOP_OPTIONS, ...HOST_OPTIONS };

/**
 * One connection's ENCODED_DATA transform, between any HTTP/2 stack and its socket. It does no I/O.
 *
 * Writes only queue, and the hop keeps the bytes that it is given. Each read does a bounded slice of work
 * and returns its output, which may be empty, or `undefined` when nothing is left to do.
 *
 * @example
 * const hop = new Hop({ role: "server", secure: false, onPending: () => queueMicrotask(drain) });
 * function drain() {
 *   for (let bytes; (bytes = hop.readForStack()); ) stack.receive(bytes);
 *   for (let bytes; (bytes = hop.readForPeer()); ) socket.write(bytes);
 *   if (hop.error) socket.end();
 * }
 * socket.on("data", (bytes) => (hop.writeFromPeer(bytes), drain()));
 * stack.onOutput((bytes) => (hop.writeFromStack(bytes), drain()));
 * socket.on("close", () => hop.close());
 */
export class Hop implements Link {
  readonly #connection: Connection;
  readonly #coders: Coders;
  readonly #inbound: Inbound;
  readonly #outbound: Outbound;
  readonly #stall: Timer;
  #error: HopError | undefined;
  #isClosed = false;
  #owesStackGoaway = false;

  constructor(options: HopOptions & HopHost) {
    readOptions(HOST_OPTIONS, options ?? {});
    checkSpelling(options, OPTIONS);
    const config = resolveHopOptions(options);
    this.#connection = new Connection(config, options);
    this.#coders = new Coders(this.#connection);
    this.#inbound = new Inbound(this.#connection, this.#coders);
    this.#outbound = new Outbound(this.#connection, this.#coders);
    this.#stall = new Timer(config.stallTimeout, () => {
      this.#fail(
        new HopError("PEER_STALLED", `the peer left a frame unfinished for ${config.stallTimeout} ms`),
      );
    });
  }

  /** Why the connection has failed. Both reads then end in a GOAWAY, after which the socket should be closed. */
  get error(): HopzipError | undefined {
    return this.#error;
  }

  get sending(): readonly string[] {
    return this.#connection.negotiation.sending.map(nameOf);
  }

  get accepting(): readonly string[] {
    return this.#connection.negotiation.accepting.map(nameOf);
  }

  get peerAccepts(): readonly number[] {
    return [...this.#connection.negotiation.peerAccepts];
  }

  /** @internal Whether the peer has made an offer, be it an empty one. */
  get peerHasExtension(): boolean {
    return this.#connection.negotiation.peerHasExtension;
  }

  get sent(): Traffic {
    return this.#connection.sent;
  }

  get received(): Traffic {
    return this.#connection.received;
  }

  /** Roughly the memory held by input from the peer that no read has reached. */
  get backlog(): number {
    return this.#inbound.reader.queued;
  }

  /** The body bytes that flow control lets the peer send beyond those that reads have reached. */
  get receiveWindow(): number {
    return Math.max(0, this.#connection.receiveWindow.available);
  }

  /** Whether the last `readForPeer` left work for another. */
  get hasMoreForPeer(): boolean {
    return this.#outbound.hasMore && !this.#isClosed;
  }

  /** Whether the last `readForStack` left work for another. */
  get hasMoreForStack(): boolean {
    return this.#inbound.hasMore && !this.#isClosed;
  }

  setCodings(codings: readonly CodingChoice[], accept: readonly CodingChoice[] = codings): void {
    const { negotiation, host } = this.#connection;
    negotiation.setCodings(resolveCodings(codings), resolveCodings(accept));
    if (this.#isClosed) return;
    this.#coders.fit();
    host.onPending?.();
  }

  /** @internal */
  watchStreams(watcher: StreamWatcher): void {
    this.#connection.watcher = watcher;
  }

  writeFromStack(bytes: Input): void {
    if (!this.#isClosed) this.#outbound.reader.push(hold(bytes));
  }

  writeFromPeer(bytes: Input): void {
    if (this.#isClosed || this.#inbound.isAbandoned) return;
    const chunk = hold(bytes);
    this.#connection.received.wireBytes += chunk.length;
    this.#inbound.reader.push(chunk);
    this.#stall.stop();
  }

  readForPeer(): Uint8Array | undefined {
    const { toPeer, sent } = this.#connection;
    if (!this.#work(this.#outbound, this.#inbound) && toPeer.isEmpty) return undefined;
    const bytes = toPeer.take();
    sent.wireBytes += bytes.length;
    return bytes;
  }

  readForStack(): Uint8Array | undefined {
    const { toStack } = this.#connection;
    const inbound = this.#inbound;
    if (this.#owesStackGoaway) this.#tellStack();
    const leftWork = this.#work(inbound, this.#outbound);
    const isMidFrame = !inbound.hasMore && (this.backlog > 0 || inbound.isAbandoned);
    if (isMidFrame && !this.#isClosed) this.#stall.start();
    return leftWork || !toStack.isEmpty ? toStack.take() : undefined;
  }

  /** Frees every context and stops every timer. Call it when the connection ends, however it ends. */
  close(): void {
    this.#isClosed = true;
    this.#stall.stop();
    this.#connection.streams.closeAll();
    this.#coders.stopSharing();
    this.#inbound.reader.clear();
    this.#outbound.reader.clear();
  }

  /** Works one direction. Returns whether that has left something for a later read, on either side. */
  #work(direction: Inbound | Outbound, other: Inbound | Outbound): boolean {
    if (this.#isClosed) return false;
    const hadNews = other.hasNews;
    try {
      direction.hasMore = direction.work();
    } catch (error) {
      if (!(error instanceof HopError)) throw error;
      this.#fail(error);
      return true;
    }
    if (hadNews || !other.hasNews) return direction.hasMore;
    this.#connection.host.onPending?.();
    return true;
  }

  #fail(error: HopError): void {
    this.#error = error;
    this.#owesStackGoaway = true;
    this.close();
    this.#outbound.goAway(error.wireCode);
    this.#connection.host.onPending?.();
  }

  /** This has a read of its own, so that a host with a better way to tell its stack can leave it unread. */
  #tellStack(): void {
    const { toStack, streams } = this.#connection;
    const { wireCode } = this.#error as HopError;
    this.#owesStackGoaway = false;
    if (!this.#inbound.isAbandoned)
      toStack.insert(controlFrame(Type.GOAWAY, 0, streams.lastProcessed(true), wireCode));
  }
}
