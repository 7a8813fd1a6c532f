import { constants } from "node:os";
import { HopError } from "../../h2/errors.js";
import { SendWatchdog } from "./send-watchdog.js";
import type { Transport } from "./transport.js";

const CANCELLED = -constants.errno.ECANCELED;

/** Carries the stack's writes through the hop to the real socket, a slice a turn. */
export class Sender {
  /** Called when the hop has seen all that the stack has written so far. */
  onDrained: (() => void) | undefined;

  readonly #transport: Transport;
  readonly #watchdog: SendWatchdog;
  #write: object | undefined;
  #shutdown: object | undefined;
  #isDrained = true;
  #awaitsSocket = false;

  constructor(transport: Transport, sendTimeout: number) {
    this.#transport = transport;
    this.#watchdog = new SendWatchdog(transport.real, sendTimeout, () => {
      transport.socket.destroy(
        new HopError("PEER_STALLED", `the socket took none of our output for ${sendTimeout} ms`),
      );
    });
    transport.handle.onwrite = (request, chunks) => {
      this.#write = request;
      const { hop } = transport;
      // Plain frames leave as one span if they are joined. Bodies that get coded need no such copy, and V8
      // answers that many large buffers with full collections.
      if (chunks.length > 1 && hop.sent.codings.length === 0) hop.writeFromStack(Buffer.concat(chunks));
      else for (const chunk of chunks) hop.writeFromStack(chunk);
      this.#isDrained = false;
      this.#send();
      // The stack must not hear of the end of a write from within that write.
      process.nextTick(this.settle);
      return 0;
    };
    transport.handle.onshutdown = (request) => {
      this.#shutdown = request;
      transport.schedule();
      return 0;
    };
    for (const event of ["drain", "finish", "close"]) transport.real.on(event, this.#unblock);
  }

  /** Whether the hop has seen all that it ever will of what the stack has written. */
  get isDrained(): boolean {
    return this.#isDrained || this.#transport.isClosed;
  }

  /** Whether the peer's reading, or not reading, is what holds up our output. */
  get isBlocked(): boolean {
    return this.#awaitsSocket;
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
    while (this.#write !== undefined && this.#isDrained && !this.#awaitsSocket && !this.#transport.isClosed) {
      const request = this.#write;
      this.#write = undefined;
      if (this.#shutdown !== undefined) this.#transport.schedule();
      this.#transport.handle.finishWrite(request, 0);
    }
  };

  cancel(): void {
    const { handle } = this.#transport;
    if (this.#write !== undefined) handle.finishWrite(this.#write, CANCELLED);
    if (this.#shutdown !== undefined) handle.finishShutdown(this.#shutdown, CANCELLED);
    this.#write = undefined;
    this.#shutdown = undefined;
    this.onDrained?.();
  }

  #send(): void {
    const { hop, real, isClosed } = this.#transport;
    if (this.#awaitsSocket || isClosed) return;
    const bytes = hop.readForPeer();
    if (bytes !== undefined && bytes.length > 0 && real.writable) {
      this.#awaitsSocket = !real.write(bytes) && real.writableLength > 0;
      if (this.#awaitsSocket) {
        this.#watchdog.start();
        this.#transport.receiver.regulate();
      }
    }
    this.#isDrained = !hop.hasMoreForPeer;
    if (this.#isDrained) this.onDrained?.();
    else this.#transport.schedule();
  }

  readonly #unblock = (): void => {
    if (!this.#awaitsSocket) return;
    this.#awaitsSocket = false;
    this.#watchdog.stop();
    process.nextTick(this.settle);
    this.#transport.schedule();
  };
}
