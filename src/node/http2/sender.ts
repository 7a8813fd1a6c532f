import { constants } from "node:os";
import type { Duplex } from "node:stream";
import { controlFrame, Flag, frameHeader, Type } from "../../h2/frames.js";
import type { Conduit } from "./conduit.js";
import { WRITTEN_AT_ONCE } from "./internals.js";
import { isFeeding } from "./turns.js";
import { WriteCopies } from "./write-copies.js";

const CANCELLED = -constants.errno.ECANCELED;

/** Carries the stack's writes through the hop to the real socket, a slice a turn. */
export class Sender {
  /** Called when the hop has seen all that the stack has written so far. */
  onDrained: (() => void) | undefined;

  readonly #transport: Conduit;
  /** The streams whose END_STREAM is to go with the stack's next write. */
  readonly #ending: number[] = [];
  readonly #copies = new WriteCopies();
  #write: object | undefined;
  #shutdown: object | undefined;
  #isDrained = true;
  #awaitsSocket = false;

  constructor(transport: Conduit) {
    this.#transport = transport;
    transport.handle.onwrite = (request, chunks) => this.#onWrite(request, chunks);
    transport.handle.onshutdown = (request) => {
      this.#shutdown = request;
      transport.schedule();
      return 0;
    };
    ignoreLostWrites(transport.real);
    for (const event of ["drain", "finish", "close"]) transport.real.on(event, this.#unblock);
  }

  /** Whether the peer's reading, or not reading, is what holds up our output. */
  get isBlocked(): boolean {
    return this.#awaitsSocket;
  }

  /** Ends a body whose last DATA is in the stack's next write at the latest. The hop drops the stack's own end. */
  endEarly(streamId: number): void {
    this.#ending.push(streamId);
  }

  /** Closes these streams now, as the stack would in a turn or two. The hop ends the bodies that are whole. */
  closeNow(streamIds: readonly number[]): void {
    if (streamIds.length === 0) return;
    for (const id of streamIds) this.#transport.hop.writeFromStack(controlFrame(Type.RST_STREAM, id, 0));
    this.#send();
  }

  takeTurn(): void {
    this.#send();
    this.settle();
    const { real, handle } = this.#transport;
    if (this.#shutdown === undefined || this.#write !== undefined || !this.#isDrained) return;
    const request = this.#shutdown;
    this.#shutdown = undefined;
    const finish = () => handle.finishShutdown(request, 0);
    if (real.writable) real.end(finish);
    else finish();
  }

  /**
   * Completes the stack's write if it has left. The sooner the better: while a write is in flight, Node reads
   * nothing, and a session that is destroyed then never sends its GOAWAY.
   */
  readonly settle = (): void => {
    if (this.#write !== undefined && isFeeding()) {
      this.#transport.schedule();
      return;
    }
    while (this.#write !== undefined && this.#isDrained && !this.#awaitsSocket && !this.#transport.isClosed) {
      const request = this.#write;
      this.#write = undefined;
      if (this.#shutdown !== undefined) this.#transport.schedule();
      // The session goes on with any input that it had put aside for the write.
      const { handle, tap } = this.#transport;
      if (tap) tap.feed(() => handle.finishWrite(request, 0));
      else handle.finishWrite(request, 0);
    }
  };

  cancel(): void {
    const { handle } = this.#transport;
    if (this.#write !== undefined) handle.finishWrite(this.#write, CANCELLED);
    if (this.#shutdown !== undefined) handle.finishShutdown(this.#shutdown, CANCELLED);
    this.#write = undefined;
    this.#shutdown = undefined;
  }

  #onWrite(request: object, chunks: Buffer[]): number {
    const { hop, tap } = this.#transport;
    for (const chunk of chunks) hop.writeFromStack(chunk);
    // Only node:http2 is known to write whole frames, of which the hop keeps nothing.
    if (tap) this.#copies.add(chunks);
    for (const id of this.#ending) hop.writeFromStack(frameHeader(Type.DATA, Flag.END_STREAM, id, 0));
    this.#ending.length = 0;
    this.#isDrained = false;
    this.#send();
    // As on a real socket that has room. Node orders resets and GOAWAYs differently around a write in flight.
    if (tap && this.#isDrained && !this.#awaitsSocket) return WRITTEN_AT_ONCE;
    this.#write = request;
    // The stack must not hear of the end of a write from within that write.
    process.nextTick(this.settle);
    return 0;
  }

  #send(): void {
    const { hop, real, isClosed } = this.#transport;
    if (this.#awaitsSocket || isClosed) return;
    const bytes = hop.readForPeer();
    if (bytes !== undefined && bytes.length > 0 && real.writable) {
      this.#awaitsSocket = !real.write(bytes) && real.writableLength > 0;
      if (this.#awaitsSocket) this.#transport.regulate();
    }
    if (bytes !== undefined) this.#copies.spare(bytes);
    this.#isDrained = !hop.hasMoreForPeer;
    if (this.#isDrained) {
      this.#copies.free();
      this.onDrained?.();
    } else this.#transport.schedule();
  }

  readonly #unblock = (): void => {
    if (!this.#awaitsSocket) return;
    this.#awaitsSocket = false;
    process.nextTick(this.settle);
    this.#transport.schedule();
  };
}

type Done = (error?: NodeJS.ErrnoException | null) => void;

/**
 * Node's sessions ignore a write that fails because the peer has hung up, and learn the rest by reading on: the
 * peer's last frames may hold a GOAWAY that makes it no error at all. A socket would destroy itself, unread.
 */
function ignoreLostWrites(real: Duplex): void {
  const { _write: write, _writev: writev } = real;
  const excuse =
    (done: Done): Done =>
    (error) =>
      done(error?.syscall === "write" ? null : error);
  real._write = (chunk, encoding, done) => write.call(real, chunk, encoding, excuse(done));
  if (writev) real._writev = (chunks, done) => writev.call(real, chunks, excuse(done));
}
