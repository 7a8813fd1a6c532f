// Compresses a body as well as we can, in steps, so that a process that wants to exit waits for one step at most.
import { concat } from "../../codec/bytes.js";
import { builtin } from "../../coding/builtins.js";
import { type ContentCoding, ContentEncoder } from "../codings.js";

type Zlib = typeof import("node:zlib");

/** A millisecond or two at level 9. */
const SLICE_LENGTH = 32 * 1024;
/** Some tenths of a second at brotli's level 11. */
const NATIVE_SLICE_LENGTH = 256 * 1024;

/** Throws OUT_OF_MEMORY when the budget has no room. */
export async function compressBest(
  coding: ContentCoding,
  plain: Uint8Array,
  pause: () => Promise<void>,
): Promise<Uint8Array> {
  const zlib = coding.format === "brotli" && isNode() ? builtin("node:zlib") : undefined;
  if (zlib) return compressOnThreadPool(zlib, plain, pause);
  const encoder = new ContentEncoder({ ...coding, level: 9 });
  try {
    const pieces: Uint8Array[] = [];
    for (let at = 0; at < plain.length; at += SLICE_LENGTH) {
      await pause();
      const isLast = at + SLICE_LENGTH >= plain.length;
      pieces.push(encoder.encode(plain.subarray(at, at + SLICE_LENGTH), isLast ? "finish" : "write"));
    }
    return concat(pieces);
  } finally {
    encoder.dispose();
  }
}

/** Other runtimes have a node:zlib too, but may run it on the event loop. */
function isNode(): boolean {
  return globalThis.navigator?.userAgent.startsWith("Node.js") ?? !("EdgeRuntime" in globalThis);
}

async function compressOnThreadPool(
  { createBrotliCompress, constants }: Zlib,
  plain: Uint8Array,
  pause: () => Promise<void>,
): Promise<Uint8Array> {
  const params = { [constants.BROTLI_PARAM_QUALITY]: 11, [constants.BROTLI_PARAM_SIZE_HINT]: plain.length };
  const stream = createBrotliCompress({ params });
  const write = async (): Promise<void> => {
    for (let at = 0; at < plain.length && !stream.destroyed; at += NATIVE_SLICE_LENGTH) {
      await pause();
      await new Promise((resolve) => stream.write(plain.subarray(at, at + NATIVE_SLICE_LENGTH), resolve));
    }
    stream.end();
  };
  const [pieces] = await Promise.all([stream.toArray(), write()]);
  return concat(pieces);
}
