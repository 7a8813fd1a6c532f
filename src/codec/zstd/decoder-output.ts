import type { Bytes } from "../bytes.js";
import { getCore } from "../core.js";

/** No more is set aside on a frame header's word alone. */
const MAX_RESERVED = 2 ** 30;

/** A zstd stream's output, once it has been copied out of the core. */
export class ZstdOutput {
  readonly #limit: number;
  /** How much of the first piece is still to be filled. */
  #reserved = 0;
  readonly pieces: Bytes[] = [];
  /** Counts the pieces that have been taken too. */
  length = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** Makes the first piece as long as a frame says that it is, which saves joining the pieces of a large one. */
  reserve(size: number): void {
    if (this.length > 0 || size > Math.min(this.#limit, MAX_RESERVED)) return;
    this.#reserved = size;
    this.pieces.push(new Uint8Array(size));
  }

  get isPastLimit(): boolean {
    return this.length > this.#limit;
  }

  /** Keeps the bytes up to the limit, and counts them all. */
  append(ptr: number, written: number, maxPiece: number): void {
    const core = getCore();
    const length = Math.min(written, Math.max(this.#limit - this.length, 0));
    let done = Math.min(length, this.#reserved);
    if (done > 0) core.copyInto(this.pieces[0] as Bytes, this.length, ptr, done);
    this.#reserved -= done;
    for (; done < length; done += maxPiece)
      this.pieces.push(core.copyOut(ptr + done, Math.min(maxPiece, length - done)));
    this.length += written;
  }
}
