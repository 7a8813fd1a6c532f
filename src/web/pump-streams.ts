import type { WriteCallback } from "../body/encoding-pump.js";
import type { Push, StreamPump } from "../body/stream-pumps.js";
import type { Bytes, Input } from "../codec/bytes.js";
import { HopzipError } from "../codec/errors.js";
import { QueueWatch } from "../codec/held-input.js";
import { onAbort } from "./on-abort.js";

/** How far the pump may run ahead of the reader. A small body can be written and closed before it is read. */
const MAX_QUEUED = 64 * 1024;

/**
 * A pump as a pair of web streams. A TransformStream would not do: its backpressure acts only between
 * input chunks, and one chunk of compressed data can stand for a thousand times as much output.
 */
export class PumpStreams {
  readonly readable: ReadableStream<Uint8Array<ArrayBuffer>>;
  readonly writable: WritableStream<ArrayBufferLike | ArrayBufferView>;

  readonly #pump: StreamPump;
  #output!: ReadableStreamDefaultController<Bytes>;
  #input!: WritableStreamDefaultController;
  /** Not the readable's own queue, which an error would discard with good bytes still in it. */
  #queue: Bytes[] = [];
  #queuedBytes = 0;
  #isReaderWaiting = false;
  #isStopped = false;
  #rejectWrite: ((reason: unknown) => void) | undefined;
  /** Closes or fails the readable, once the queue is empty. */
  #endOutput: (() => void) | undefined;

  constructor(openPump: (push: Push) => StreamPump) {
    const pump = openPump((bytes) => this.#push(bytes as Bytes));
    this.#pump = pump;
    this.readable = new ReadableStream<Bytes>(
      {
        start: (controller) => {
          this.#output = controller;
        },
        pull: () => {
          this.#isReaderWaiting = true;
          this.#deliver();
          if (this.#queuedBytes <= MAX_QUEUED) pump.resume();
        },
        cancel: (reason) => {
          this.#stop(reason);
          this.#input.error(reason);
        },
      },
      { highWaterMark: 0 },
    );
    const queued = new QueueWatch();
    this.writable = new WritableStream<Input>(
      {
        start: (controller) => {
          this.#input = controller;
          onAbort(controller, (reason) => this.#abort(reason));
        },
        write: (chunk) => this.#feed((done) => pump.write(unshared(queued.take(chunk)), done)),
        close: () => this.#feed((done) => pump.end(done)).then(() => this.#end(() => this.#output.close())),
        abort: (reason) => this.#abort(reason),
      },
      queued.strategy,
    );
  }

  #feed(start: (done: WriteCallback) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      const fail = (cause: unknown): void => {
        const error = asTypeError(cause);
        this.#end(() => this.#output.error(error));
        reject(error);
      };
      this.#rejectWrite = reject;
      try {
        start((error) => (error ? fail(error) : resolve()));
      } catch (error) {
        fail(error);
      }
    });
  }

  #push(piece: Bytes): boolean {
    this.#queue.push(piece);
    this.#queuedBytes += piece.length;
    this.#deliver();
    return this.#queuedBytes <= MAX_QUEUED;
  }

  #deliver(): void {
    const piece = this.#isReaderWaiting ? this.#queue.shift() : undefined;
    if (piece) {
      this.#isReaderWaiting = false;
      this.#queuedBytes -= piece.length;
      this.#output.enqueue(piece);
    }
    if (this.#queue.length > 0 || this.#isStopped) return;
    const endOutput = this.#endOutput;
    this.#endOutput = undefined;
    endOutput?.();
  }

  #end(endOutput: () => void): void {
    this.#pump.close();
    this.#endOutput = endOutput;
    this.#deliver();
  }

  #abort(reason: unknown): void {
    if (this.#isStopped) return;
    this.#stop(reason);
    this.#output.error(reason);
  }

  #stop(reason: unknown): void {
    this.#isStopped = true;
    this.#queue = [];
    this.#pump.close();
    this.#rejectWrite?.(reason);
  }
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
