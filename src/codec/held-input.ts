// A stream keeps its caller's bytes, uncopied, until it has room for their output. Meanwhile the caller can transfer
// or shrink their buffer, and a view of it then passes for a shorter input. So streams hold views of a fixed length,
// which lose all their bytes or none, and fail on finding one empty.
import { type Input, toBytes } from "./bytes.js";
import { inputLost } from "./errors.js";

/** Whether a view of `bytes.buffer` may follow that buffer's length. */
export function isResizable(bytes: Uint8Array): boolean {
  return (bytes.buffer as { resizable?: boolean }).resizable === true;
}

/** As `toBytes`, for input that is kept beyond the call. */
export function hold(input: Input, name?: string): Uint8Array {
  const bytes = toBytes(input, name);
  return isResizable(bytes) ? new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length) : bytes;
}

/** Watches the chunks in a WritableStream's queue. Its strategy is all that sees a chunk at the time of the write. */
export class QueueWatch {
  readonly #lengths: number[] = [];

  readonly strategy: QueuingStrategy<Input> = {
    highWaterMark: 1,
    size: (chunk) => {
      this.#lengths.push(lengthOf(chunk));
      return 1;
    },
  };

  /** For the sink, on each chunk in turn. */
  take(chunk: Input): Uint8Array {
    const written = this.#lengths.shift() ?? 0;
    if (lengthOf(chunk) < written) throw inputLost();
    return hold(chunk, "a chunk");
  }
}

/** Never throws: what is no sound buffer is refused by the sink, which can fail both sides. */
function lengthOf(chunk: Input): number {
  try {
    return chunk.byteLength;
  } catch {
    return 0;
  }
}
