// What the server's answers to ordinary requests mean for the pushes in the cache (RFC 9111 sections 4.3 and 4.4).

import type { Store } from "./cache.js";
import type { Download, Head } from "./download.js";
import type { CacheRequest, Entry } from "./entry.js";
import { flatten } from "./fields.js";
import { directivesOf } from "./freshness.js";

const SAFE_METHODS = ["GET", "HEAD", "OPTIONS", "TRACE"];
/** These answer the request's own range or condition, or its timing, and say nothing of what is stored. */
const UNINFORMATIVE = [408, 412, 416, 429];

/** A request that went to the server. */
export interface SentRequest extends CacheRequest {
  readonly method: string;
  readonly sentAt: number;
  /** The pushes that came with its answer, and so are no older than that. */
  readonly pushes: WeakSet<Download>;
  /** The stored response whose validators it carries. */
  readonly validating: Entry | undefined;
}

export function isUnsafe(method: string): boolean {
  return !SAFE_METHODS.includes(method);
}

/** Call it as the request goes out: one that changes the resource may do so even if its answer is lost. */
export function beforeRequest(store: Store, request: SentRequest): void {
  if (isUnsafe(request.method)) invalidate(store, request, [request.path]);
}

export function afterResponse(store: Store, request: SentRequest, head: Head): void {
  const { method, origin, path, headers, validating } = request;
  if (method === "GET" || method === "HEAD") {
    // By its asset name, a request can validate what is stored under another path.
    const selected = new Set([...store.at(request).filter((entry) => entry.suits(headers)), validating]);
    for (const entry of selected) {
      if (entry && !request.pushes.has(entry.download)) revise(store, entry, request, head);
    }
  } else if (isUnsafe(method) && head.status < 400) {
    const named = [head.headers.location, head.headers["content-location"]].flatMap((reference) => {
      const url = reference && URL.canParse(reference, origin + path) && new URL(reference, origin + path);
      return url && url.origin === origin ? [url.pathname + url.search] : [];
    });
    invalidate(store, request, [path, ...named]);
  }
}

/** Whether this answer says that the stored response may be used. */
export function validates({ status, headers }: Head, entry: Entry): boolean {
  return status === 304 && entry.isVersionOf(flatten(headers)) !== false;
}

function invalidate(store: Store, request: SentRequest, paths: readonly string[]): void {
  for (const entry of paths.flatMap((path) => store.at({ ...request, path }))) {
    if (!request.pushes.has(entry.download)) store.remove(entry);
  }
}

function revise(store: Store, entry: Entry, request: SentRequest, head: Head): void {
  const { status, headers } = head;
  if (status >= 500 || UNINFORMATIVE.includes(status)) return;
  const response = flatten(headers);
  const isSameVersion = entry === request.validating ? validates(head, entry) : entry.isVersionOf(response);
  const [length, storedLength] = [response["content-length"], entry.response["content-length"]];
  const isSameWhole = status === 200 && (length ?? storedLength) === (storedLength ?? length);
  if (!isSameVersion || !(status === 304 || status === 206 || isSameWhole)) store.remove(entry);
  else if (!directivesOf(request.headers).has("no-store")) {
    store.revise(entry, () => entry.update(request.headers, headers, request.sentAt));
  }
}
