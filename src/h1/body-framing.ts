import { HopzipError } from "../codec/errors.js";

const LINE_FEED = 10;
const NO_TRAILERS = "0\r\n\r\n";

/** Takes the framing off a body that our own side has written: a stated length, or chunks (RFC 9112 section 7.1). */
export class BodyFraming {
  /** Once the body is whole: the last chunk and the trailers that end it when it is sent in chunks. */
  ending: string | undefined;
  readonly #isChunked: boolean;
  /** Of the body, or of the current chunk. */
  #bytesLeft: number;
  #text = "";

  constructor(length: number | "chunked") {
    this.#isChunked = length === "chunked";
    this.#bytesLeft = length === "chunked" ? 0 : length;
    if (length === 0) this.ending = NO_TRAILERS;
  }

  /** Adds the body's own bytes to `content`. Throws for bytes past the body's end. */
  read(bytes: Uint8Array, content: Uint8Array[]): void {
    for (let at = 0; at < bytes.length; ) {
      if (this.ending) throw new HopzipError("LENGTH_MISMATCH", "the body is longer than its head says");
      if (this.#bytesLeft === 0) {
        this.#readFraming(bytes[at++] as number);
        continue;
      }
      const piece = bytes.subarray(at, at + this.#bytesLeft);
      content.push(piece);
      at += piece.length;
      this.#bytesLeft -= piece.length;
      if (this.#bytesLeft === 0 && !this.#isChunked) this.ending = NO_TRAILERS;
    }
  }

  #readFraming(byte: number): void {
    this.#text += String.fromCharCode(byte);
    if (byte !== LINE_FEED) return;
    const size = Number.parseInt(this.#text, 16);
    if (size === 0) {
      if (this.#text.endsWith("\r\n\r\n")) this.ending = this.#text;
    } else if (size > 0 || this.#text === "\r\n") {
      this.#bytesLeft = size || 0;
      this.#text = "";
    } else {
      throw new HopzipError("BAD_FRAMING", "a chunk of the body is longer than its size says");
    }
  }
}
