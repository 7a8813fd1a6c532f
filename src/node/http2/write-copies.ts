// Node copies each write of a session into new buffers on its way to JavaScript. V8 counts their bytes towards its next
// full collection, and a busy server would then run several a second. So we free them as soon as the hop has read
// them, which also lets the allocator reuse memory that is still in the cache.
import { MessageChannel, type MessagePort } from "node:worker_threads";

/** A smaller copy costs less to leave to the collector. */
const MIN_LENGTH = 2048;

/** A closed port drops whatever is transferred to it. Node 20 has no other way to free a buffer. */
let drain: MessagePort | undefined;

export class WriteCopies {
  #buffers: ArrayBuffer[] = [];

  add(chunks: readonly Buffer[]): void {
    for (const chunk of chunks) {
      const isOwnBuffer = chunk.length >= MIN_LENGTH && chunk.length === chunk.buffer.byteLength;
      if (isOwnBuffer) this.#buffers.push(chunk.buffer as ArrayBuffer);
    }
  }

  /** The hop passes a lone frame on where it lies, and the socket may need that for longer. */
  retain(output: Uint8Array): void {
    const index = this.#buffers.length > 0 ? this.#buffers.indexOf(output.buffer as ArrayBuffer) : -1;
    if (index >= 0) this.#buffers.splice(index, 1);
  }

  free(): void {
    if (this.#buffers.length === 0) return;
    if (drain === undefined) {
      drain = new MessageChannel().port1;
      drain.close();
    }
    drain.postMessage(null, this.#buffers);
    this.#buffers = [];
  }
}
