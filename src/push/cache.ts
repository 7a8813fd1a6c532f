import { CHUNK_OVERHEAD } from "../codec/bytes.js";
import { limit, type OptionsOf, readOptions } from "../codec/option-table.js";
import { checkSpelling } from "../codec/spelling.js";
import type { Download } from "./download.js";
import { type CacheRequest, Entry } from "./entry.js";
import type { FlatFields } from "./fields.js";

const PUSH_CACHE_OPTIONS = {
  /** Bodies and fields, those still arriving too. The least recently used go first. Default: 64 MiB. */
  maxBytes: limit(64 << 20),
  /** Default: 4096. */
  maxEntries: limit(4096),
  /** For how many milliseconds a push, or word that it is unchanged, answers one request even if stale. Default: 60,000. */
  claimTimeout: limit(60_000),
};

export interface PushCacheOptions extends OptionsOf<typeof PUSH_CACHE_OPTIONS> {}

/** Pushed responses, in memory. It is a private cache: share it between connections, never between users. */
export interface PushCache {
  /** The number of responses. */
  readonly size: number;
  /** What they count for against `maxBytes`. */
  readonly bytes: number;
  clear(): void;
}

/**
 * Makes a cache that can outlive a connection.
 *
 * @example
 * const cache = createPushCache({ maxBytes: 8 << 20 });
 * const client = new PushClient("https://example.com", { cache, onPush: () => "accept" });
 */
export function createPushCache(options?: PushCacheOptions): PushCache {
  checkSpelling(options, PUSH_CACHE_OPTIONS);
  return new Store(options);
}

function lengthOf(fields: FlatFields): number {
  return Object.entries(fields).reduce((sum, [name, value = ""]) => sum + name.length + value.length, 0);
}

export class Store implements PushCache {
  bytes = 0;
  readonly claimTimeout: number;
  readonly #maxBytes: number;
  readonly #maxEntries: number;
  /** The least recently used first. */
  readonly #entries = new Set<Entry>();
  /** The oldest push first. */
  readonly #byUrl = new Map<string, Entry[]>();

  constructor(options: PushCacheOptions = {}) {
    const settings = readOptions(PUSH_CACHE_OPTIONS, options);
    this.#maxBytes = settings.maxBytes;
    this.#maxEntries = settings.maxEntries;
    this.claimTimeout = settings.claimTimeout;
  }

  get size(): number {
    return this.#entries.size;
  }

  clear(): void {
    for (const entry of this.#entries) this.remove(entry);
  }

  /** Every variant at a URL. */
  at({ origin, path }: CacheRequest): readonly Entry[] {
    return this.#byUrl.get(origin + path) ?? [];
  }

  /** For each key, the latest whole response that suits the request; the most recently used first. */
  assetsFor({ origin, headers }: CacheRequest): Map<string, Entry> {
    const assets = new Map<string, Entry>();
    for (const entry of [...this.#entries].reverse()) {
      const { key, promise, download } = entry;
      if (key === undefined || promise.origin !== origin || !download.isComplete || !entry.suits(headers))
        continue;
      if (entry.serial > (assets.get(key)?.serial ?? -1)) assets.set(key, entry);
    }
    return assets;
  }

  /** Starts to keep a push. Call it before anything else waits for the download. */
  add(promise: CacheRequest, download: Download): void {
    const entry = new Entry(promise, download);
    this.#entries.add(entry);
    this.#byUrl.set(promise.origin + promise.path, [...this.at(promise), entry]);
    let overhead = 0;
    download.record({
      onData: (length) => {
        overhead += CHUNK_OVERHEAD;
        this.#charge(entry, length + CHUNK_OVERHEAD);
      },
      onEnd: () => this.#charge(entry, -overhead),
      onFail: () => this.remove(entry),
    });
    this.#charge(entry, lengthOf(promise.headers));
    download.head.then(
      (head) => {
        for (const other of this.at(promise)) {
          if (other.serial < entry.serial && other.suits(promise.headers)) this.remove(other);
        }
        this.revise(entry, () => entry.setHead(head));
        entry.markValidated();
      },
      () => {},
    );
  }

  /** Makes a change to an entry's fields, after which it may weigh more, or no longer be fit to keep. */
  revise(entry: Entry, change: () => void): void {
    const before = lengthOf(entry.response);
    change();
    if (!entry.isStorable || Number(entry.response["content-length"]) > this.#maxBytes) this.remove(entry);
    this.#charge(entry, lengthOf(entry.response) - before);
  }

  touch(entry: Entry): void {
    if (this.#entries.delete(entry)) this.#entries.add(entry);
  }

  remove(entry: Entry): void {
    if (!this.#entries.delete(entry)) return;
    this.bytes -= entry.bytes;
    entry.download.stopRecording();
    const url = entry.promise.origin + entry.promise.path;
    const others = this.at(entry.promise).filter((other) => other !== entry);
    if (others.length > 0) this.#byUrl.set(url, others);
    else this.#byUrl.delete(url);
  }

  #charge(entry: Entry, bytes: number): void {
    if (!this.#entries.has(entry)) return;
    entry.bytes += bytes;
    this.bytes += bytes;
    if (entry.bytes > this.#maxBytes) this.remove(entry);
    for (const oldest of this.#entries) {
      if (this.bytes <= this.#maxBytes && this.size <= this.#maxEntries) break;
      this.remove(oldest);
    }
  }
}
