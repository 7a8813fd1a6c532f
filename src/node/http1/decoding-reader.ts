import type { IncomingMessage } from "node:http";
import type { BodyDecompressor } from "../../body/decoder.js";
import { holdPeerEnd } from "./peer-end.js";
import { onSocketClose } from "./socket-close.js";
import type { Count } from "./transfer.js";

/** A step makes at most 64 KiB, so these take about a millisecond before other connections get their turn. */
const STEPS_PER_TURN = 8;

/**
 * Stands between Node's parser, which calls `message.push`, and the message's own buffer. The application keeps
 * the object that it knows, with its socket, trailers and events.
 */
export class DecodingReader {
  readonly #message: IncomingMessage & { _dumped?: boolean };
  readonly #decoder: BodyDecompressor;
  readonly #count: Count;
  readonly #onFault: (error: Error) => void;
  readonly #deliver: (piece: Uint8Array | null) => boolean;
  readonly #readSocket: () => void;
  /** What the parser has handed over and we have not begun. `null` is the body's end. */
  readonly #backlog: (Uint8Array | null)[] = [];
  #pieces: Iterator<Uint8Array> | undefined;
  #state: "reading" | "finishing" | "done" = "reading";
  #hasReader = false;
  #isWanted = true;
  #isPumping = false;
  #steps = 0;
  #releasePeerEnd: (() => void) | undefined;

  constructor(
    message: IncomingMessage,
    decoder: BodyDecompressor,
    count: Count,
    onFault: (error: Error) => void,
  ) {
    this.#message = message;
    this.#decoder = decoder;
    this.#count = count;
    this.#onFault = onFault;
    this.#deliver = message.push.bind(message);
    this.#readSocket = message._read.bind(message, 0);
    message.push = (chunk: Uint8Array | null) => this.#accept(chunk);
    message._read = () => {
      // Node's own _read restarts the socket, so it waits for an empty backlog. The first call is the exception,
      // because it also tells Node that this body has a reader.
      if (!this.#hasReader) this.#readSocket();
      this.#hasReader = true;
      this.#isWanted = true;
      this.#pump();
    };

    // A request that was answered before its end gets no 'close' of its own when the client leaves.
    const unwatch = onSocketClose(message.socket, () => {
      if (!message.complete) this.#stop();
    });
    message.once("close", () => {
      unwatch();
      this.#stop();
    });
  }

  get #isDone(): boolean {
    return this.#state === "done";
  }

  /** Answers `false` to make the parser pause the socket. */
  #accept(chunk: Uint8Array | null): boolean {
    if (this.#state !== "reading") return true;
    this.#backlog.push(chunk);
    this.#pump();
    // Behind a plain body that is unread, a client's FIN would still be waiting in the socket.
    if (chunk === null && this.#message.method && !this.#isDone)
      this.#releasePeerEnd ??= holdPeerEnd(this.#message.socket);
    return this.#pieces === undefined && this.#backlog.length === 0;
  }

  #pump(): void {
    if (this.#isPumping) return;
    this.#isPumping = true;
    while (this.#isWanted && !this.#isDone) {
      if (++this.#steps > STEPS_PER_TURN) {
        setImmediate(() => {
          this.#steps = 0;
          this.#isPumping = false;
          this.#pump();
        });
        return;
      }
      const piece = this.#nextPiece();
      if (piece === undefined) break;
      if (piece === null) {
        this.#stop();
        this.#deliver(null);
      } else if (piece.length > 0) {
        this.#count(piece.length, 0);
        this.#isWanted = false;
        // A reader may ask for more from inside this call.
        if (this.#deliver(piece)) this.#isWanted = true;
      }
    }
    this.#isPumping = false;
  }

  /** The next piece, `null` at the end, or `undefined` when there is none for now. */
  #nextPiece(): Uint8Array | null | undefined {
    // Node drops the rest of a body that nobody reads, so what we hold can no longer be completed.
    if (this.#message._dumped) return this.#skipToEnd();
    try {
      for (;;) {
        const step = this.#pieces?.next();
        if (step && !step.done) return step.value;
        this.#pieces = undefined;
        if (this.#state === "finishing") return null;
        const chunk = this.#backlog.shift();
        if (chunk === undefined) break;
        if (chunk === null) this.#state = "finishing";
        else this.#count(0, chunk.length);
        this.#pieces = chunk === null ? this.#decoder.finish() : this.#decoder.write(chunk);
      }
      if (this.#hasReader) this.#readSocket();
    } catch (error) {
      this.#stop();
      this.#message.complete = false;
      this.#onFault(error as Error);
    }
    return undefined;
  }

  #skipToEnd(): null | undefined {
    this.#decoder.dispose();
    this.#readSocket();
    return this.#message.complete ? null : undefined;
  }

  #stop(): void {
    this.#state = "done";
    this.#backlog.length = 0;
    this.#pieces = undefined;
    this.#decoder.dispose();
    this.#releasePeerEnd?.();
    this.#releasePeerEnd = undefined;
  }
}
