// A body that comes in pieces meets the cache through these two encoders: one remembers it, and one recognises it.
// Given a `Pace`, each gives up on a live stream.
import type { BodyEncoder, EncodeStep } from "../../body/encoder.js";
import { SLICE_LENGTH } from "../../body/encoding-pump.js";
import { concat, EMPTY } from "../../codec/bytes.js";
import { Compressor } from "../../codec/compressor.js";
import { ifRoom } from "../../coding/coders.js";
import { type ContentCoding, ContentEncoder } from "../codings.js";
import { hasBytesAt } from "./same-bytes.js";

/** File streams read at least this much at a time. */
const BULK_LENGTH = 16 * 1024;

/** Milliseconds after which a body that is still coming counts as live, however steadily it comes. */
const MAX_COMPARISON = 500;

/** Tells a file from a live stream: a file states its length, and comes in large pieces. */
export class Pace {
  readonly #length: number | undefined;
  #taken = 0;
  #flushed = 0;

  constructor(length: number | undefined) {
    this.#length = length;
  }

  isLiveAfter(bytes: Uint8Array, step: EncodeStep): boolean {
    this.#taken += bytes.length;
    if (step !== "flush") return false;
    const piece = this.#taken - this.#flushed;
    this.#flushed = this.#taken;
    if (piece === 0 || this.#taken === this.#length) return false;
    return this.#length === undefined || piece < BULK_LENGTH;
  }
}

/** Where a recording goes. */
export interface Recording {
  /** Asks for room for more bytes. `false` ends the recording. */
  grow(length: number): boolean;
  /** Called once. Both are given if the body came to its end. */
  end(plain?: Uint8Array, compressed?: Uint8Array): void;
}

/** Keeps a copy of all that passes through another encoder. */
export class RecordingEncoder implements BodyEncoder {
  readonly #encoder: BodyEncoder;
  readonly #pace: Pace | undefined;
  #recording: Recording | undefined;
  #plain: Uint8Array[] = [];
  #compressed: Uint8Array[] = [];

  constructor(encoder: BodyEncoder, pace: Pace | undefined, recording: Recording) {
    this.#encoder = encoder;
    this.#pace = pace;
    this.#recording = recording;
  }

  get hasBacklog(): boolean {
    return this.#encoder.hasBacklog ?? false;
  }

  get isHolding(): boolean {
    return this.#encoder.isHolding ?? false;
  }

  encode(bytes: Uint8Array, step: EncodeStep): Uint8Array {
    const output = this.#encoder.encode(bytes, step);
    if (this.#pace?.isLiveAfter(bytes, step)) this.#stop();
    this.#keep(bytes, output);
    if (this.#recording && step === "finish" && !this.hasBacklog)
      this.#stop(concat(this.#plain), concat(this.#compressed));
    return output;
  }

  releaseMemory(): Uint8Array | undefined {
    this.#stop();
    return this.#encoder.releaseMemory?.();
  }

  dispose(): void {
    this.#stop();
    this.#encoder.dispose();
  }

  #keep(bytes: Uint8Array, output: Uint8Array): void {
    if (this.#recording?.grow(bytes.length + output.length)) {
      this.#plain.push(new Uint8Array(bytes));
      this.#compressed.push(new Uint8Array(output));
    } else {
      this.#stop();
    }
  }

  #stop(plain?: Uint8Array, compressed?: Uint8Array): void {
    if (!this.#recording) return;
    this.#recording.end(plain, compressed);
    this.#recording = undefined;
    this.#plain = [];
    this.#compressed = [];
  }
}

/** A body that the cache expects, and what to send for it. */
export interface Expected {
  readonly plain: Uint8Array;
  readonly compressed: Uint8Array;
  /** The body was another. */
  onMismatch(): void;
}

/**
 * Compares a body with the expected one, and gives the remembered output once all of it was the same. It holds no
 * input meanwhile. If the body differs, or turns out to be live, the part that matched is compressed after all.
 */
export class ReplayingEncoder implements BodyEncoder {
  readonly #coding: ContentCoding;
  readonly #expected: Expected;
  readonly #pace: Pace | undefined;
  readonly #deadline = Date.now() + MAX_COMPARISON;
  #matched = 0;
  /** Present once the comparison is over. */
  #encoder: BodyEncoder | undefined;
  readonly #backlog: Uint8Array[] = [];

  constructor(coding: ContentCoding, pace: Pace | undefined, expected: Expected) {
    this.#coding = coding;
    this.#expected = expected;
    this.#pace = pace;
  }

  get hasBacklog(): boolean {
    return this.#backlog.length > 0;
  }

  get isHolding(): boolean {
    return !this.#encoder && this.#matched > 0;
  }

  encode(bytes: Uint8Array, step: EncodeStep): Uint8Array {
    if (!this.#encoder) {
      const { plain, compressed, onMismatch } = this.#expected;
      const matched = this.#matched + bytes.length;
      if (!hasBytesAt(plain, this.#matched, bytes) || (step === "finish" && matched < plain.length)) {
        onMismatch();
      } else if (!this.#isLiveAfter(bytes, step)) {
        this.#matched = matched;
        return step === "finish" ? compressed.slice() : EMPTY;
      }
    }
    const encoder = this.#encoder ?? this.#stopComparing();
    if (bytes.length > 0) this.#backlog.push(bytes);
    const slice = this.#backlog.shift() ?? EMPTY;
    return encoder.encode(slice, this.hasBacklog ? "write" : step);
  }

  releaseMemory(): Uint8Array | undefined {
    if (!this.isHolding) return this.#encoder?.releaseMemory?.();
    this.#stopComparing();
    return undefined;
  }

  dispose(): void {
    this.#encoder?.dispose();
  }

  #isLiveAfter(bytes: Uint8Array, step: EncodeStep): boolean {
    if (!this.#pace) return false;
    return this.#pace.isLiveAfter(bytes, step) || (step === "flush" && Date.now() > this.#deadline);
  }

  #stopComparing(): BodyEncoder {
    for (let at = 0; at < this.#matched; at += SLICE_LENGTH) {
      this.#backlog.push(this.#expected.plain.subarray(at, Math.min(at + SLICE_LENGTH, this.#matched)));
    }
    const coding = this.#coding;
    this.#encoder =
      ifRoom(() => new ContentEncoder(coding)) ?? new ContentEncoder(coding, outsideBudget(coding));
    return this.#encoder;
  }
}

/** The head has named the coding, so the body cannot go plain. Level 0 takes the least memory. */
function outsideBudget({ format }: ContentCoding): BodyEncoder {
  const compressor = new Compressor({ format, level: 0 });
  return { encode: (bytes, step) => compressor[step](bytes), dispose: () => compressor.dispose() };
}
