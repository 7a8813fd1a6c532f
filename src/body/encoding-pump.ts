// The one loop that paces an encoder outside `Hop`. It does no I/O: an adapter feeds it a body, and is its sink.
//
// Input waits in a queue, uncopied, and is compressed a slice at a time, as fast as the sink takes the output. After a
// slice's worth of work the event loop gets a turn. Writes that arrive together share one flush.
import { EMPTY } from "../codec/bytes.js";
import { HopzipError, inputLost } from "../codec/errors.js";
import { hold } from "../codec/held-input.js";
import { Timer } from "../coding/timer.js";
import { checkStatedLength } from "../http/fields.js";
import type { BodyEncoder, EncodeStep } from "./encoder.js";
import { nextTurn, TurnBudget } from "./turns.js";

/** About a millisecond of work at the default levels. */
export const SLICE_LENGTH = 128 * 1024;

/** Milliseconds of silence after which a source counts as live, and its encoder may hold nothing back. */
const MAX_HOLD = 50;

export type WriteCallback = (error?: Error | null) => void;

export interface EncodingSink {
  /**
   * Answers `false` to stop the pump until its `resume`. `written` stands for the callbacks of the writes that these
   * bytes complete, and the sink must call it. With one, `bytes` may be empty.
   */
  write(bytes: Uint8Array, written: WriteCallback | undefined): boolean;
  /** As `write`, for the last bytes. The pump is closed by then. */
  end(bytes: Uint8Array, written: WriteCallback | undefined): void;
  /** A write was told to wait, and the source may now go on. */
  drain(): void;
  /** The body cannot be completed, and must not end cleanly. The pump is closed by then. */
  fail(error: Error): void;
  count?(plainLength: number, compressedLength: number): void;
}

export interface EncodingPumpOptions {
  /**
   * For a live body: calls back when the writes that come together have come, as `process.nextTick` does. They are then
   * flushed. Without it, each write is compressed at once, and only `flush` flushes.
   */
  readonly afterWrites?: ((task: () => void) => void) | undefined;
  /** The Content-Length that compression took away. A body that disagrees with it fails. */
  readonly statedLength?: number | undefined;
  /** Milliseconds without work after which the encoder gives its memory back. */
  readonly idleTimeout?: number | undefined;
}

interface QueuedWrite {
  bytes: Uint8Array;
  /** What is left of it. If `bytes` has fewer, its buffer was transferred or shrunk. */
  length: number;
  readonly isFlush: boolean;
  readonly callback: WriteCallback | undefined;
}

export class EncodingPump {
  readonly #encoder: BodyEncoder;
  readonly #sink: EncodingSink;
  readonly #options: EncodingPumpOptions;
  #idleTimer: Timer | undefined;
  #holdTimer: Timer | undefined;
  #queue: QueuedWrite[] = [];
  #next = 0;
  #queuedBytes = 0;
  #bodyLength = 0;
  readonly #turn = new TurnBudget(SLICE_LENGTH, () => this.#run());
  /** Of writes that the encoder has taken, and whose output the sink has yet to get. */
  #callbacks: WriteCallback[] = [];
  #needsDrain = false;
  #isEnded = false;
  #isClosed = false;
  #isRunning = false;
  #isBlocked = false;
  #isGathering = false;

  constructor(encoder: BodyEncoder, sink: EncodingSink, options: EncodingPumpOptions = {}) {
    this.#encoder = encoder;
    this.#sink = sink;
    this.#options = options;
    this.#restartIdleTimer();
  }

  get queuedBytes(): number {
    return this.#queuedBytes;
  }

  /** Whether a write was told to wait, and the sink's `drain` is still to come. */
  get needsDrain(): boolean {
    return this.#needsDrain;
  }

  /** Whether the source has ended the body. The sink may not have all of it yet. */
  get isEnded(): boolean {
    return this.#isEnded;
  }

  /** Whether the sink has had the end, or will get nothing more. */
  get isClosed(): boolean {
    return this.#isClosed;
  }

  /** Answers `false` if the source should wait for `drain`. `bytes` must stay unchanged until the callback. */
  write(bytes: Uint8Array, callback?: WriteCallback): boolean {
    this.#enqueue(bytes, false, callback);
    const { afterWrites } = this.#options;
    if (!afterWrites) {
      this.#run();
    } else if (!this.#isGathering) {
      this.#isGathering = true;
      afterWrites(() => {
        this.#isGathering = false;
        this.#run();
      });
    }
    return this.#hasRoom();
  }

  /** As `write`, but starts at once, and makes all input so far decodable. */
  flush(bytes: Uint8Array = EMPTY, callback?: WriteCallback): boolean {
    this.#enqueue(bytes, true, callback);
    this.#run();
    return this.#hasRoom();
  }

  /** If at most one slice is left and the sink has room, the sink gets the end within this call. */
  end(bytes: Uint8Array = EMPTY, callback?: WriteCallback): void {
    this.#enqueue(bytes, false, callback);
    this.#isEnded = true;
    this.#needsDrain = false;
    this.#run();
  }

