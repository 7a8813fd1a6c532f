import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { LINGER_MS } from "../../h2/errors.js";
import { Hop } from "../../h2/hop.js";
import type { HopHost, StreamWatcher } from "../../h2/options.js";
import { createStreamHandle, type StreamHandle } from "./internals.js";
import { resolveSendTimeout, type SocketOptions } from "./options.js";
import { Receiver } from "./receiver.js";
import { Sender } from "./sender.js";
import { createStandIn } from "./stand-in.js";

/** Runs a hop between a real socket and the stand-in that an HTTP/2 stack is given. */
export class Transport {
  readonly hop: Hop;
  readonly real: Duplex;
  readonly handle: StreamHandle;
  readonly socket: Socket;
  readonly sender: Sender;
  readonly receiver: Receiver;
  /** Called after each slice that the stack has read. */
  onRead: (() => void) | undefined;
  isClosed = false;

  #isScheduled = false;

  constructor(real: Duplex, options: SocketOptions & HopHost & StreamWatcher) {
    this.hop = new Hop({ ...options, onPending: () => this.schedule() });
    this.real = real;
    this.handle = createStreamHandle();
    this.handle.isClosing = () => this.isClosed;
    this.handle.close = (callback) => this.#close(callback);
    this.socket = createStandIn(real, this.handle);
    this.sender = new Sender(this, resolveSendTimeout(options));
    this.receiver = new Receiver(this);
    this.socket.read(0);
  }

  /** Goes on in the next turn of the event loop, so that other connections have theirs. */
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
    this.receiver.takeTurn();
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
    setImmediate(() => {
      this.sender.cancel();
      callback();
    });
  }
}
