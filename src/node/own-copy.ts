import { concat } from "../codec/bytes.js";

/** Joins chunks in memory of their own. A view, or a piece of Buffer's pool, would keep its neighbours alive. */
export function ownCopy(chunks: readonly Uint8Array[]): Buffer {
  return Buffer.from(concat(chunks).buffer);
}