  /** The sink has room again. */
  resume(): void {
    if (!this.#isBlocked) return;
    this.#isBlocked = false;
    this.#run();
  }

  /** Hands the sink all that is queued within this call, room or not: for a sink that is about to close. */
  emptyQueue(): void {
    this.#run(true);
    this.#endHold(true);
  }

  /** Frees the encoder, and fails the writes that were still waiting. */
  close(error?: Error): void {
    const waiting = this.#queue.slice(this.#next).map(({ callback }) => callback);
    const callbacks = [...this.#callbacks.splice(0), ...waiting];
    this.#release();
    for (const callback of callbacks) {
      if (!callback) continue;
      const reason = error ?? new HopzipError("CLOSED", "the connection closed before this write");
      queueMicrotask(() => callback(reason));
    }
  }

  #enqueue(given: Uint8Array, isFlush: boolean, callback: WriteCallback | undefined): void {
    if (this.#isEnded || this.#isClosed) {
      if (callback) queueMicrotask(() => callback(new HopzipError("CLOSED", "the body is over")));
      return;
    }
    const bytes = hold(given);
    this.#queue.push({ bytes, length: bytes.length, isFlush, callback });
    this.#queuedBytes += bytes.length;
    this.#bodyLength += bytes.length;
  }

  #hasRoom(): boolean {
    if (this.#isEnded || this.#isClosed) return false;
    this.#needsDrain ||= this.#isBlocked || this.#queuedBytes >= SLICE_LENGTH / 2;
    return !this.#needsDrain;
  }

  #run(isForced = false): void {
    if (this.#isRunning || this.#isClosed) return;
    this.#isRunning = true;
    try {
      while (this.#next < this.#queue.length && (isForced || this.#mayStep())) this.#step();
    } finally {
      this.#isRunning = false;
    }
    if (this.#isClosed) return;
    this.#restartIdleTimer();
    if (this.#encoder.isHolding) this.#restartHoldTimer();
    if (this.#needsDrain && !this.#isBlocked && this.#queue.length === 0) {
      this.#needsDrain = false;
      this.#sink.drain();
    }
  }

  #mayStep(): boolean {
    return !this.#isBlocked && this.#turn.mayWork();
  }

  #step(): void {
    const write = this.#queue[this.#next] as QueuedWrite;
    let slice: Uint8Array;
    let output: Uint8Array;
    let step: EncodeStep;
    try {
      checkStatedLength(this.#bodyLength, this.#options.statedLength, this.#isEnded);
      slice = this.#takeSlice(write);
      step = this.#stepAfter(write);
      output = this.#encoder.encode(slice, step);
    } catch (error) {
      this.#fail(error as Error);
      return;
    }
    this.#sink.count?.(slice.length, output.length);
    if (this.#encoder.hasBacklog) {
      this.#repeatStep(step === "flush");
      step = "write";
    }
    if (step === "finish") {
      const written = this.#takeCallbacks();
      this.#release();
      this.#sink.end(output, written);
      return;
    }
    const written = step === "flush" || this.#queue.length === 0 ? this.#takeCallbacks() : undefined;
    if (output.length > 0 || written) this.#send(output, written);
  }

  #takeSlice(write: QueuedWrite): Uint8Array {
    const { bytes, length } = write;
    if (bytes.length < length) throw inputLost();
    const slice = length > SLICE_LENGTH ? bytes.subarray(0, SLICE_LENGTH) : bytes;
    write.length -= slice.length;
    write.bytes = write.length > 0 ? bytes.subarray(SLICE_LENGTH) : EMPTY;
    this.#queuedBytes -= slice.length;
    this.#turn.spend(slice.length);
    if (write.length > 0) return slice;
    if (write.callback) this.#callbacks.push(write.callback);
    if (++this.#next === this.#queue.length) {
      this.#queue = [];
      this.#next = 0;
    }
    return slice;
  }

  #stepAfter({ length, isFlush }: QueuedWrite): EncodeStep {
    const isLast = this.#queue.length === 0;
    if (isLast && this.#isEnded) return "finish";
    return (isFlush && length === 0) || (isLast && this.#options.afterWrites) ? "flush" : "write";
  }

  #repeatStep(isFlush: boolean): void {
    this.#queue.splice(this.#next, 0, { bytes: EMPTY, length: 0, isFlush, callback: undefined });
    this.#turn.spend(SLICE_LENGTH);
  }

  #send(output: Uint8Array, written?: WriteCallback): void {
    // Set first, because the sink may resume from within its `write`.
    this.#isBlocked = true;
    if (this.#sink.write(output, written)) this.#isBlocked = false;
  }

  #takeCallbacks(): WriteCallback | undefined {
    if (this.#callbacks.length === 0) return undefined;
    const callbacks = this.#callbacks;
    this.#callbacks = [];
    return (error) => {
      for (const callback of callbacks) callback(error);
    };
  }

  #restartIdleTimer(): void {
    const { idleTimeout } = this.#options;
    if (idleTimeout === undefined) return;
    this.#idleTimer ??= new Timer(idleTimeout, () => this.#releaseMemory());
    this.#idleTimer.restart();
  }

  #restartHoldTimer(): void {
    this.#holdTimer ??= new Timer(MAX_HOLD, () => {
      // On a busy event loop, timers run before the I/O that has long been ready.
      const length = this.#bodyLength;
      nextTurn(() => length === this.#bodyLength && this.#endHold(false));
    });
    this.#holdTimer.restart();
  }

  #endHold(isForced: boolean): void {
    if (this.#isClosed || !this.#encoder.isHolding) return;
    this.#encoder.releaseMemory?.();
    this.#repeatStep(true);
    this.#run(isForced);
  }

  /** A quiet source and a peer that has stopped reading are both no reason to hold an encoder's memory. */
  #releaseMemory(): void {
    if (this.#encoder.isHolding) return;
    const flushed = this.#encoder.releaseMemory?.() ?? EMPTY;
    if (flushed.length === 0) return;
    this.#sink.count?.(0, flushed.length);
    this.#send(flushed);
  }

  #fail(error: Error): void {
    this.close(error);
    this.#sink.fail(error);
  }

  #release(): void {
    this.#isClosed = true;
    this.#needsDrain = false;
    this.#idleTimer?.stop();
    this.#holdTimer?.stop();
    this.#encoder.dispose();
    this.#queue = [];
    this.#next = this.#queuedBytes = 0;
  }
}
