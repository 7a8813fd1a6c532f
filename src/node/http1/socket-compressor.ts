// Transfer codings are applied at the very bottom of a socket's Writable, where it hands its writes to the system. All
// above is Node's own, and sees a socket that is a little slower: `end`, backpressure, corking, pipelining and closing
// need no imitation. A head is recognised as the very Buffer that was announced, and the writes after it are its body.
//
// The pump gives the event loop turns within a large write, which the system would have taken at once. So two things
// that may happen in such a turn are put right: the socket's `end` waits, and `destroy` first catches up.
import type { Duplex } from "node:stream";
import type { BodyEncoder } from "../../body/encoder.js";
import { EncodingPump, SLICE_LENGTH, type WriteCallback } from "../../body/encoding-pump.js";
import { hold } from "../../codec/held-input.js";
import type { BodyFraming } from "../../h1/body-framing.js";
import {
  holdEnd,
  interceptWrites,
  SOCKET_BUFFER_LENGTH,
  type SocketWrite,
  type SocketWriter,
  sendBeforeClosing,
} from "../internals/socket.js";
import type { Count } from "./transfer.js";

/** Compressed bytes are gathered into chunks of this length, unless a write is complete before. */
const CHUNK_LENGTH = 64 * 1024;
const CRLF = Buffer.from("\r\n");

export interface Announcement {
  /** It takes the place of the head that Node wrote. */
  readonly head: Uint8Array;
  readonly framing: BodyFraming;
  readonly encoder: BodyEncoder;
  readonly count: Count;
  readonly idleTimeout: number;
}

const compressors = new WeakMap<Duplex, SocketCompressor>();

export class SocketCompressor {
  readonly #socket: Duplex;
  readonly #passOn: SocketWriter;
  readonly #announced = new Map<unknown, Announcement>();
  #current: { readonly framing: BodyFraming; readonly pump: EncodingPump } | undefined;
  /** Ready for the wire. */
  readonly #output: Uint8Array[] = [];
  /** The content of the next chunk. */
  readonly #chunk: Uint8Array[] = [];
  #chunkLength = 0;
  #isSending = false;
  #isCatchingUp = false;
  #releaseEnd: (() => void) | undefined;

  static of(socket: Duplex): SocketCompressor {
    const compressor = compressors.get(socket) ?? new SocketCompressor(socket);
    compressors.set(socket, compressor);
    return compressor;
  }

  private constructor(socket: Duplex) {
    this.#socket = socket;
    this.#passOn = interceptWrites(socket, (writes, done) => {
      if (this.#current || this.#announced.size > 0) this.#accept(writes, done);
      else this.#passOn(writes, done);
    });
    sendBeforeClosing(socket, { catchUp: () => this.#catchUp() });
    socket.once("close", () => {
      this.#current?.pump.close();
      for (const { encoder } of this.#announced.values()) encoder.dispose();
    });
  }

  /** Once `plainHead` is written to the socket, what follows is compressed until the body is whole. */
  announce(plainHead: Uint8Array, announcement: Announcement): void {
    this.#announced.set(plainHead, announcement);
  }

  /** Node starts a message only when the last one has been written, so these hold at most one head. */
  #accept(writes: readonly SocketWrite[], done: WriteCallback): void {
    const content: Uint8Array[] = [];
    try {
      for (const { chunk, encoding } of writes) {
        const bytes = typeof chunk === "string" ? Buffer.from(chunk, encoding) : chunk;
        if (this.#current) this.#current.framing.read(hold(bytes), content);
        else this.#output.push(this.#begin(bytes) ?? bytes);
      }
    } catch (error) {
      done(error as Error);
      return;
    }
    if (!this.#current || (content.length === 0 && !this.#current.framing.ending)) {
      this.#send(done);
      return;
    }
    const { framing, pump } = this.#current;
    // A body of one slice takes one call of its encoder.
    const last = (content.at(-1)?.length ?? 0) <= SLICE_LENGTH ? content.pop() : undefined;
    for (const piece of content) pump.write(piece);
    if (framing.ending) pump.end(last, done);
    else pump.flush(last, done);
    this.#holdEndIfBehind();
  }

  /** Returns the head to send, if `bytes` was announced. */
  #begin(bytes: Uint8Array): Uint8Array | undefined {
    const announcement = this.#announced.get(bytes);
    if (!announcement) return undefined;
    this.#announced.delete(bytes);
    const { head, framing, encoder, count, idleTimeout } = announcement;
    const sink = {
      write: (bytes: Uint8Array, written: WriteCallback | undefined) => this.#gather(bytes, written),
      end: (bytes: Uint8Array, written: WriteCallback | undefined) => {
        this.#current = undefined;
        this.#gather(bytes, written, framing.ending);
      },
      drain: () => {},
      fail: (error: Error) => this.#socket.destroy(error),
      count,
    };
    this.#current = { framing, pump: new EncodingPump(encoder, sink, { idleTimeout }) };
    return head;
  }

  /** Answers whether the pump may go on. */
  #gather(bytes: Uint8Array, written: WriteCallback | undefined, ending?: string): boolean {
    this.#chunk.push(bytes);
    this.#chunkLength += bytes.length;
    if (!written && (this.#chunkLength < CHUNK_LENGTH || this.#isCatchingUp || this.#isSending))
      return !this.#isSending;
    const content = this.#chunk.splice(0);
    if (this.#chunkLength > 0)
      this.#output.push(Buffer.from(`${this.#chunkLength.toString(16)}\r\n`), Buffer.concat(content), CRLF);
    if (ending) this.#output.push(Buffer.from(ending, "latin1"));
    this.#chunkLength = 0;
    const pump = this.#current?.pump;
    this.#send(written ?? ((error) => (error ? pump?.close(error) : pump?.resume())));
    return written !== undefined;
  }

  #send(done: WriteCallback): void {
    this.#isSending = true;
    this.#holdEndIfBehind();
    this.#passOn(
      [{ chunk: Buffer.concat(this.#output.splice(0)), encoding: "buffer" as BufferEncoding }],
      (error) => {
        this.#isSending = false;
        done(error);
        this.#holdEndIfBehind();
      },
    );
  }

  /** While the socket is full, the peer is the one behind, and stock Node would see its FIN too. */
  #holdEndIfBehind(): void {
    if (this.#current?.pump.queuedBytes && !this.#isSending) {
      this.#releaseEnd ??= holdEnd(this.#socket);
    } else {
      this.#releaseEnd?.();
      this.#releaseEnd = undefined;
    }
  }

  #catchUp(): void {
    const pump = this.#current?.pump;
    if (!pump || this.#isSending || pump.queuedBytes > SOCKET_BUFFER_LENGTH) return;
    this.#isCatchingUp = true;
    pump.emptyQueue();
  }
}
