// Builds a raw dictionary from the segments of the samples that cover the most of what they have in common.
//
// The idea is that of Liao, Petri, Moffat and Wirth, "Effective Construction of Relative Lempel-Ziv Dictionaries".
// A phrase is a few bytes in a row, and is worth the number of samples that have it. A segment is worth its distinct
// phrases. The best segment is taken, its phrases become worthless, and so on until the dictionary is full.
import { type Bytes, concat } from "../codec/bytes.js";

export interface Shape {
  readonly phraseLength: number;
  readonly segmentLength: number;
}

interface Segment {
  readonly start: number;
  readonly end: number;
  /** As last counted. It can only have fallen since. */
  worth: number;
}

const HASH_BITS = 22;
/** So many candidate segments cover each byte. */
const OVERLAP = 4;
const MULTIPLIER = 0x9e3779b1;

/** The samples end to end, and what the phrase at each position is still worth. */
class Phrases {
  readonly text: Bytes;
  readonly #length: number;
  /** The hash of the phrase that starts at each position. */
  readonly #hashes: Uint32Array;
  readonly #worths = new Uint32Array(1 << HASH_BITS);
  /** For each hash, the last pass that met it. A pass counts a phrase once. */
  readonly #lastPass = new Uint32Array(1 << HASH_BITS);
  #pass = 0;

  constructor(samples: readonly Uint8Array[], length: number) {
    this.text = concat(samples);
    this.#length = length;
    this.#hashes = rollingHashes(this.text, length);
    let start = 0;
    for (const sample of samples) {
      this.#pass++;
      for (let at = start; at <= start + sample.length - length; at++) {
        const hash = this.#hashes[at] as number;
        if (this.#isNew(hash)) (this.#worths[hash] as number)++;
      }
      start += sample.length;
    }
  }

  worthOf(start: number, end: number): number {
    let worth = 0;
    this.#pass++;
    for (let at = start; at <= end - this.#length; at++) {
      const hash = this.#hashes[at] as number;
      if (this.#isNew(hash)) worth += this.#worths[hash] as number;
    }
    return worth;
  }

  /** The bytes of a segment that is worth something, without its worthless ends. Its phrases are then spent. */
  take({ start, end }: Segment): Uint8Array {
    let last = end - this.#length;
    while (!this.#worths[this.#hashes[start] as number]) start++;
    while (!this.#worths[this.#hashes[last] as number]) last--;
    for (let at = start; at <= last; at++) this.#worths[this.#hashes[at] as number] = 0;
    return this.text.subarray(start, last + this.#length);
  }

  #isNew(hash: number): boolean {
    const isNew = this.#lastPass[hash] !== this.#pass;
    this.#lastPass[hash] = this.#pass;
    return isNew;
  }
}

function rollingHashes(text: Uint8Array, length: number): Uint32Array {
  const hashes = new Uint32Array(text.length);
  let oldestWeight = 1;
  for (let i = 0; i < length; i++) oldestWeight = Math.imul(oldestWeight, MULTIPLIER);
  for (let at = 0, sum = 0; at < text.length; at++) {
    const leaving = at < length ? 0 : Math.imul(text[at - length] as number, oldestWeight);
    sum = Math.imul(sum + (text[at] as number) - leaving, MULTIPLIER);
    if (at >= length - 1) hashes[at - length + 1] = sum >>> (32 - HASH_BITS);
  }
  return hashes;
}

function candidates(samples: readonly Uint8Array[], phrases: Phrases, length: number): Segment[] {
  const segments: Segment[] = [];
  let first = 0;
  for (const sample of samples) {
    const last = first + sample.length;
    for (let start = first, end = first; end < last; start += length / OVERLAP) {
      end = Math.min(start + length, last);
      segments.push({ start, end, worth: phrases.worthOf(start, end) });
    }
    first = last;
  }
  return segments;
}

/** Moves the first segment of a binary heap down to its place. */
function sink(heap: Segment[]): void {
  const sinking = heap[0] as Segment;
  for (let at = 0; ; ) {
    let child = 2 * at + 1;
    if ((heap[child + 1]?.worth ?? 0) > (heap[child]?.worth ?? 0)) child++;
    const better = heap[child];
    if (!better || better.worth <= sinking.worth) return;
    heap[at] = better;
    heap[child] = sinking;
    at = child;
  }
}

/** At most `size` bytes. The best segments come last, where matches are nearest and deflate can reach them. */
export function selectSegments(samples: readonly Uint8Array[], size: number, shape: Shape): Bytes {
  const phrases = new Phrases(samples, shape.phraseLength);
  const heap = candidates(samples, phrases, shape.segmentLength).sort((a, b) => b.worth - a.worth);
  const taken: Uint8Array[] = [];
  for (let room = size, best = heap[0]; room > 0 && best?.worth; best = heap[0]) {
    // Only the segment on top is counted again. If it is worth as much as before, no other can beat it.
    const worth = phrases.worthOf(best.start, best.end);
    if (worth === best.worth) {
      const bytes = phrases.take(best).subarray(0, room);
      taken.push(bytes);
      room -= bytes.length;
    }
    best.worth = worth === best.worth ? 0 : worth;
    sink(heap);
  }
  return concat(taken.reverse());
}
