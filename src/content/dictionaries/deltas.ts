// The `deltas` option. A public file is offered as a dictionary for its next version, and saved. When a client names a
// saved file, the delta is made in the background, and later requests get it as they would get any cached body.
import { concat } from "../../codec/bytes.js";
import { encodeDelta } from "../../codec/zstd/encoder-delta.js";
import type { NoDeltaReason } from "../../coding/report.js";
import { cacheControlOf } from "../../http/cache-control.js";
import { parseHttpDate } from "../../http/dates.js";
import { type Fields, fieldText, mediaTypeOf } from "../../http/fields.js";
import { parseList } from "../../http/list.js";
import { type Job, JobQueue, type WaitUntil } from "../background.js";
import { isPublic } from "../breach.js";
import { BodyMemory, type Entry } from "../cache/body-memory.js";
import type { BodyStart, Compressed } from "../outcome.js";
import { dczCoding } from "./fields.js";
import { patternOf } from "./patterns.js";
import { type DeltaStore, DictionaryStore, MAX_FILE_LENGTH } from "./store.js";

/** A response that is offered as a dictionary. */
export interface OfferedFile {
  readonly pattern: string;
  /** The host and the pattern. A saved file serves only URLs of its own scope. */
  readonly scope: string;
  /** Finds the file in memory. */
  readonly key: string;
}

/** What one exchange asks for. */
export interface Visit {
  /** The hash of the dictionary that the client holds. */
  readonly wanted: string | undefined;
  readonly waitUntil: WaitUntil | undefined;
  /** Asked once the head has left, since middleware beneath us may have made the response private by then. */
  maySave(): boolean;
}

/** What is known of a file in memory, besides its deltas. */
interface Notes {
  /** Its length in the ordinary coding, which a delta must beat. */
  readonly ordinaryLength: number;
  /** By scope. */
  readonly savedAt: Map<string, number>;
  /** Dictionaries that gave no delta, by scope and hash. */
  readonly misses: Map<string, { readonly reason: NoDeltaReason; readonly until: number }>;
}

const FILE_TYPES = /^(?:(?:text|application)\/(?:x-)?(?:java|ecma)script|text\/css|application\/wasm)$/;
/** A file that is still served is saved again this often, so that the store does not drop it as unused. */
const SAVE_INTERVAL = 3_600_000;
/** Another replica may save a dictionary that is missing now. */
const RETRY_DELAY = 10_000;
const MAX_URL_LENGTH = 1024;
/** For each file. Clients make up hosts and hashes. */
const MAX_NOTES = 64;

/** The file that this response is, or why it is not offered. `path` has no query. */
export function offeredFile(
  host: string,
  path: string,
  response: Fields,
  length: number | undefined,
): OfferedFile | NoDeltaReason {
  if (!FILE_TYPES.test(mediaTypeOf(response) ?? "")) return "media-type";
  if (!isForEveryone(response)) return "not-public";
  if (!hasLifetime(response)) return "no-lifetime";
  if ((length ?? 0) > MAX_FILE_LENGTH) return "too-large";
  const pattern =
    response["use-as-dictionary"] === undefined && host.length + path.length <= MAX_URL_LENGTH
      ? patternOf(path)
      : undefined;
  if (!pattern) return "no-pattern";
  const validator = fieldText(response, "etag") ?? fieldText(response, "last-modified") ?? host;
  return { pattern, scope: `${host} ${pattern}`, key: `${path} ${validator}` };
}

export function isForEveryone(response: Fields): boolean {
  const variesByUser = parseList(response.vary).some((name) => /^(?:cookie|authorization|\*)$/.test(name));
  return isPublic(response) && response["set-cookie"] === undefined && !variesByUser;
}

/** A browser keeps a dictionary only while it is fresh. */
function hasLifetime(response: Fields): boolean {
  const directives = cacheControlOf(response);
  if (directives.has("no-store") || directives.has("no-cache")) return false;
  const maxAge = directives.get("max-age");
  return maxAge === undefined
    ? parseHttpDate(fieldText(response, "expires")) > Date.now()
    : Number(maxAge) > 0;
}

export class Deltas {
  readonly #store: DictionaryStore;
  readonly #memory = new BodyMemory(4 * MAX_FILE_LENGTH, true);
  readonly #notes = new WeakMap<Entry, Notes>();
  readonly #saving = new JobQueue();
  readonly #making = new JobQueue();

