// The files that clients may hold as dictionaries. docs/deltas.md has the layout, which later releases must still read.
// A file is kept once, under its hash. A small record beside it says that a host has offered it under a pattern.
// Without that record, a client could name another site's file, and learn about it from the lengths of deltas.
import { toBytes } from "../../codec/bytes.js";
import { warn } from "../../codec/warning.js";
import { hashOf } from "./fields.js";

type Stored = ArrayBuffer | ArrayBufferView | null | undefined;

/** Where `deltas` keeps files between releases. It may forget any key at any time. */
export interface DeltaStore {
  /** The bytes that were put under this key, or `null` or `undefined`. */
  get(key: string): Stored | PromiseLike<Stored>;
  /** A key has at most 100 letters, digits and dashes, and always stands for the same bytes. */
  put(key: string, bytes: Uint8Array): unknown;
}

export const MAX_FILE_LENGTH = 16 * 1024 * 1024;
/** The least that a key takes on a disk. */
export const BLOCK_SIZE = 4096;
export const KEY_FORM = String.raw`v1-[\da-f]{64}(-[\da-f]{32})?`;

/** Clients choose the host and the path, and some scripts echo a query. These bound what that can write in an hour. */
const ALLOWANCE = { period: 3_600_000, bytes: 256 * 1024 * 1024, recordsOfOneFile: 64, filesOfOneScope: 64 };

/** A `scope` is a host and a pattern, with a space between. No method throws: a faulty store costs only the delta. */
export class DictionaryStore {
  readonly #store: DeltaStore;
  #hasWarned = false;
  #written = { since: 0, bytes: 0, counts: new Map<string, number>() };

  constructor(store: DeltaStore) {
    this.#store = store;
  }

  async load(scope: string, hash: string): Promise<Uint8Array | undefined> {
    try {
      return (await this.#store.get(await recordKey(scope, hash))) ? await this.#loadFile(hash) : undefined;
    } catch (error) {
      this.#warn(error);
      return undefined;
    }
  }

  /** It reads before it writes, which also tells the store that the file is in use. */
  async save(scope: string, bytes: Uint8Array): Promise<void> {
    try {
      const hash = await hashOf(bytes);
      const key = await recordKey(scope, hash);
      const hasRecord = Boolean(await this.#store.get(key));
      const hasFile = Boolean(await this.#loadFile(hash));
      if ((hasRecord && hasFile) || !this.#mayWrite(scope, hash, hasFile ? 0 : bytes.length)) return;
      // A copy, since a store may keep or transfer what it is given.
      if (!hasFile) await this.#store.put(`v1-${hash}`, bytes.slice());
      if (!hasRecord) await this.#store.put(key, new TextEncoder().encode(scope));
    } catch (error) {
      this.#warn(error);
    }
  }

  async #loadFile(hash: string): Promise<Uint8Array | undefined> {
    const stored = await this.#store.get(`v1-${hash}`);
    if (stored == null) return undefined;
    const bytes = toBytes(stored, "what the store's get gives");
    if ((await hashOf(bytes)) === hash) return bytes;
    this.#warn(`v1-${hash} is damaged`);
    return undefined;
  }

  #mayWrite(scope: string, hash: string, length: number): boolean {
    if (Date.now() - this.#written.since > ALLOWANCE.period)
      this.#written = { since: Date.now(), bytes: 0, counts: new Map() };
    const { bytes, counts } = this.#written;
    const [records, files] = [counts.get(hash) ?? 0, counts.get(scope) ?? 0];
    if (
      bytes + length > ALLOWANCE.bytes ||
      records >= ALLOWANCE.recordsOfOneFile ||
      files >= ALLOWANCE.filesOfOneScope
    )
      return false;
    this.#written.bytes += length + BLOCK_SIZE;
    counts.set(hash, records + 1).set(scope, files + 1);
    return true;
  }

  #warn(cause: unknown): void {
    if (!this.#hasWarned)
      warn("HOPZIP_DELTA_STORE", `hopzip cannot use its store of deltas, so some files go whole: ${cause}`);
    this.#hasWarned = true;
  }
}

async function recordKey(scope: string, hash: string): Promise<string> {
  return `v1-${hash}-${(await hashOf(new TextEncoder().encode(scope))).slice(0, 32)}`;
}
