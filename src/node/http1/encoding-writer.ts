import type { BodyCompressor } from "../../body/encoder.js";
import { EMPTY } from "../../codec/bytes.js";
import { HopzipError, inputLost } from "../../codec/errors.js";
import { hold } from "../../codec/held-input.js";
import { Timer } from "../../coding/timer.js";
import { checkStatedLength } from "../../http/fields.js";
import type { Count } from "./transfer.js";

/** A few milliseconds of coding at the slowest level. Other connections get their turn after as much. */
export const SLICE = 64 * 1024;

export type Callback = (error?: Error | null) => void;

/** The message as Node made it, which takes the coded bytes. */
export interface Outlet {
  write(bytes: Uint8Array, callback?: Callback): boolean;
  end(bytes: Uint8Array): void;
  /** Tells the application that it may write again. */
  drain(): void;
  fail(error: Error): void;
  count: Count;
}

export interface WriterOptions {
  /** The Content-Length that the coding took the place of. */
  readonly declaredLength: number | undefined;
  readonly idleTimeout: number;
}

/**
 * Queues an application's writes and codes them in slices, as fast as the socket takes them.
 * What one tick wrote is flushed together, which is also when Node would have sent it.
 */
export class EncodingWriter {
  /** Whether the application was told to wait, and awaits its 'drain'. */
  needsDrain = false;
  isEnded = false;
  queuedBytes = 0;
  readonly #encoder: BodyCompressor;
  readonly #outlet: Outlet;
  readonly #idleTimer: Timer;
  readonly #declaredLength: number | undefined;
  readonly #queue: Uint8Array[] = [];
  #callbacks: Callback[] = [];
  #length = 0;
  #bytesThisTurn = 0;
  #state: "idle" | "scheduled" | "blocked" | "closed" = "idle";

  constructor(encoder: BodyCompressor, outlet: Outlet, { declaredLength, idleTimeout }: WriterOptions) {
    this.#encoder = encoder;
    this.#outlet = outlet;
    this.#declaredLength = declaredLength;
    this.#idleTimer = new Timer(idleTimeout, () => this.#rest());
    this.#idleTimer.start();
  }

  get isClosed(): boolean {
    return this.#state === "closed";
  }

  write(bytes: Uint8Array, callback?: Callback): boolean {
    this.#enqueue(bytes);
    if (callback) this.#callbacks.push(callback);
    if (this.#state === "idle") {
      this.#state = "scheduled";
      process.nextTick(() => this.#resume("scheduled"));
    }
    this.needsDrain ||= this.queuedBytes >= SLICE;
    return !this.needsDrain;
  }

  end(bytes: Uint8Array): void {
    this.#enqueue(bytes);
    this.isEnded = true;
    this.needsDrain = false;
    this.#resume(this.#state === "scheduled" ? "scheduled" : "idle");
  }

  /** Frees the encoder, and fails the writes that were still waiting. */
  close(error?: Error): void {
    this.#state = "closed";
    this.#idleTimer.stop();
    this.#encoder.dispose();
    this.#queue.length = 0;
    this.queuedBytes = 0;
    for (const callback of this.#callbacks.splice(0)) {
      process.nextTick(
        callback,
        error ?? new HopzipError("CLOSED", "the connection closed before this write"),
      );
    }
  }

  #enqueue(bytes: Uint8Array): void {
    if (bytes.length > 0) this.#queue.push(hold(bytes));
    this.queuedBytes += bytes.length;
    this.#length += bytes.length;
  }

  #resume(from: "idle" | "scheduled" | "blocked"): void {
    if (this.#state !== from) return;
    this.#state = "idle";
    try {
      checkStatedLength(this.#length, this.#declaredLength, this.isEnded);
      while (
        this.#state === "idle" &&
        (this.#queue.length > 0 || this.#callbacks.length > 0 || this.isEnded)
      ) {
        this.#step();
      }
    } catch (error) {
      this.close(error as Error);
      this.#outlet.fail(error as Error);
    }
    if (!this.isClosed) this.#idleTimer.restart();
    if (this.#state === "idle" && this.needsDrain) {
      this.needsDrain = false;
      this.#outlet.drain();
    }
  }

  /** A quiet application and a peer that has stopped reading are both no reason to hold an encoder. */
  #rest(): void {
    const flushed = this.#encoder.releaseMemory();
    this.#outlet.count(0, flushed.length);
    if (flushed.length > 0) this.#outlet.write(flushed);
  }

  #step(): void {
    if (this.#bytesThisTurn >= SLICE) {
      this.#bytesThisTurn = 0;
      this.#state = "scheduled";
      setImmediate(() => this.#resume("scheduled"));
      return;
    }
    const slice = this.#takeSlice();
    const isLast = this.#queue.length === 0;
    // Without a flush at the end of each turn, the codec would save up several slices and code them in one.
    const step = isLast || this.#bytesThisTurn >= SLICE ? "flush" : "write";
    const coded = this.#encoder.encode(slice, isLast && this.isEnded ? "finish" : step);
    this.#outlet.count(slice.length, coded.length);

    const callbacks = isLast ? this.#callbacks.splice(0) : [];
    let isBlocking = false;
    const written: Callback = (error) => {
      for (const callback of callbacks) callback(error);
      // Not on 'drain': Node stops passing that to a request once its response is complete.
      if (isBlocking) this.#resume("blocked");
    };
    if (isLast && this.isEnded) {
      this.close();
      if (callbacks.length > 0) this.#outlet.write(coded, written);
      this.#outlet.end(callbacks.length > 0 ? EMPTY : coded);
    } else if ((isLast || coded.length > 0) && !this.#outlet.write(coded, written)) {
      isBlocking = true;
      this.#state = "blocked";
    }
  }

  #takeSlice(): Uint8Array {
    let slice = this.#queue[0] ?? EMPTY;
    if (slice.length === 0 && this.#queue.length > 0) throw inputLost();
    if (slice.length > SLICE) {
      this.#queue[0] = slice.subarray(SLICE);
      slice = slice.subarray(0, SLICE);
    } else {
      this.#queue.shift();
    }
    this.queuedBytes -= slice.length;
    this.#bytesThisTurn += slice.length;
    return slice;
  }
}
