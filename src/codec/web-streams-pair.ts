import { HopzipError } from "./errors.js";
import { QueueWatch } from "./held-input.js";

/** A synchronous codec whose output is made lazily, a bounded piece at a time. */
export interface PieceCodec {
  write(bytes: Uint8Array): Iterable<Uint8Array>;
  finish(): Iterable<Uint8Array>;
  dispose(): void;
}

type Piece = Uint8Array<ArrayBuffer>;

/** How far the codec may run ahead of the reader. A small body can be written and closed before it is read. */
const MAX_QUEUED = 64 * 1024;

/**
 * A codec as a pair of web streams. A TransformStream would not do: its backpressure acts only between
 * input chunks, and one chunk of compressed data can stand for a thousand times as much output.
 */
export class CodecPair {
  readonly readable: ReadableStream<Uint8Array<ArrayBuffer>>;
  readonly writable: WritableStream<ArrayBufferLike | ArrayBufferView>;

  readonly #codec: PieceCodec;
  #output!: ReadableStreamDefaultController<Piece>;
  #input!: WritableStreamDefaultController;
  /** Not the readable's own queue, which an error would discard with good bytes still in it. */
  #queue: Piece[] = [];
  #queuedBytes = 0;
  #isReaderWaiting = false;
  #resumeWriter: (() => void) | undefined;
  /** What the reader is told once the queue is empty. */
  #ending: (() => void) | undefined;
  #stopped: { reason: unknown } | undefined;

  constructor(codec: PieceCodec) {
    this.#codec = codec;
    this.readable = new ReadableStream<Piece>(
      {
        start: (controller) => {
          this.#output = controller;
        },
        pull: () => {
          this.#isReaderWaiting = true;
          this.#deliver();
        },
        cancel: (reason) => {
          this.#stop(reason);
          this.#input.error(reason);
        },
      },
      { highWaterMark: 0 },
    );
    const queued = new QueueWatch();
    this.writable = new WritableStream(
      {
        start: (controller) => {
          this.#input = controller;
          onAbort(controller, (reason) => this.#abort(reason));
        },
        write: (chunk) => this.#pump(() => codec.write(unshared(queued.take(chunk)))),
        close: async () => {
          await this.#pump(() => codec.finish());
          this.#end(() => this.#output.close());
        },
        abort: (reason) => this.#abort(reason),
      },
      queued.strategy,
    );
  }

  async #pump(pieces: () => Iterable<Uint8Array>): Promise<void> {
    try {
      for (const piece of pieces()) {
        if (piece.length === 0) continue;
        this.#queue.push(piece as Piece);
        this.#queuedBytes += piece.length;
        this.#deliver();
        if (this.#queuedBytes > MAX_QUEUED) await this.#room();
        if (this.#stopped) break;
      }
    } catch (cause) {
      const error = asTypeError(cause);
      this.#end(() => this.#output.error(error));
      throw error;
    }
    if (this.#stopped) throw this.#stopped.reason;
  }

  #room(): Promise<void> {
    return new Promise((resolve) => {
      this.#resumeWriter = resolve;
    });
  }

  #deliver(): void {
    const piece = this.#isReaderWaiting ? this.#queue.shift() : undefined;
    if (piece) {
      this.#isReaderWaiting = false;
      this.#queuedBytes -= piece.length;
      this.#output.enqueue(piece);
    }
    if (this.#queuedBytes <= MAX_QUEUED) this.#resumeWriter?.();
    if (this.#queue.length > 0 || this.#stopped) return;
    const ending = this.#ending;
    this.#ending = undefined;
    ending?.();
  }

  #end(ending: () => void): void {
    this.#codec.dispose();
    this.#ending = ending;
    this.#deliver();
  }

  #abort(reason: unknown): void {
    if (this.#stopped) return;
    this.#stop(reason);
    this.#output.error(reason);
  }

  #stop(reason: unknown): void {
    this.#stopped = { reason };
    this.#queue = [];
    this.#codec.dispose();
    this.#resumeWriter?.();
  }
}

/** A sink's `abort` is called only after the write in flight, which a stalled reader holds up for ever. */
export function onAbort(
  controller: WritableStreamDefaultController,
  listener: (reason: unknown) => void,
): void {
  const signal: AbortSignal | undefined = controller.signal;
  signal?.addEventListener("abort", () => listener(signal.reason));
}

/** Web IDL's BufferSource leaves out shared memory. */
function unshared(bytes: Uint8Array): Uint8Array {
  if (Object.prototype.toString.call(bytes.buffer) === "[object SharedArrayBuffer]") {
    throw new TypeError("a chunk must not be in shared memory");
  }
  return bytes;
}

/** The standard asks for a TypeError. Ours also carries the codec's `code`. */
function asTypeError(cause: unknown): unknown {
  if (!(cause instanceof HopzipError)) return cause;
  return Object.assign(new TypeError(cause.message, { cause }), { code: cause.code });
}
