// The one loop that paces a decoder outside `Hop`. It does no I/O: an adapter feeds it a body, and is its sink.
//
// One compressed chunk can stand for a thousand plain ones, so backpressure has to stop the decoder, and not only the
// source. Pieces are made one at a time, while the sink has room, and the event loop gets a turn between batches.
import { EMPTY } from "../codec/bytes.js";
import { inputLost } from "../codec/errors.js";
import { hold } from "../codec/held-input.js";
import type { BodyDecoder } from "./decoder.js";
import { TurnBudget } from "./turns.js";

/** About a millisecond of work. */
const BYTES_PER_TURN = 512 * 1024;
/** An empty piece stands for a piece that an outer layer has decoded. */
const EMPTY_PIECE_COST = 64 * 1024;

export interface DecodingSink {
  /** Answers `false` to stop the pump until its `resume`. */
  write(piece: Uint8Array): boolean;
  /** The body was whole and sound. The pump is closed by then. */
  end(): void;
  /** A write was told to wait, and all input is now decoded. */
  drain(): void;
  /** Comes after the last sound piece. The pump is closed by then. */
  fail(error: Error): void;
}

export class DecodingPump {
  readonly #decoder: BodyDecoder;
  readonly #sink: DecodingSink;
  /** Input that the decoder has yet to see. `null` is the body's end. */
  #queue: (Uint8Array | null)[] = [];
  #pieces: Iterator<Uint8Array> | undefined;
  readonly #turn = new TurnBudget(BYTES_PER_TURN, () => this.#run());
  #needsDrain = false;
  #isFinishing = false;
  #isClosed = false;
  #isRunning = false;
  #isBlocked = false;

  constructor(decoder: BodyDecoder, sink: DecodingSink) {
    this.#decoder = decoder;
    this.#sink = sink;
  }

  /** Whether the sink has had the end, or will get nothing more. */
  get isClosed(): boolean {
    return this.#isClosed;
  }

  /** Answers `false` if the source should wait for `drain`. `bytes` must stay unchanged until then. */
  write(bytes: Uint8Array): boolean {
    if (this.#isClosed) return false;
    if (bytes.length > 0) this.#queue.push(hold(bytes));
    this.#run();
    this.#needsDrain = !this.#isClosed && !this.#wantsInput();
    return !this.#isClosed && !this.#needsDrain;
  }

  end(): void {
    if (this.#isClosed) return;
    this.#queue.push(null);
    this.#needsDrain = false;
    this.#run();
  }

  /** Stops the pump, as the sink's `false` does. */
  pause(): void {
    this.#isBlocked = true;
  }

  /** The sink has room again. */
  resume(): void {
    this.#isBlocked = false;
    this.#run();
  }

  /** Frees the decoder, and drops what it has not decoded. */
  close(): void {
    this.#isClosed = true;
    this.#queue = [];
    this.#pieces = undefined;
    this.#decoder.dispose();
  }

  #hasWork(): boolean {
    return this.#pieces !== undefined || this.#queue.length > 0;
  }

  #wantsInput(): boolean {
    return !this.#hasWork() && !this.#isBlocked;
  }

  #run(): void {
    if (this.#isRunning) return;
    this.#isRunning = true;
    try {
      while (this.#hasWork() && this.#mayStep()) this.#step();
    } finally {
      this.#isRunning = false;
    }
    if (this.#needsDrain && !this.#isClosed && this.#wantsInput()) {
      this.#needsDrain = false;
      this.#sink.drain();
    }
  }

  #mayStep(): boolean {
    return !this.#isBlocked && this.#turn.mayWork();
  }

  #step(): void {
    let piece: Uint8Array | undefined;
    try {
      piece = this.#nextPiece();
    } catch (error) {
      this.close();
      this.#sink.fail(error as Error);
      return;
    }
    if (piece) {
      this.#turn.spend(piece.length || EMPTY_PIECE_COST);
      if (piece.length > 0) this.#send(piece);
    } else if (this.#isFinishing) {
      this.close();
      this.#sink.end();
    }
  }

  /** `undefined` once the input in hand is used up. */
  #nextPiece(): Uint8Array | undefined {
    if (!this.#pieces) {
      const input = this.#queue.shift();
      // No input is empty when it is queued, so this one's buffer has been transferred or shrunk.
      if (input?.length === 0) throw inputLost();
      this.#isFinishing = !input;
      this.#turn.spend(input?.length ?? 0);
      this.#pieces = (input ? this.#decoder.write(input) : this.#decoder.finish())[Symbol.iterator]();
    }
    const { done, value = EMPTY } = this.#pieces.next();
    if (done) this.#pieces = undefined;
    return done ? undefined : value;
  }

  #send(piece: Uint8Array): void {
    // Set first, because the sink may resume from within its `write`.
    this.#isBlocked = true;
    if (this.#sink.write(piece)) this.#isBlocked = false;
  }
}
