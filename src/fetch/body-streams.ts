// A fetch body through a pump. Nothing is read from the source before the reader asks.
import type { BodyDecoder } from "../body/decoder.js";
import { DecodingPump } from "../body/decoding-pump.js";
import type { BodyEncoder } from "../body/encoder.js";
import { EncodingPump, type EncodingPumpOptions } from "../body/encoding-pump.js";
import { nextTurn } from "../body/turns.js";
import { toBytes } from "../codec/bytes.js";

/** A body, a chunk at a time. */
export interface ChunkSource {
  /** `null` at the end. */
  read(): Promise<Uint8Array | null>;
  cancel(reason?: unknown): void;
}

interface Pump {
  readonly isClosed: boolean;
  write(bytes: Uint8Array): boolean;
  end(): void;
  resume(): void;
  close(): void;
}

/** It suits both pumps. */
interface Sink {
  write(bytes: Uint8Array): boolean;
  end(bytes?: Uint8Array): void;
  drain(): void;
  fail(error: unknown): void;
}

export function chunksOf(body: ReadableStream<Uint8Array>): ChunkSource {
  const reader = body.getReader();
  return {
    async read() {
      const { done, value } = await reader.read();
      if (done) return null;
      // The standard wants bytes, but Bun and Node's servers take strings too, and handlers rely on it.
      return typeof value === "string"
        ? new TextEncoder().encode(value)
        : toBytes(value, "a chunk of a body");
    },
    cancel: (reason) => void reader.cancel(reason).catch(() => {}),
  };
}

export function plainStream(source: ChunkSource): ReadableStream<Uint8Array> {
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    const chunk = await source.read();
    if (chunk) controller.enqueue(chunk);
    else controller.close();
  };
  return new ReadableStream({ pull, cancel: source.cancel }, { highWaterMark: 0 });
}

/** Chunks that are ready come without a turn of the event loop between them, and so share one flush. */
export function compressedStream(
  source: ChunkSource,
  encoder: BodyEncoder,
  options: EncodingPumpOptions,
): ReadableStream<Uint8Array> {
  return pumpedStream(
    source,
    (sink) => new EncodingPump(encoder, sink, { ...options, afterWrites: nextTurn }),
  );
}

/** `explain` may put another error in the place of the decoder's. */
export function decodedStream(
  source: ChunkSource,
  decoder: BodyDecoder,
  explain: (error: Error) => Error,
): ReadableStream<Uint8Array> {
  return pumpedStream(
    source,
    (sink) => new DecodingPump(decoder, { ...sink, fail: (error) => sink.fail(explain(error)) }),
  );
}

function pumpedStream(source: ChunkSource, openPump: (sink: Sink) => Pump): ReadableStream<Uint8Array> {
  let output: ReadableStreamDefaultController<Uint8Array>;
  let isFeeding = false;
  let needsDrain = false;
  let isOver = false;

  const stop = (reason: unknown): void => {
    isOver = true;
    pump.close();
    source.cancel(reason);
  };
  const fail = (error: unknown): void => {
    stop(error);
    output.error(error);
  };
  const feed = async (): Promise<void> => {
    if (isFeeding) return;
    isFeeding = true;
    try {
      while (!isOver && !needsDrain) {
        const chunk = await source.read();
        if (pump.isClosed) return;
        isOver = chunk === null;
        if (chunk) needsDrain = !pump.write(chunk);
        else pump.end();
      }
    } catch (error) {
      fail(error);
    }
    isFeeding = false;
  };

  const pump = openPump({
    write(bytes) {
      output.enqueue(bytes);
      // The reader's next read resumes the pump.
      return false;
    },
    end(bytes) {
      if (bytes?.length) output.enqueue(bytes);
      output.close();
    },
    drain() {
      needsDrain = false;
      void feed();
    },
    fail,
  });
  return new ReadableStream<Uint8Array>(
    {
      start(controller) {
        output = controller;
      },
      pull() {
        pump.resume();
        void feed();
      },
      cancel: stop,
    },
    { highWaterMark: 0 },
  );
}