  constructor(store: DeltaStore) {
    this.#store = new DictionaryStore(store);
  }

  /** The delta against the dictionary with this hash, or why there is none now. */
  recall(file: OfferedFile, hash: string, body: BodyStart): Compressed | NoDeltaReason {
    const entry = this.#memory.find(file.key, body);
    const name = `${file.scope} ${hash}`;
    const variant = entry?.variants.get(name);
    if (entry && variant) return this.#memory.replay(entry, variant, dczCoding(hash), body) ?? "not-ready";
    const miss = entry && this.#notes.get(entry)?.misses.get(name);
    return miss?.reason ?? "not-ready";
  }

  /**
   * Sees to it that the file is saved, and that a delta is made for this client.
   * Returns what to send in `outcome`'s place.
   */
  prepare(
    file: OfferedFile,
    body: BodyStart,
    outcome: Compressed,
    { wanted, waitUntil, maySave }: Visit,
  ): Compressed {
    const schedule = (entry: Entry): void => {
      const { savedAt, misses } = this.#notes.get(entry) as Notes;
      if ((savedAt.get(file.scope) ?? 0) < Date.now() - SAVE_INTERVAL)
        this.#saving.add(`${file.scope} ${file.key}`, this.#saveJob(file, maySave), waitUntil);
      const name = `${file.scope} ${wanted}`;
      if (wanted && !entry.variants.has(name) && (misses.get(name)?.until ?? 0) < Date.now())
        this.#making.add(`${name} ${file.key}`, this.#deltaJob(file, wanted), waitUntil);
    };
    const known = this.#memory.find(file.key, body);
    // Until all of its bytes have passed, another host's file may only look like this one.
    if (known && (body.isWhole || this.#notes.get(known)?.savedAt.has(file.scope))) {
      schedule(known);
      return outcome;
    }
    return this.#memory.record(file.key, body, outcome, (entry, { length }) => {
      if (!this.#notes.has(entry))
        this.#notes.set(entry, { ordinaryLength: length, savedAt: new Map(), misses: new Map() });
      schedule(entry);
    });
  }

  /** Jobs look their file up when their turn comes, so that a queue keeps no dropped file in memory. */
  #saveJob({ key, scope }: OfferedFile, maySave: () => boolean): Job {
    return async () => {
      // A whole body is recorded just before its head leaves.
      await Promise.resolve();
      const entry = this.#memory.get(key);
      if (!entry || !maySave()) return;
      note((this.#notes.get(entry) as Notes).savedAt, scope, Date.now());
      await this.#store.save(scope, entry.plain);
    };
  }

  #deltaJob({ key, scope }: OfferedFile, hash: string): Job {
    return async (pause) => {
      const entry = this.#memory.get(key);
      if (!entry) return;
      const { ordinaryLength, misses } = this.#notes.get(entry) as Notes;
      const name = `${scope} ${hash}`;
      const dictionary = await this.#store.load(scope, hash);
      const delta =
        dictionary && (await makeDelta(dictionary, hash, entry.plain, pause).catch(() => undefined));
      if (!delta)
        note(misses, name, {
          reason: dictionary ? "no-memory" : "unknown-dictionary",
          until: Date.now() + RETRY_DELAY,
        });
      else if (delta.length >= ordinaryLength) note(misses, name, { reason: "no-gain", until: Infinity });
      else this.#memory.setVariant(entry, name, delta);
    };
  }
}

/** Rejects with OUT_OF_MEMORY when the budget has no room. */
async function makeDelta(
  dictionary: Uint8Array,
  hash: string,
  body: Uint8Array,
  pause: () => Promise<void>,
): Promise<Uint8Array> {
  const steps = encodeDelta(dictionary, body);
  for (let step = steps.next(); ; step = steps.next()) {
    if (step.done) return concat([dczCoding(hash).header as Uint8Array, step.value]);
    await pause();
  }
}

/** Forgets the oldest note to make room. */
function note<Value>(notes: Map<string, Value>, name: string, value: Value): void {
  notes.delete(name);
  if (notes.size >= MAX_NOTES) notes.delete(notes.keys().next().value as string);
  notes.set(name, value);
}
