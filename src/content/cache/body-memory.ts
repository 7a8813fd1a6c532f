// Plain bodies and their compressed forms, within a size. A key only finds a candidate: a compressed form is sent only
// for a body that has the entry's very bytes, so no key can bring out a stale body or someone else's.
import type { ContentCoding } from "../codings.js";
import type { BodyStart, Compressed } from "../outcome.js";
import { Pace, RecordingEncoder, ReplayingEncoder } from "./encoders.js";
import { hasBytesAt } from "./same-bytes.js";

export interface Variant {
  bytes: Uint8Array;
  hits: number;
  /** Whether the best level has been tried. */
  isBest?: boolean;
}

export interface Entry {
  readonly key: string;
  readonly plain: Uint8Array;
  readonly variants: Map<string, Variant>;
  size: number;
}

/** About what the objects around an entry or a variant take. */
const OVERHEAD = 512;

export class BodyMemory {
  /** The longest body that is kept. */
  readonly maxLength: number;
  readonly #capacity: number;
  readonly #hasOnlyFiles: boolean;
  /** The least recently used first. */
  readonly #entries = new Map<string, Entry>();
  #keptSize = 0;
  /** Of bodies that are still being recorded. Slow clients can hold these, so they get half of the capacity at most. */
  #recordingSize = 0;

  /** `hasOnlyFiles` says that no body is a live stream, however it is written. */
  constructor(capacity: number, hasOnlyFiles = false) {
    this.#hasOnlyFiles = hasOnlyFiles;
    this.#capacity = capacity;
    this.maxLength = capacity / 4;
  }

  get(key: string): Entry | undefined {
    return this.#entries.get(key);
  }

  /** The entry that this body may be. One that it is not is dropped. */
  find(key: string, { start, length }: BodyStart): Entry | undefined {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    const { plain } = entry;
    if ((length ?? plain.length) !== plain.length || (start && !hasBytesAt(plain, 0, start))) {
      this.#drop(entry);
      return undefined;
    }
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    return entry;
  }

  /** Sends a variant of the entry that `find` gave for this body. It is a copy, since a sink may change it. */
  replay(entry: Entry, { bytes }: Variant, coding: ContentCoding, body: BodyStart): Compressed | undefined {
    if (body.isWhole) return { coding, body: bytes.slice() };
    if (body.mustStateLength) return undefined;
    const expected = { plain: entry.plain, compressed: bytes, onMismatch: () => this.#drop(entry) };
    return { coding, encoder: new ReplayingEncoder(coding, this.#paceOf(body), expected) };
  }

  /** Keeps the body once all of it has passed, unless it is too long or live. Returns what to send in `outcome`'s place. */
  record(
    key: string,
    body: BodyStart,
    outcome: Compressed,
    onKept: (entry: Entry, compressed: Uint8Array) => void,
  ): Compressed {
    if ((body.length ?? 0) > this.maxLength) return outcome;
    if (outcome.body) {
      onKept(this.#keep(key, new Uint8Array(body.start as Uint8Array)), new Uint8Array(outcome.body));
      return outcome;
    }
    let size = 0;
    const encoder = new RecordingEncoder(outcome.encoder, this.#paceOf(body), {
      grow: (length) => {
        size += length;
        this.#recordingSize += length;
        if (this.#recordingSize > this.#capacity / 2) return false;
        this.#trim();
        return true;
      },
      end: (plain, compressed) => {
        this.#recordingSize -= size;
        if (plain && compressed && plain.length <= this.maxLength) onKept(this.#keep(key, plain), compressed);
      },
    });
    return { coding: outcome.coding, encoder };
  }

  /** Adds a compressed form, or gives one other bytes. It does nothing for an entry that has been dropped. */
  setVariant(entry: Entry, name: string, bytes: Uint8Array): void {
    if (this.get(entry.key) !== entry) return;
    const variant = entry.variants.get(name);
    this.#resize(entry, bytes.length - (variant ? variant.bytes.length : -OVERHEAD));
    if (variant) variant.bytes = bytes;
    else entry.variants.set(name, { bytes, hits: 0 });
  }

  #paceOf({ length }: BodyStart): Pace | undefined {
    return this.#hasOnlyFiles ? undefined : new Pace(length);
  }

  #keep(key: string, plain: Uint8Array): Entry {
    const known = this.find(key, {
      start: plain,
      length: plain.length,
      isWhole: true,
      mustStateLength: false,
    });
    if (known) return known;
    const entry = { key, plain, variants: new Map(), size: 0 };
    this.#entries.set(key, entry);
    this.#resize(entry, plain.length + key.length + OVERHEAD);
    return entry;
  }

  #resize(entry: Entry, change: number): void {
    entry.size += change;
    this.#keptSize += change;
    this.#trim();
  }

  #trim(): void {
    for (const entry of this.#entries.values()) {
      if (this.#keptSize + this.#recordingSize <= this.#capacity) return;
      this.#drop(entry);
    }
  }

  #drop(entry: Entry): void {
    if (this.get(entry.key) !== entry) return;
    this.#entries.delete(entry.key);
    this.#keptSize -= entry.size;
  }
}
