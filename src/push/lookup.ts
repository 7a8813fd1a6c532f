import { keyOf } from "./asset-key.js";
import type { Store } from "./cache.js";
import type { Entry } from "./entry.js";
import type { OpenTransfer } from "./transfer.js";

/** With one of these, the application wants the server's own answer. */
const BYPASS_FIELDS = ["range", "if-match", "if-none-match", "if-modified-since", "if-unmodified-since"];

/** Whether the cache may answer a request. */
export function isAnswerable(request: OpenTransfer): boolean {
  return request.method === "GET" && !BYPASS_FIELDS.some((name) => name in request.headers);
}

/** Resolves when each push promised for this URL has shown its fields, which say whether it suits, or has failed. */
export function promisesSettled(store: Store, request: OpenTransfer): Promise<unknown> {
  const heads = Promise.allSettled(store.at(request).map((entry) => entry.download.head));
  return Promise.race([heads, request.done]);
}

/** The entry for a request: the latest at its URL, or else the one that the server calls `assetName`. */
export function findEntry(store: Store, request: OpenTransfer, assetName?: string): Entry | undefined {
  const entry =
    store.at(request).findLast((candidate) => candidate.suits(request.headers)) ??
    (assetName === undefined ? undefined : store.assetsFor(request).get(keyOf(assetName)));
  if (entry) store.touch(entry);
  return entry;
}
