// Carries the stack's writes through the hop to the real socket. The stack has one write at a time, and it is in one
// of these states:
//
// - Done at once. The hop compresses all of it in one slice, and the socket takes the output. Most writes are.
// - Being compressed (`#write`, and not `#isDrained`). The hop does one more slice in each turn of the event loop.
// - Blocked (`#write` and `#awaitsSocket`). The socket's buffer is full, and nothing happens until `drain`.
// - Sent (`#write`, and neither of those). `completeWrite` tells the stack, as soon as no session is in a read.
//
// The hop also has frames of its own, so it can be undrained or blocked with no write. A shutdown waits for both.
import type { Socket } from "node:net";
import { constants } from "node:os";
import type { Duplex } from "node:stream";
import { MessageChannel, type MessagePort } from "node:worker_threads";
import { Timer } from "../../coding/timer.js";
import { HopError } from "../../h2/errors.js";
import { controlFrame, Flag, frameHeader, Type } from "../../h2/frames.js";
import type { Hop } from "../../h2/hop.js";
import { isFeeding, type SessionTap } from "../internals/http2/session.js";
import {
  ignoreLostWrites,
  type SocketHandle,
  sendProgress,
  WRITTEN_AT_ONCE,
} from "../internals/http2/socket.js";

const CANCELLED = -constants.errno.ECANCELED;
/** A smaller copy costs less to leave to the collector. */
const MIN_FREED_LENGTH = 2048;
/** Progress within one write raises no event, so it is looked for. A stall is seen at most a quarter late. */
const LOOKS_PER_TIMEOUT = 4;

/** What the two directions of a transport share. */
export interface Channel {
  readonly hop: Hop;
  readonly real: Duplex;
  /** The stand-in that the stack has, and the handle through which it reads and writes. */
  readonly socket: Socket;
  readonly handle: SocketHandle;
  /** Present when the stack is node:http2. */
  readonly tap: SessionTap | undefined;
  readonly isClosed: boolean;
  /** Goes on in the next turn of the event loop, so that other connections have theirs. */
  schedule(): void;
  /** Pauses or resumes the real socket. */
  regulate(): void;
}

export class Sender {
  /** Called when the hop has seen all that the stack has written so far. */
  onDrained: (() => void) | undefined;

  readonly #transport: Channel;
  /** The streams whose END_STREAM is to go with the stack's next write. */
  readonly #ending: number[] = [];
  /** The buffers of the write that the hop is reading, to be freed afterwards. */
  #copies: ArrayBuffer[] = [];
  #write: object | undefined;
  #shutdown: object | undefined;
  #isDrained = true;
  #awaitsSocket = false;

  constructor(transport: Channel) {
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
    this.completeWrite();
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
  readonly completeWrite = (): void => {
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
    for (const chunk of chunks) {
      hop.writeFromStack(chunk);
      // Only node:http2 is known to write whole frames, of which the hop keeps nothing.
      const isFreed = tap && chunk.length >= MIN_FREED_LENGTH && chunk.length === chunk.buffer.byteLength;
      if (isFreed) this.#copies.push(chunk.buffer as ArrayBuffer);
    }
    for (const id of this.#ending) hop.writeFromStack(frameHeader(Type.DATA, Flag.END_STREAM, id, 0));
    this.#ending.length = 0;
    this.#isDrained = false;
    this.#send();
    // As on a real socket that has room. Node orders resets and GOAWAYs differently around a write in flight.
    if (tap && this.#isDrained && !this.#awaitsSocket) return WRITTEN_AT_ONCE;
    this.#write = request;
    // The stack must not hear of the end of a write from within that write.
    process.nextTick(this.completeWrite);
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
    // The hop passes a lone frame on where it lies, and the socket may need that for longer.
    if (bytes && this.#copies.length > 0) this.#copies = this.#copies.filter((copy) => copy !== bytes.buffer);
    this.#isDrained = !hop.hasMoreForPeer;
    if (this.#isDrained) {
      if (this.#copies.length > 0) free(this.#copies.splice(0));
      this.onDrained?.();
    } else this.#transport.schedule();
  }

  readonly #unblock = (): void => {
    if (!this.#awaitsSocket) return;
    this.#awaitsSocket = false;
    process.nextTick(this.completeWrite);
    this.#transport.schedule();
  };
}

let closedPort: MessagePort | undefined;

/**
 * Node copies each write into new buffers on its way to JavaScript. V8 counts their bytes towards its next full
 * collection, and a busy server would run several a second. Freed at once, their memory is reused while it is cached.
 */
function free(buffers: (ArrayBuffer & { transfer?(length: number): unknown })[]): void {
  if (buffers[0]?.transfer) for (const buffer of buffers) buffer.transfer?.(0);
  else {
    // Node 20 has no other way. A closed port drops whatever is transferred to it.
    closedPort ??= new MessageChannel().port1;
    closedPort.close();
    closedPort.postMessage(null, buffers);
  }
}

/** Calls back if the socket has output waiting, and takes none of it for `timeout` milliseconds. */
export function watchSending(socket: Duplex, timeout: number, onStall: (error: HopError) => void): void {
  let last: number | undefined;
  let stillLooks = 0;
  const timer = new Timer(timeout / LOOKS_PER_TIMEOUT, () => {
    const progress = sendProgress(socket);
    stillLooks = progress !== undefined && progress === last ? stillLooks + 1 : 0;
    last = progress;
    if (socket.destroyed) return;
    if (stillLooks < LOOKS_PER_TIMEOUT) timer.start();
    else onStall(new HopError("PEER_STALLED", `the socket took none of our output for ${timeout} ms`));
  });
  timer.start();
  socket.once("close", () => timer.stop());
}
