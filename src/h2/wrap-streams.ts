import type { Input } from "../codec/bytes.js";
import { HopzipError } from "../codec/errors.js";
import { QueueWatch } from "../codec/held-input.js";
import { Timer } from "../coding/timer.js";
import { onAbort } from "../web/on-abort.js";
import { LINGER_MS } from "./errors.js";
import { Hop } from "./hop.js";
import type { Link } from "./link.js";
import type { HopHost, HopOptions } from "./options.js";

/** The two halves of a connection, such as a `Deno.Conn` or a Cloudflare `Socket`. */
export interface SocketStreams {
  readonly readable: ReadableStream<Uint8Array>;
  readonly writable: WritableStream<Uint8Array>;
}

export interface WrappedStreams extends SocketStreams {
  readonly link: Link;
}

export type WrapStreamsOptions = HopOptions & Omit<HopHost, "onPending">;

const ignore = () => {};

/** Whoever gets a chunk may transfer its buffer, so that buffer must hold nothing that the hop still needs. */
function givenAway(bytes: Uint8Array): Uint8Array {
  return bytes.length === bytes.buffer.byteLength ? bytes : new Uint8Array(bytes);
}

/**
 * Runs the hop over a socket's web streams, and returns the streams to give an HTTP/2 stack in their place.
 * The hop cannot read headers, so it codes what it sends only with `secure: false`, `exchange` or
 * `codeCredentialed`.
 *
 * @example
 * const socket = await Deno.connect({ hostname: "127.0.0.1", port: 8080 });
 * const { readable, writable, link } = wrapStreams(socket, { role: "client", secure: false });
 */
export function wrapStreams(socket: SocketStreams, options: WrapStreamsOptions): WrappedStreams {
  if (typeof socket?.readable?.getReader !== "function" || typeof socket.writable?.getWriter !== "function") {
    throw new TypeError("the socket must have web streams as its readable and writable");
  }
  const { readable, writable, hop } = new StreamsTransport(socket, options);
  return { readable, writable, link: hop };
}

/** As with the socket itself, each half ends on its own, and an error or an abort ends both. */
class StreamsTransport {
  readonly hop: Hop;
  readonly readable: ReadableStream<Uint8Array>;
  readonly writable: WritableStream<Uint8Array>;

  readonly #fromPeer: ReadableStreamDefaultReader<Uint8Array>;
  readonly #toPeer: WritableStreamDefaultWriter<Uint8Array>;
  readonly #linger = new Timer(LINGER_MS, () => this.#destroy(this.hop.error));
  readonly #queued = new QueueWatch();
  #fromStack!: WritableStreamDefaultController;
  #peer: "idle" | "reading" | "ended" = "idle";
  #isReadOver = false;
  #isWriteOver = false;
  #destroyed: { reason: unknown } | undefined;
  #sending: Promise<void> | undefined;
  #wakeReader = ignore;
  #wakeWriter = ignore;

  constructor(socket: SocketStreams, options: WrapStreamsOptions) {
    this.hop = new Hop({ ...options, onPending: () => queueMicrotask(() => this.#onPending()) });
    this.#fromPeer = socket.readable.getReader();
    this.#toPeer = socket.writable.getWriter();
    this.readable = new ReadableStream(
      {
        pull: (controller) => this.#receive(controller),
        cancel: (reason) => {
          this.#endRead();
          return this.#fromPeer.cancel(reason).catch(ignore);
        },
      },
      { highWaterMark: 0 },
    );
    this.writable = new WritableStream(
      {
        start: (controller) => {
          this.#fromStack = controller;
          onAbort(controller, (reason) => queueMicrotask(() => this.#destroy(reason)));
        },
        write: (chunk) => this.#write(chunk).catch((error) => this.#rethrow(error)),
        close: () => this.#endWrite().catch((error) => this.#rethrow(error)),
        abort: (reason) => this.#destroy(reason),
      },
      this.#queued.strategy,
    );
  }

  /** The socket is read only while the stack waits, and the hop has nothing left to decode. */
  async #receive(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    while (!this.#isReadOver) {
      const bytes = this.hop.readForStack();
      if (bytes?.length) return controller.enqueue(givenAway(bytes));
      if (bytes) continue;
      const failure = this.#destroyed ?? (this.hop.error && { reason: this.hop.error });
      if (failure) throw failure.reason;
      if (this.#peer === "ended") {
        if (this.hop.backlog > 0)
          this.#rethrow(new HopzipError("TRUNCATED", "the peer closed within a frame"));
        this.#endRead();
        return controller.close();
      }
      if (this.#peer === "idle") this.#readSocket().catch((error) => this.#destroy(error));
      await new Promise<void>((resolve) => {
        this.#wakeReader = resolve;
      });
    }
  }

  async #readSocket(): Promise<void> {
    this.#peer = "reading";
    const result = await this.#fromPeer.read();
    this.#peer = result.done ? "ended" : "idle";
    if (!result.done) this.hop.writeFromPeer(result.value);
    this.#wakeReader();
  }

  async #write(chunk: Input): Promise<void> {
    if (this.hop.error) throw this.hop.error;
    // A copy, because the hop keeps half a frame beyond this write, and the stack may then reuse its buffer.
    this.hop.writeFromStack(new Uint8Array(this.#queued.take(chunk)));
    await this.#flush();
  }

  /** Resolves when the socket has taken all that the hop has for the peer. */
  async #flush(): Promise<void> {
    this.#sending ??= this.#send();
    await this.#sending;
    if (this.#destroyed) throw this.#destroyed.reason;
  }

  async #send(): Promise<void> {
    // Lets #flush store this promise before the end of this method clears it.
    await undefined;
    for (let bytes = this.hop.readForPeer(); bytes && !this.#destroyed; bytes = this.hop.readForPeer()) {
      if (bytes.length === 0 || this.#isWriteOver) continue;
      await new Promise<void>((resolve, reject) => {
        this.#wakeWriter = resolve;
        this.#toPeer.write(givenAway(bytes)).then(resolve, reject);
      });
    }
    this.#sending = undefined;
  }

  #onPending(): void {
    this.#wakeReader();
    if (this.#destroyed) return;
    const { error } = this.hop;
    if (error) this.#linger.start();
    const sent = error ? this.#endWrite().then(() => this.#destroy(error)) : this.#flush();
    sent.catch((cause) => this.#destroy(error ?? cause));
  }

  #endRead(): void {
    this.#isReadOver = true;
    this.#wakeReader();
    if (this.#isWriteOver) this.hop.close();
  }

  async #endWrite(): Promise<void> {
    await this.#flush();
    if (this.#isWriteOver) return;
    this.#isWriteOver = true;
    if (this.#isReadOver) this.hop.close();
    await this.#toPeer.close();
  }

  #rethrow(error: unknown): never {
    // After a protocol error the socket stays, until the GOAWAY is out.
    if (!this.hop.error) this.#destroy(error);
    throw error;
  }

  #destroy(reason: unknown): void {
    if (this.#destroyed) return;
    this.#destroyed = { reason };
    this.hop.close();
    this.#linger.stop();
    this.#fromPeer.cancel(reason).catch(ignore);
    this.#toPeer.abort(reason).catch(ignore);
    this.#fromStack.error(reason);
    this.#wakeReader();
    this.#wakeWriter();
  }
}
