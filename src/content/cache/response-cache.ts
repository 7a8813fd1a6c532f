// The `cache` option: a body that comes again is compressed once, and once more at the best level if it stays in demand.
import { cacheControlOf } from "../../http/cache-control.js";
import { type Fields, fieldText } from "../../http/fields.js";
import { type Job, JobQueue, type WaitUntil } from "../background.js";
import type { ContentCoding } from "../codings.js";
import type { BodyStart, Compressed } from "../outcome.js";
import { compressBest } from "./best-level.js";
import { BodyMemory } from "./body-memory.js";

/** Answers from the cache after which an entry is worth the best level. */
const HITS_IN_DEMAND = 3;
/** A power of two. Keys that were seen once are remembered as hashes, so that bodies that never repeat cost no memory. */
const SEEN_SLOTS = 16_384;

/** One for all caches, so that the work takes one thread at most. */
const improvements = new JobQueue();
let cacheCount = 0;

export class ResponseCache {
  readonly #id = cacheCount++;
  readonly #memory: BodyMemory;
  #seen: Int32Array | undefined;

  constructor(capacity: number) {
    this.#memory = new BodyMemory(capacity);
  }

  /** What finds a response in the cache, if it may be kept. `target` is the request's path and query. */
  keyOf(target: string, response: Fields): string | undefined {
    const tag = fieldText(response, "etag");
    const validator = tag ?? fieldText(response, "last-modified");
    if (validator === undefined || response["set-cookie"] !== undefined) return undefined;
    const directives = cacheControlOf(response);
    if (directives.has("private") || directives.has("no-store")) return undefined;
    // A tag tells bodies apart by itself, so made-up queries need not make copies of a file.
    return `${tag === undefined ? target : target.split("?", 1)[0]} ${validator}`;
  }

  recall(
    key: string,
    coding: ContentCoding,
    body: BodyStart,
    waitUntil: WaitUntil | undefined,
  ): Compressed | undefined {
    const entry = this.#memory.find(key, body);
    const variant = entry?.variants.get(coding.name);
    if (!entry || !variant) return undefined;
    if (++variant.hits >= HITS_IN_DEMAND && !variant.isBest) this.#improve(key, coding, waitUntil);
    return this.#memory.replay(entry, variant, coding, body);
  }

  /** Returns what to send in `outcome`'s place. */
  remember(key: string, body: BodyStart, outcome: Compressed): Compressed {
    if (!this.#wasSeen(key) && !this.#memory.get(key)) return outcome;
    const { name } = outcome.coding;
    return this.#memory.record(key, body, outcome, (entry, compressed) => {
      if (!entry.variants.has(name)) this.#memory.setVariant(entry, name, compressed);
    });
  }

  /** Each key has two slots, so that two keys that share one do not keep each other out for good. */
  #wasSeen(key: string): boolean {
    let hash = 0x811c9dc5 | 0;
    for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193);
    this.#seen ??= new Int32Array(SEEN_SLOTS);
    const seen = this.#seen;
    const [one, other] = [hash & (SEEN_SLOTS - 1), (hash >>> 16) & (SEEN_SLOTS - 1)];
    const wasSeen = seen[one] === hash || seen[other] === hash;
    seen[one] = seen[other] = hash;
    return wasSeen;
  }

  /** The job looks the entry up when its turn comes, so that a queue keeps no dropped body in memory. */
  #improve(key: string, coding: ContentCoding, waitUntil: WaitUntil | undefined): void {
    const job: Job = async (pause) => {
      const entry = this.#memory.get(key);
      const variant = entry?.variants.get(coding.name);
      if (!entry || !variant || variant.isBest) return;
      variant.isBest = true;
      const startedAt = Date.now();
      const best = await compressBest(coding, entry.plain, pause);
      if (best.length < variant.bytes.length) this.#memory.setVariant(entry, coding.name, best);
      // However many bodies are in demand, this work leaves half of its thread to others.
      await pause(Date.now() - startedAt);
    };
    improvements.add(`${this.#id} ${coding.name} ${key}`, job, waitUntil);
  }
}
