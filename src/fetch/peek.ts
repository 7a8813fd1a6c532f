import { concat } from "../codec/bytes.js";
import { WHOLE_LENGTH } from "../content/codings.js";
import { checkStatedLength } from "../http/fields.js";
import { type ChunkSource, chunksOf } from "./body-streams.js";

/** The start of a body. */
export interface Peeked {
  readonly start: Uint8Array;
  /** Whether `start` is all of it. */
  readonly isComplete: boolean;
  /** The whole body, `start` included. */
  readonly source: ChunkSource;
}

/** A body in memory is there at once. One that takes longer is a live stream, and must not be held back. */
const PATIENCE_MS = 5;

/**
 * Reads what a body has ready. A Response does not tell its length, not even when it was made from a string,
 * so this is the only way to know a tiny body from the first event of a stream.
 * Compression takes the Content-Length away, so a body that disagrees with `statedLength` must fail here.
 * It waits for `leastLength` bytes however long they take.
 */
export async function peek(
  body: ReadableStream<Uint8Array>,
  statedLength: number | undefined,
  leastLength = 0,
): Promise<Peeked> {
  const { read, cancel } = checkingLength(chunksOf(body), statedLength);
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined), PATIENCE_MS);
  });

  const chunks: Uint8Array[] = [];
  let pending: Promise<Uint8Array | null> | undefined;
  let isComplete = false;
  try {
    // One chunk of any length may be the whole body, which only the next read shows.
    for (let length = 0; length < WHOLE_LENGTH || chunks.length === 1; ) {
      pending = read();
      const chunk = await (length < leastLength ? pending : Promise.race([pending, late]));
      if (chunk === undefined) break;
      pending = undefined;
      isComplete = chunk === null;
      if (chunk === null) break;
      chunks.push(chunk);
      length += chunk.length;
    }
  } finally {
    clearTimeout(timer);
  }

  const start = chunks.length === 1 && chunks[0] ? chunks[0] : concat(chunks);
  const ahead = [...(start.length > 0 ? [Promise.resolve(start)] : []), ...(pending ? [pending] : [])];
  return { start, isComplete, source: { read: () => ahead.shift() ?? read(), cancel } };
}

/** A fault also cancels the source. */
function checkingLength({ read, cancel }: ChunkSource, statedLength: number | undefined): ChunkSource {
  let length = 0;
  return {
    async read() {
      try {
        const chunk = await read();
        length += chunk?.length ?? 0;
        checkStatedLength(length, statedLength, chunk === null);
        return chunk;
      } catch (error) {
        cancel(error);
        throw error;
      }
    },
    cancel,
  };
}
