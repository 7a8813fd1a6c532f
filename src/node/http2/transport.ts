// A hop runs between the real socket and a stand-in that the HTTP/2 stack takes for its socket. The sender carries
// the stack's writes out, and the receiver carries the peer's bytes in. Each does one bounded slice of work at once,
// which is all that most reads and writes need, and leaves the rest to later turns of the event loop.
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { MessageChannel } from "node:worker_threads";
import { readOptions } from "../../codec/option-table.js";
import { LINGER_MS } from "../../h2/errors.js";
import { Hop } from "../../h2/hop.js";
import type { HopHost } from "../../h2/options.js";
import type { SessionTap } from "../internals/http2/session.js";
import { createSocketHandle, createStandIn, type SocketHandle } from "../internals/http2/socket.js";
import { SEND_OPTIONS, type SocketOptions } from "./options.js";
import { Receiver } from "./receiver.js";
import { type Channel, Sender, watchSending } from "./sender.js";

/** A slice, and the frame that takes it over its budget. */
const MAX_SCRATCH_LENGTH = 384 * 1024;
let scratch = new Uint8Array(0);

/** The handle copies a slice before the stack sees it, and before any other is made. So one array serves them all. */
function allocateForStack(length: number): Uint8Array {
  if (length > MAX_SCRATCH_LENGTH) return new Uint8Array(length);
  if (scratch.length < length) scratch = new Uint8Array(MAX_SCRATCH_LENGTH);
  return scratch.subarray(0, length);
}

export class Transport implements Channel {
  readonly hop: Hop;
  readonly real: Duplex;
  readonly handle: SocketHandle;
  readonly socket: Socket;
  readonly sender: Sender;
  tap: SessionTap | undefined;
  isClosed = false;

  readonly #receiver: Receiver;
  #isScheduled = false;

  constructor(real: Duplex, options: SocketOptions & HopHost) {
    const { sendTimeout } = readOptions(SEND_OPTIONS, options);
    // Not a spread, with which Node 20 would give each connection's options a hidden class of their own.
    this.hop = new Hop(
      Object.assign({}, options, {
        onPending: () => this.schedule(),
        allocateForPeer: Buffer.allocUnsafe,
        allocateForStack,
      }),
    );
    this.real = real;
    this.handle = createSocketHandle({ isClosing: () => this.isClosed, close: (done) => this.#close(done) });
    this.socket = createStandIn(real, this.handle);
    this.sender = new Sender(this);
    this.#receiver = new Receiver(this, this.sender);
    watchSending(real, sendTimeout, (error) => this.socket.destroy(error));
    this.socket.read(0);
  }

  regulate(): void {
    this.#receiver.regulate();
  }

  schedule(): void {
    if (this.#isScheduled || this.isClosed) return;
    this.#isScheduled = true;
    setImmediate(this.#takeTurn);
  }

  readonly #takeTurn = (): void => {
    this.#isScheduled = false;
    if (this.hop.error !== undefined) this.socket.destroy(this.hop.error);
    if (this.isClosed) return;
    this.sender.takeTurn();
    this.#receiver.takeTurn();
  };

  #close(callback: () => void): void {
    const { hop, real } = this;
    this.isClosed = true;
    hop.close();
    const owesLastBytes = hop.error !== undefined || (real.writableLength > 0 && !this.sender.isBlocked);
    if (owesLastBytes && real.writable) {
      const linger = setTimeout(() => real.destroy(), LINGER_MS).unref();
      real.once("close", () => clearTimeout(linger));
      real.end(hop.readForPeer());
      real.resume();
    } else real.destroy();
    // A real socket reports its close at the end of this pass of the event loop, as a port does. `setImmediate` can
    // be a pass later, when undici 7 has connected again and takes the close for the new connection's.
    const onClose = (): void => {
      this.sender.cancel();
      callback();
    };
    new MessageChannel().port1.once("close", onClose).close();
  }
}
