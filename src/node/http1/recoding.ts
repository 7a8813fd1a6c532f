import type { BodyCompressor } from "../../body/encoder.js";
import { EMPTY } from "../../codec/bytes.js";
import { inputLost } from "../../codec/errors.js";
import { hold } from "../../codec/held-input.js";
import { BodyFraming } from "../../h1/body-framing.js";
import type { Count } from "./transfer.js";

const CRLF = Buffer.from("\r\n");

/** How one body is to be coded. */
export interface Coder {
  readonly encoder: BodyCompressor;
  readonly count?: Count | undefined;
}

/** One message on its way from Node's plain framing to coded chunks. */
export class Recoding {
  /** It takes the place of the head that Node wrote. */
  readonly head: Uint8Array;
  readonly #coder: Coder;
  readonly #framing: BodyFraming;
  #content: Uint8Array[] = [];
  #next = 0;
  #isFinished = false;

  constructor(head: Uint8Array, length: number | "chunked", coder: Coder) {
    this.head = head;
    this.#coder = coder;
    this.#framing = new BodyFraming(length);
  }

  get hasWork(): boolean {
    return this.#next < this.#content.length || (this.#framing.ending !== undefined && !this.#isFinished);
  }

  get isFinished(): boolean {
    return this.#isFinished;
  }

  /** Takes what Node wrote after the head. */
  add(bytes: Uint8Array): void {
    this.#framing.read(hold(bytes), this.#content);
  }

  /** Codes at most `limit` bytes into one chunk of `output`, which the peer can decode in full. Returns how many. */
  code(limit: number, output: Uint8Array[]): number {
    const { encoder, count } = this.#coder;
    const coded: Uint8Array[] = [];
    let taken = 0;
    for (let isLast = false; !isLast; ) {
      const slice = this.#take(limit - taken);
      taken += slice.length;
      const isAll = this.#content.length === 0;
      isLast = isAll || taken === limit;
      this.#isFinished = isAll && this.#framing.ending !== undefined;
      coded.push(encoder.encode(slice, this.#isFinished ? "finish" : isLast ? "flush" : "write"));
    }
    const size = coded.reduce((sum, { length }) => sum + length, 0);
    count?.(taken, size);
    if (size > 0) output.push(Buffer.from(`${size.toString(16)}\r\n`), ...coded.filter(hasBytes), CRLF);
    if (this.#isFinished) {
      output.push(Buffer.from(this.#framing.ending as string, "latin1"));
      this.dispose();
    }
    return taken;
  }

  /** Gives the encoder's memory back until there is more to code. Nothing is lost, since {@link code} flushes. */
  rest(): void {
    this.#coder.encoder.releaseMemory();
  }

  dispose(): void {
    this.#coder.encoder.dispose();
  }

  #take(limit: number): Uint8Array {
    const piece = this.#content[this.#next] ?? EMPTY;
    // No piece is empty when it is added, so this one's buffer has been transferred or shrunk.
    if (piece.length === 0 && piece !== EMPTY) throw inputLost();
    if (piece.length > limit) {
      this.#content[this.#next] = piece.subarray(limit);
      return piece.subarray(0, limit);
    }
    if (++this.#next >= this.#content.length) {
      this.#content = [];
      this.#next = 0;
    }
    return piece;
  }
}

function hasBytes({ length }: Uint8Array): boolean {
  return length > 0;
}
