// Bodies are coded at the very bottom of a socket's Writable, where it hands its writes to the system. All above is
// Node's own, and sees a socket that is a little slower: `end`, backpressure, corking, pipelining and closing need no
// imitation. A head is recognised as the very Buffer that was announced, and the writes after it are its body.
//
// A large write is coded in slices, with a turn of the event loop between them. The system would have taken it at once,
// so two things that may happen in such a turn are put right: the peer's FIN waits, and `destroy` first catches up.
import type { Duplex } from "node:stream";
import { Timer } from "../../coding/timer.js";
import { type Callback, SLICE } from "./encoding-writer.js";
import { asOneWrite, bytesOf, interceptWrites, type Write, type Writer } from "./intercept-writes.js";
import { holdPeerEnd } from "./peer-end.js";
import type { Recoding } from "./recoding.js";

/** The most that Linux takes into a socket's buffer by default, and so the most that outlives a `destroy` on stock Node. */
const CATCH_UP = 4 * 2 ** 20;

const recoders = new WeakMap<Duplex, SocketRecoder>();

export class SocketRecoder {
  readonly #socket: Duplex;
  readonly #passOn: Writer;
  readonly #announced = new Map<unknown, Recoding>();
  readonly #idleTimer: Timer;
  #current: Recoding | undefined;
  readonly #output: Uint8Array[] = [];
  /** What may still be coded before other connections get their turn. */
  #allowance = SLICE;
  /** Set while other connections have their turn. It goes on with the work, at once. */
  #resume: ((allowance: number) => void) | undefined;

  static of(socket: Duplex, idleTimeout: number): SocketRecoder {
    const recoder = recoders.get(socket) ?? new SocketRecoder(socket, idleTimeout);
    recoders.set(socket, recoder);
    return recoder;
  }

  private constructor(socket: Duplex, idleTimeout: number) {
    const { destroy } = socket;
    this.#socket = socket;
    this.#idleTimer = new Timer(idleTimeout, () => this.#current?.rest());
    this.#passOn = interceptWrites(socket, (writes, done) => {
      if (this.#current || this.#announced.size > 0) this.#accept(writes, done);
      else this.#passOn(writes, done);
    });
    socket.destroy = (...args) => {
      if (!args[0]) this.#resume?.(CATCH_UP);
      return destroy.apply(socket, args);
    };
    socket.once("close", () => {
      this.#idleTimer.stop();
      for (const recoding of [this.#current, ...this.#announced.values()]) recoding?.dispose();
    });
  }

  /** Once `plainHead` is written to the socket, `recoding` takes over until its body is whole. */
  announce(plainHead: Uint8Array, recoding: Recoding): void {
    this.#announced.set(plainHead, recoding);
  }

  /** Node starts a message only when the last one has been written, so these hold at most one head. */
  #accept(writes: readonly Write[], done: Callback): void {
    try {
      for (const bytes of writes.map(bytesOf)) {
        if (this.#current) this.#current.add(bytes);
        else this.#output.push(this.#begin(bytes)?.head ?? bytes);
      }
    } catch (error) {
      done(error as Error);
      return;
    }
    this.#work(done);
  }

  #begin(bytes: Uint8Array): Recoding | undefined {
    this.#current = this.#announced.get(bytes);
    if (this.#announced.delete(bytes)) this.#allowance = Math.max(this.#allowance, SLICE);
    return this.#current;
  }

  #work(done: Callback): void {
    const recoding = this.#socket.destroyed ? undefined : this.#current;
    try {
      if (recoding?.hasWork && this.#allowance > 0)
        this.#allowance -= recoding.code(this.#allowance, this.#output);
    } catch (error) {
      done(error as Error);
      return;
    }
    if (recoding?.isFinished) {
      this.#current = undefined;
      this.#idleTimer.stop();
    } else if (recoding) {
      this.#idleTimer.restart();
    }

    if (!recoding?.hasWork) this.#send(done);
    else if (this.#output.reduce((sum, { length }) => sum + length, 0) < SLICE) this.#yield(done);
    else this.#send((error) => (error ? done(error) : this.#yield(done)));
  }

  #send(done: Callback): void {
    this.#passOn(asOneWrite(this.#output.splice(0)), done);
  }

  #yield(done: Callback): void {
    const release = holdPeerEnd(this.#socket);
    const immediate = setImmediate(() => this.#resume?.(SLICE));
    this.#resume = (allowance) => {
      clearImmediate(immediate);
      this.#resume = undefined;
      this.#allowance = allowance;
      this.#work(done);
      release();
    };
  }
}
