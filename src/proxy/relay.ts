import type { Field, Sink, Source } from "./messages.js";
import type { Replay } from "./replay.js";

export interface RelayEvents {
  onProgress(): void;
  onBreak(error: Error): void;
  /** A piece came after {@link Relay.discard}. */
  onDiscard?(): void;
}

/** Moves one body from a hop to the next, no faster than the next takes it. */
export class Relay {
  readonly #source: Source;
  readonly #events: RelayEvents;
  #remaining: number;
  #sink: Sink | undefined;
  #state: "new" | "started" | "discarding" = "new";
  /** The body so far, while it may be needed again. */
  #replay: Replay | undefined;
  #last: Uint8Array | undefined;
  #trailers: readonly Field[] | undefined;

  constructor(source: Source, length: number | undefined, events: RelayEvents, replay?: Replay) {
    this.#source = source;
    this.#remaining = length ?? Infinity;
    this.#events = events;
    this.#replay = replay;
  }

  /** Whether the whole body has arrived. */
  get isComplete(): boolean {
    return this.#trailers !== undefined;
  }

  /** Sends the body from its start. With `keep`, {@link rewind} may follow. */
  sendTo(sink: Sink, keep = false): void {
    const kept = this.#replay?.chunks ?? [];
    if (!keep) this.forget();
    this.#sink = sink;
    this.#flow();
    for (const chunk of kept) this.#write(sink, chunk);
    if (this.#trailers) this.#end();
    else this.#start();
  }

  /** Lets go of the sink. Answers whether another can still get the whole body. */
  rewind(): boolean {
    this.#sink = undefined;
    this.#source.pause();
    return this.#replay !== undefined;
  }

  forget(): void {
    this.#replay?.release();
    this.#replay = undefined;
  }

  /** Reads the rest into nothing, so that its sender is not left blocked. */
  discard(): void {
    this.#sink = undefined;
    this.forget();
    this.#flow();
    this.#start();
    this.#state = "discarding";
  }

  #flow(): void {
    if (this.#state !== "new") this.#source.resume();
  }

  #start(): void {
    if (this.#state !== "new") return;
    this.#state = "started";
    this.#source.start({
      data: (chunk) => this.#onData(chunk),
      end: (trailers) => {
        this.#trailers = trailers;
        this.#end();
      },
      fail: (error) => {
        if (this.#state !== "discarding") this.#events.onBreak(error);
      },
    });
  }

  #onData(chunk: Uint8Array): void {
    if (this.#state === "discarding") {
      this.#events.onDiscard?.();
      return;
    }
    this.#events.onProgress();
    this.#remaining -= chunk.length;
    // The last byte of a stated length completes the message on HTTP/1.1, and a checksum may yet fail after it.
    if (this.#remaining === 0) {
      this.#last ??= chunk;
      return;
    }
    this.#replay?.add(chunk);
    if (!this.#sink) return;
    if (this.#replay?.isOverBudget) this.forget();
    this.#write(this.#sink, chunk);
  }

  #write(sink: Sink, chunk: Uint8Array): void {
    const hasRoom: boolean = sink.write(chunk, () => {
      if (!hasRoom && this.#sink === sink) this.#source.resume();
    });
    if (!hasRoom) this.#source.pause();
  }

  #end(): void {
    try {
      this.#sink?.end(this.#last, this.#trailers ?? []);
    } catch (error) {
      this.#events.onBreak(error as Error);
    }
  }
}
