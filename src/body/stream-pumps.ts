// The two pumps, as Node's streams and the web's drive them: one write at a time, each with a callback.
import { EMPTY } from "../codec/bytes.js";
import type { Compressor } from "../codec/compressor.js";
import type { BodyDecoder } from "./decoder.js";
import { DecodingPump } from "./decoding-pump.js";
import { EncodingPump, type WriteCallback } from "./encoding-pump.js";

/** Takes output, which is never empty. Answers `false` to stop the pump until its `resume`. */
export type Push = (bytes: Uint8Array) => boolean;

/** `done` is called once the pump has no more use for the input, or with the error that has ended the stream. */
export interface StreamPump {
  write(bytes: Uint8Array, done: WriteCallback): void;
  end(done: WriteCallback): void;
  resume(): void;
  /** Frees the codec. A `done` that is still pending is never called. */
  close(): void;
}

/** The callback of the one write in progress. */
class PendingWrite {
  done: WriteCallback | undefined;

  readonly finish: WriteCallback = (error) => {
    const { done } = this;
    this.done = undefined;
    done?.(error);
  };
}

export class CompressingStreamPump implements StreamPump {
  readonly #pump: EncodingPump;
  readonly #pending = new PendingWrite();
  readonly #flushEachWrite: boolean;

  constructor(compressor: Compressor, flushEachWrite: boolean, push: Push) {
    this.#flushEachWrite = flushEachWrite;
    const write = (bytes: Uint8Array, written: WriteCallback | undefined): boolean => {
      const hasRoom = bytes.length === 0 || push(bytes);
      written?.();
      return hasRoom;
    };
    this.#pump = new EncodingPump(
      { encode: (bytes, step) => compressor[step](bytes), dispose: () => compressor.dispose() },
      { write, end: write, drain() {}, fail: this.#pending.finish },
    );
  }

  write(bytes: Uint8Array, done: WriteCallback): void {
    this.#pending.done = done;
    if (this.#flushEachWrite && bytes.length > 0) this.#pump.flush(bytes, this.#pending.finish);
    else this.#pump.write(bytes, this.#pending.finish);
  }

  flush(done: WriteCallback): void {
    this.#pending.done = done;
    this.#pump.flush(EMPTY, this.#pending.finish);
  }

  end(done: WriteCallback): void {
    this.#pending.done = done;
    this.#pump.end(EMPTY, this.#pending.finish);
  }

  resume(): void {
    this.#pump.resume();
  }

  close(): void {
    this.#pending.done = undefined;
    this.#pump.close();
  }
}

export class DecompressingStreamPump implements StreamPump {
  readonly #pump: DecodingPump;
  readonly #pending = new PendingWrite();

  constructor(decoder: BodyDecoder, push: Push) {
    const { finish } = this.#pending;
    this.#pump = new DecodingPump(decoder, { write: push, end: finish, drain: finish, fail: finish });
  }

  write(bytes: Uint8Array, done: WriteCallback): void {
    this.#pending.done = done;
    if (this.#pump.write(bytes)) this.#pending.finish();
  }

  end(done: WriteCallback): void {
    this.#pending.done = done;
    this.#pump.end();
  }

  resume(): void {
    this.#pump.resume();
  }

  close(): void {
    this.#pending.done = undefined;
    this.#pump.close();
  }
}
