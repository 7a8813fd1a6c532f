// Carries the real socket's input through the hop to the stack. Input waits in the hop, and is in one of these states:
//
// - Idle (not `#hasMore`). A chunk from the socket is delivered in the next tick (`#isDue`).
// - Yielding (`#hasHadTurn`). A slice was large or left more behind, so the next one waits for a turn of the event loop.
// - Stopped (not `#stackIsReading`). The stack reads nothing while its own write is in flight.
// - Ending (`#ending`). The peer has closed or failed, and the stack is told once the hop is empty.
//
// In every state, `regulate` pauses the socket while too much waits.
import { isFeeding } from "../internals/http2/session.js";
import type { Channel, Sender } from "./sender.js";

/** Input that may wait in the hop before the socket is paused. It must exceed the largest frame. */
const BACKLOG = 256 * 1024;
/** A slice up to this size that leaves nothing behind, as most requests do, is not worth scheduling a turn for. */
const SMALL_SLICE = 16 * 1024;

export class Receiver {
  readonly #transport: Channel;
  readonly #sender: Sender;
  #stackIsReading = false;
  /** Input waits for the first turn too, so that whoever awaits the session can listen to it first. */
  #hasHadTurn = true;
  #isDue = false;
  /** Whether the hop may have something for the stack. */
  #hasMore = false;
  /** How the peer ended the connection. The stack is told once it has read all that came before. */
  #ending: (() => void) | undefined;

  constructor(transport: Channel, sender: Sender) {
    this.#sender = sender;
    this.#transport = transport;
    const { handle, hop, real, socket } = transport;
    handle.onreadstart = () => {
      this.#stackIsReading = true;
      if (this.#hasMore || this.#ending !== undefined) transport.schedule();
      return 0;
    };
    handle.onreadstop = () => {
      this.#stackIsReading = false;
      return 0;
    };

    // The stand-in decides when our half closes: the stack may still owe answers to input that is queued here.
    real.allowHalfOpen = true;
    real.on("data", (chunk: Buffer) => {
      hop.writeFromPeer(chunk);
      // A Duplex in memory can answer from within the stack's own write, and Node aborts if it is read then.
      if (!this.#isDue) process.nextTick(this.#deliver);
      this.#isDue = true;
    });
    real.on("end", () => this.#endWith(() => handle.emitEOF()));
    real.on("error", (error: NodeJS.ErrnoException) => {
      // Some versions of Node fail the socket over a lost write whatever its callback says.
      if (error.syscall === "write") this.#endWith(() => handle.emitEOF());
      else if (error.syscall === "read" && !socket.connecting) this.#endWith(() => socket.destroy(error));
      else socket.destroy(error);
    });
    real.on("close", () => {
      const isByApplication = !real.errored && !real.writableFinished;
      if (this.#ending === undefined || isByApplication) socket.destroy();
    });
    if (real.destroyed) process.nextTick(() => socket.destroy(real.errored ?? undefined));
    real.resume();
    transport.schedule();
  }

  takeTurn(): void {
    this.#hasHadTurn = false;
    this.#deliver();
  }

  /**
   * Node reads nothing while its write is blocked, so two peers that both fill large windows would wait for
   * each other for ever. While ours is blocked, we therefore take in as much as the window has promised.
   */
  regulate(): void {
    const { hop, real, isClosed } = this.#transport;
    if (isClosed) return;
    const isStarved = this.#stackIsReading && !this.#hasMore;
    const limit = BACKLOG + (this.#sender.isBlocked ? hop.receiveWindow : 0);
    if (hop.backlog > limit && !isStarved) real.pause();
    else if (real.isPaused()) real.resume();
  }

  readonly #deliver = (): void => {
    const transport = this.#transport;
    const { hop } = transport;
    this.#isDue = false;
    this.#hasMore = true;
    if (isFeeding()) transport.schedule();
    else if (this.#stackIsReading && !this.#hasHadTurn && !transport.isClosed && hop.error === undefined) {
      const bytes = hop.readForStack();
      if (bytes === undefined) this.#markIdle();
      else {
        // One slice a turn also lets the application see each slice's events before the next slice's.
        this.#hasHadTurn = hop.hasMoreForStack || bytes.length > SMALL_SLICE || this.#ending !== undefined;
        this.#hasMore = this.#hasHadTurn;
        if (this.#hasMore) transport.schedule();
        if (bytes.length > 0) this.#read(bytes);
        this.#sender.completeWrite();
      }
    }
    this.regulate();
  };

  #read(bytes: Uint8Array): void {
    const { handle, tap } = this.#transport;
    if (tap) tap.feed(() => handle.readBuffer(bytes));
    else handle.readBuffer(bytes);
  }

  #markIdle(): void {
    const ending = this.#ending;
    this.#hasMore = false;
    this.#ending = undefined;
    ending?.();
    if (ending !== undefined && this.#transport.real.destroyed) this.#transport.socket.destroySoon();
  }

  #endWith(ending: () => void): void {
    this.#ending ??= ending;
    this.#transport.schedule();
  }
}
