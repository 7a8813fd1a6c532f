import type { Http2Stream } from "node:http2";
import { Readable } from "node:stream";
import { ownCopy } from "../own-copy.js";

/**
 * Node's chunks are views of a whole slice, which a peer can fill with another stream's zeros almost for free. Each
 * byte that lay unread would then hold 256 KiB. So the chunks of such a slice get memory of their own.
 */
export class ChunkCopier {
  /** Whether the slice that Node is reading holds decoded bytes beside another stream's. */
  isSliceShared = false;
  readonly #push: Readable["push"];

  constructor() {
    const copier = this;
    this.#push = function (this: Readable, chunk: Buffer | null) {
      return Readable.prototype.push.call(this, chunk && copier.isSliceShared ? ownCopy([chunk]) : chunk);
    };
  }

  watch(stream: Http2Stream): void {
    stream.push = this.#push;
  }
}
