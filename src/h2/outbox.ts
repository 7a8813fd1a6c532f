import { EMPTY } from "../codec/bytes.js";
import { Flag, type Frame, frameHeader, HEADER_LENGTH, hasFlag, isFieldBlock, Type } from "./frames.js";

/**
 * The bytes on their way to one side. Frames that pass unchanged are kept as one span of their chunk,
 * so a connection on which nothing is coded copies nothing.
 */
export class Outbox {
  /** Whether the first SETTINGS frame, which nothing may precede, has gone in. */
  started = false;
  inFieldBlock = false;

  #pieces: Uint8Array[] = [];
  /** Frames of our own that wait for a place where they are legal. */
  #waiting: Uint8Array[] = [];
  #spanBytes: Uint8Array = EMPTY;
  #spanStart = 0;
  #spanEnd = 0;

  /** `allocate` may return memory that is not zeroed, or a part of a pool. */
  constructor(readonly allocate: (length: number) => Uint8Array = (length) => new Uint8Array(length)) {}

  get isEmpty(): boolean {
    return this.#pieces.length === 0 && this.#spanBytes === EMPTY;
  }

  get canInsert(): boolean {
    return this.started && !this.inFieldBlock;
  }

  /** Forwards a frame unchanged. */
  pass(frame: Frame): void {
    if (frame.bytes !== this.#spanBytes || frame.start !== this.#spanEnd) {
      this.#closeSpan();
      this.#spanBytes = frame.bytes;
      this.#spanStart = frame.start;
    }
    this.#spanEnd = frame.start + HEADER_LENGTH + frame.length;
    if (!isFieldBlock(frame)) return;
    this.inFieldBlock = !hasFlag(frame, Flag.END_HEADERS);
    this.#admitWaiting();
  }

  /** Adds bytes here and now. */
  append(bytes: Uint8Array): void {
    this.#closeSpan();
    this.#pieces.push(bytes);
  }

  appendData(streamId: number, data: Uint8Array, endsStream: boolean): void {
    this.append(frameHeader(Type.DATA, endsStream ? Flag.END_STREAM : 0, streamId, data.length));
    this.append(data);
  }

  /** Adds a frame of our own, or a part of one, at the first place where that is legal. */
  insert(bytes: Uint8Array): void {
    if (this.canInsert) this.append(bytes);
    else this.#waiting.push(bytes);
  }

  start(): void {
    this.started = true;
    this.#admitWaiting();
  }

  take(): Uint8Array {
    this.#closeSpan();
    const pieces = this.#pieces;
    if (pieces.length <= 1) return pieces.pop() ?? EMPTY;
    this.#pieces = [];
    let length = 0;
    for (const piece of pieces) length += piece.length;
    const whole = this.allocate(length);
    let offset = 0;
    for (const piece of pieces) {
      whole.set(piece, offset);
      offset += piece.length;
    }
    return whole;
  }

  #admitWaiting(): void {
    if (this.#waiting.length === 0 || !this.canInsert) return;
    for (const bytes of this.#waiting.splice(0)) this.append(bytes);
  }

  #closeSpan(): void {
    const bytes = this.#spanBytes;
    if (bytes === EMPTY) return;
    const isWhole = this.#spanEnd - this.#spanStart === bytes.length;
    this.#pieces.push(isWhole ? bytes : bytes.subarray(this.#spanStart, this.#spanEnd));
    this.#spanBytes = EMPTY;
  }
}
