import { CHUNK_OVERHEAD, EMPTY } from "../codec/bytes.js";
import { framesLost } from "./errors.js";
import { type Frame, HEADER_LENGTH, MAX_UINT31, readUint } from "./frames.js";

/**
 * Finds frames in a queue of chunks. It is itself the current frame, so reading allocates nothing,
 * except for a frame that straddles two chunks.
 */
export class FrameReader implements Frame {
  bytes: Uint8Array = EMPTY;
  start = 0;
  length = 0;
  type = 0;
  flags = 0;
  streamId = 0;

  /** Where the valid part of `bytes` ends. */
  #end = 0;
  #chunks: Uint8Array[] = [];
  #chunkBytes = 0;

  /** Roughly the memory that unread input holds; 0 only if there is none. */
  get queued(): number {
    return this.#end - this.start + this.#chunkBytes + this.#chunks.length * CHUNK_OVERHEAD;
  }

  push(chunk: Uint8Array): void {
    if (chunk.length === 0) return;
    this.#chunks.push(chunk);
    this.#chunkBytes += chunk.length;
  }

  /** Parses the next frame's header, if it has arrived. */
  readHeader(): boolean {
    if (!this.#gather(HEADER_LENGTH)) return false;
    const { bytes, start } = this;
    this.length = readUint(bytes, start, 3);
    this.type = bytes[start + 3] as number;
    this.flags = bytes[start + 4] as number;
    this.streamId = readUint(bytes, start + 5, 4) & MAX_UINT31;
    return true;
  }

  /** Whether the payload has arrived too. Check `length` first: this allocates that much. */
  readPayload(): boolean {
    return this.#gather(HEADER_LENGTH + this.length);
  }

  /** The payload, if it is a chunk of its own, as node:http2 writes it. It can then be used with no copy. */
  payloadApart(): Uint8Array | undefined {
    const next = this.#chunks[0];
    if (next?.length === 0) throw framesLost();
    return this.start + HEADER_LENGTH === this.#end && next?.length === this.length ? next : undefined;
  }

  /** The next `size` bytes, or as many of them as have arrived. */
  peek(size: number): Uint8Array {
    this.#gather(size);
    return this.bytes.subarray(this.start, Math.min(this.start + size, this.#end));
  }

  /** Moves past the current frame, or past bytes that were peeked. */
  skip(size = HEADER_LENGTH + this.length): void {
    this.start += size;
    // Only a payload that lies apart reaches past the end.
    if (this.start > this.#end) this.#chunkBytes -= (this.#chunks.shift() as Uint8Array).length;
    if (this.start >= this.#end) this.#use(EMPTY, 0);
  }

  clear(): void {
    this.#use(EMPTY, 0);
    this.#chunks = [];
    this.#chunkBytes = 0;
  }

  #use(bytes: Uint8Array, end: number): void {
    this.bytes = bytes;
    this.start = 0;
    this.#end = end;
  }

  /** Makes `size` bytes lie side by side at `start`, if there are that many. */
  #gather(size: number): boolean {
    if (this.bytes.length < this.#end) throw framesLost();
    while (this.#end - this.start < size) {
      const chunk = this.#chunks.shift();
      if (chunk === undefined) return false;
      if (chunk.length === 0) throw framesLost();
      this.#chunkBytes -= chunk.length;
      if (this.start === this.#end) this.#use(chunk, chunk.length);
      else this.#join(chunk, size);
    }
    return true;
  }

  #join(chunk: Uint8Array, size: number): void {
    const held = this.#end - this.start;
    if (this.start + size > this.bytes.length) {
      const joined = new Uint8Array(size);
      joined.set(this.bytes.subarray(this.start, this.#end));
      this.#use(joined, held);
    }
    const taken = Math.min(size - held, chunk.length);
    this.bytes.set(chunk.subarray(0, taken), this.#end);
    this.#end += taken;
    if (taken === chunk.length) return;
    this.#chunks.unshift(chunk.subarray(taken));
    this.#chunkBytes += chunk.length - taken;
  }
}
