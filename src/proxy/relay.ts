import type { HeaderBlock } from "./headers.js";
import type { Reader, Sink, Source } from "./messages.js";
import type { Replay } from "./replay.js";

export interface RelayOwner {
  onProgress(): void;
  onBreak(relay: Relay, error: Error): void;
  /** A piece came after {@link Relay.discard}. */
  onDiscarded(relay: Relay): void;
}

/** Moves one body from a hop to the next, no faster than the next takes it. */
export class Relay implements Reader {
  readonly #source: Source;
  readonly #owner: RelayOwner;
  #remaining: number;
  #sink: Sink | undefined;
  #state: "new" | "started" | "discarding" = "new";
  /** The body so far, while it may be needed again. */
  #replay: Replay | undefined;
  #last: Uint8Array | undefined;
  #trailers: HeaderBlock | undefined;
  #hasWritten = false;

  constructor(source: Source, length: number | undefined, owner: RelayOwner, replay?: Replay) {
    this.#source = source;
    this.#remaining = length ?? Infinity;
    this.#owner = owner;
    this.#replay = replay;
  }

  /** Whether the whole body has arrived. */
  get isComplete(): boolean {
    return this.#trailers !== undefined;
  }

  /** Sends the body from its start. With `keep`, {@link rewind} may follow. */
  sendTo(sink: Sink, keep = false): void {
    const kept = this.#replay?.chunks;
    if (!keep) this.forget();
    this.#sink = sink;
    this.#hasWritten = false;
    this.#flow();
    if (kept) for (const chunk of kept) this.#write(sink, chunk);
    if (this.#trailers) this.end(this.#trailers);
    else this.#start();
    if (this.#hasWritten || !sink.flushHead) return;
    // In a stream of events or a two-way exchange, the first write may be far off.
    setImmediate(() => {
      if (!this.#hasWritten && this.#sink === sink) sink.flushHead?.();
    });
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
    const isNew = this.#state === "new";
    this.#sink = undefined;
    this.#state = "discarding";
    this.forget();
    if (isNew) this.#source.start(this);
    else if (!this.#trailers) this.#source.resume();
  }

  data(chunk: Uint8Array): void {
    if (this.#state === "discarding") {
      this.#owner.onDiscarded(this);
      return;
    }
    this.#owner.onProgress();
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

  end(trailers: HeaderBlock): void {
    this.#trailers = trailers;
    this.#hasWritten = true;
    try {
      this.#sink?.end(this.#last, trailers);
    } catch (error) {
      this.#owner.onBreak(this, error as Error);
    }
  }

  fail(error: Error): void {
    if (this.#state !== "discarding") this.#owner.onBreak(this, error);
  }

  #flow(): void {
    if (this.#state !== "new") this.#source.resume();
  }

  #start(): void {
    if (this.#state !== "new") return;
    this.#state = "started";
    this.#source.start(this);
  }

  #write(sink: Sink, chunk: Uint8Array): void {
    let hasRoom = true;
    let isWritten = false;
    this.#hasWritten = true;
    hasRoom = sink.write(chunk, () => {
      isWritten = true;
      if (!hasRoom && this.#sink === sink) this.#source.resume();
    });
    if (!hasRoom && !isWritten && this.#sink === sink) this.#source.pause();
  }
}
