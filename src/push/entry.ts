import type { IncomingHttpHeaders } from "node:http2";
import { isSameTag, isWeak } from "../http/entity-tags.js";
import { matchesPath, readKey, readPatterns } from "./asset-key.js";
import type { Version } from "./asset-report.js";
import type { Download, Head } from "./download.js";
import { type FlatFields, flatten, selectSameVariant } from "./fields.js";
import { directivesOf, Freshness, isStorable, setsTerms } from "./freshness.js";

/** A request as a cache sees it. */
export interface CacheRequest {
  readonly origin: string;
  readonly path: string;
  readonly headers: FlatFields;
}

/** These are for one proxy, and are not stored (RFC 9111 section 3.1). */
const PROXY_FIELDS = ["proxy-authenticate", "proxy-authentication-info", "proxy-authorization"];
/** These describe the stored bytes, so a later response does not update them (section 3.2). */
const BODY_FIELDS = [":status", "content-length", "content-encoding", "content-range"];

/** A copy, which shares no array with the original. */
function without(names: readonly string[], headers: IncomingHttpHeaders): IncomingHttpHeaders {
  const kept = Object.entries(headers).filter(([name]) => !names.includes(name));
  return Object.fromEntries(kept.map(([name, value]) => [name, Array.isArray(value) ? [...value] : value]));
}

let pushesSeen = 0;

/** One pushed response in the cache, from its promise on. */
export class Entry {
  /** Higher for a later push. */
  readonly serial = pushesSeen++;
  /** Its Push-Asset-Key, once the response's fields have arrived. */
  key: string | undefined;
  /** What it counts for against the cache's limit. */
  bytes = 0;
  /** Empty until the response's fields arrive. */
  response: FlatFields = {};
  readonly #promisedAt = Date.now();
  #head: Head = { status: 0, headers: {} };
  #freshness: Freshness | undefined;
  /** The fields of the request that the server last answered with this variant. */
  #selecting: FlatFields;
  #patterns: readonly string[] = [];
  /** When the server last said that this version is current, if no request has used it since. */
  #validatedAt: number | undefined;

  constructor(
    readonly promise: CacheRequest,
    readonly download: Download,
  ) {
    this.#selecting = promise.headers;
  }

  get hasHead(): boolean {
    return this.#freshness !== undefined;
  }

  get isStorable(): boolean {
    return isStorable(this.#selecting, this.#head.status, this.response);
  }

  get version(): Version {
    return { etag: this.response.etag, lastModified: this.response["last-modified"] };
  }

  /** Takes the fields of the pushed response. */
  setHead({ status, headers }: Head): void {
    this.#head = { status, headers: {} };
    this.#merge(headers, this.#promisedAt);
    const { headers: promised, path } = this.promise;
    this.key = readKey(promised["push-asset-key"] ?? this.response["push-asset-key"], path);
  }

  /** The head for a request that this answers. */
  head(): Head {
    const age = String(Math.floor((this.#freshness?.age ?? 0) / 1000));
    return { status: this.#head.status, headers: { ...without([], this.#head.headers), age } };
  }

  /** Whether this is the variant that a request with these fields selects. */
  suits(headers: FlatFields): boolean {
    return this.hasHead && selectSameVariant(this.response.vary, this.#selecting, headers);
  }

  isUsedAt(path: string): boolean {
    return matchesPath(this.#patterns, path);
  }

  /** Whether a promise for the same URL names this very version. */
  isPromisedBy({ headers }: CacheRequest): boolean {
    if (headers["if-match"] === undefined) return false;
    if (this.hasHead) return this.suits(headers) && headers["if-match"] === this.response.etag;
    // Vary is not known yet, so any field may matter.
    return JSON.stringify(headers) === JSON.stringify(this.promise.headers);
  }

  /** Whether a later response names this version, or another; `undefined` if it does not say (section 4.3.4). */
  isVersionOf({ etag, "last-modified": lastModified }: FlatFields): boolean | undefined {
    const own = this.version;
    if (etag && own.etag) return isSameTag(etag, own.etag) && (isWeak(etag) || etag === own.etag);
    return lastModified && own.lastModified ? lastModified === own.lastModified : undefined;
  }

  /** Takes the fields of a 304, or of an answer to HEAD, for this version. Its age starts again. */
  update(request: FlatFields, response: IncomingHttpHeaders, requestedAt: number): void {
    this.#selecting = request;
    this.#merge(without(BODY_FIELDS, response), requestedAt);
  }

  /** The server has said, without a response, that this version is current. */
  confirm(requestedAt: number): void {
    if (this.hasHead) this.#merge({}, requestedAt);
    this.markValidated();
  }

  /** Lets the next request use it even if it is stale: otherwise pushing `max-age=0` would gain nothing. */
  markValidated(): void {
    this.#validatedAt = performance.now();
  }

  /** Takes back {@link markValidated}. */
  clearValidated(): void {
    this.#validatedAt = undefined;
  }

  /** Whether it may answer a request without asking the server. If so, that uses up the server's word. */
  claim(request: CacheRequest, claimTimeout: number): boolean {
    const directives = directivesOf(request.headers);
    const isValidated =
      this.#validatedAt !== undefined && performance.now() - this.#validatedAt < claimTimeout;
    // A push counts as validated while its stream is open (RFC 9113 section 8.4).
    const isUsable =
      (!setsTerms(directives) && (isValidated || !this.download.isComplete)) ||
      this.#freshness?.satisfies(directives) === true;
    if (isUsable) this.clearValidated();
    return isUsable;
  }

  /** The fields that ask the server whether this version is still current, if there is a way to ask. */
  conditions(): FlatFields | undefined {
    const { etag, lastModified } = this.version;
    // A server ignores conditions where its answer would not be 2xx, so a 304 would be about something else.
    if (!(etag || lastModified) || this.#head.status >= 300 || !this.download.isComplete) return undefined;
    return { "if-none-match": etag, "if-modified-since": lastModified };
  }

  #merge(newer: IncomingHttpHeaders, requestedAt: number): void {
    const { status, headers: older } = this.#head;
    // Age and Date tell of one message, so the older ones go even if the newer message has none.
    const date = new Date().toUTCString();
    this.#head = { status, headers: { ...without(["age"], older), date, ...without(PROXY_FIELDS, newer) } };
    this.response = flatten(this.#head.headers);
    this.#patterns = readPatterns(this.response["push-asset-match"]);
    this.#freshness = new Freshness(status, this.response, requestedAt);
  }
}
