import { concat, toBytes } from "../codec/bytes.js";
import { WHOLE_LENGTH } from "../content/first-bytes.js";
import { checkStatedLength } from "../http/fields.js";

/** The start of a body. */
export interface Peeked {
  readonly start: Uint8Array;
  /** Whether `start` is all of it. */
  readonly isComplete: boolean;
  /** The whole body, `start` included. */
  stream(): ReadableStream<Uint8Array>;
}

/** A body in memory is there at once. One that takes longer is a live stream, and must not be held back. */
const PATIENCE_MS = 5;

/**
 * Reads what a body has ready. A Response does not tell its length, not even when it was made from a string,
 * so this is the only way to know a tiny body from the first event of a stream.
 * Coding takes the Content-Length away, so a body that disagrees with `statedLength` must fail here.
 * It waits for `leastLength` bytes however long they take.
 */
export async function peek(
  body: ReadableStream<Uint8Array>,
  statedLength: number | undefined,
  leastLength = 0,
): Promise<Peeked> {
  const reader = body.getReader();
  const read = checkedReads(reader, statedLength);
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), PATIENCE_MS);
  });

  const chunks: Uint8Array[] = [];
  let pending: Promise<Uint8Array | null> | undefined;
  let isComplete = false;
  try {
    for (let length = 0; length < WHOLE_LENGTH && !isComplete; ) {
      pending = read();
      const result = await (length < leastLength ? pending : Promise.race([pending, late]));
      if (result === undefined) break;
      pending = undefined;
      isComplete = result === null;
      if (result === null) break;
      chunks.push(result);
      length += result.length;
    }
  } finally {
    clearTimeout(timer);
  }

  const start = chunks.length === 1 && chunks[0] ? chunks[0] : concat(chunks);
  const stream = () =>
    new ReadableStream<Uint8Array>(
      {
        start: (controller) => {
          if (start.length > 0) controller.enqueue(start);
        },
        pull: async (controller) => {
          const result = await (pending ?? read());
          pending = undefined;
          if (result === null) controller.close();
          else controller.enqueue(result);
        },
        cancel: (reason) => reader.cancel(reason),
      },
      { highWaterMark: 0 },
    );
  return { start, isComplete, stream };
}

/** Gives a function that reads the next chunk, or `null` at the end. A fault also cancels the source. */
function checkedReads(
  reader: ReadableStreamDefaultReader<Uint8Array>,
  statedLength: number | undefined,
): () => Promise<Uint8Array | null> {
  let length = 0;
  return async () => {
    try {
      const { done, value } = await reader.read();
      const chunk = done ? null : chunkBytes(value);
      length += chunk?.length ?? 0;
      checkStatedLength(length, statedLength, done);
      return chunk;
    } catch (error) {
      reader.cancel(error).catch(() => {});
      throw error;
    }
  };
}

/** The standard wants bytes, but Bun and Node's servers take strings too, and handlers rely on it. */
function chunkBytes(chunk: Uint8Array | string): Uint8Array {
  return typeof chunk === "string" ? new TextEncoder().encode(chunk) : toBytes(chunk, "a chunk of a body");
}
