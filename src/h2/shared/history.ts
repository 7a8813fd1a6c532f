// What one key has sent, and so which of its bodies belong in its history. Nothing here looks at another key.
import type { Compressor } from "../../codec/compressor.js";
import { type Coding, WINDOW_UNIT } from "../../coding/codings.js";

/** The frame's fields and a block's header take 10 bytes and more, so a shorter body can hardly gain. */
const MIN_LENGTH = 32;
/** Less than a full frame, so that the start of a long body is never taken for a small one. */
const MAX_LENGTH = 60_000;
/** A body of this length is small for any key. */
const ALWAYS_SMALL = 4096;
/** Above that, a body is small if it is at most this many times the key's average, or a small part of the window. */
const TIMES_AVERAGE = 8;
const PARTS_OF_WINDOW = 16;
/** The weight of the latest body in the average is one in this many. */
const AVERAGED_BODIES = 16;
/** From this average on, a body costs less at the higher level in its history than at the usual one alone. */
const LONG_AVERAGE = 1024;
/** Bodies that do not shrink may fill one part of the history in this many. */
const PARTS_FOR_WASTE = 8;
/** A dictionary is large if it is longer than one part of the window in this many. */
const PARTS_FOR_DICTIONARY = 4;
/** The bytes by which a body is judged to be noise. A shorter body cannot be judged, and is always in doubt. */
const SAMPLE_COUNT = 128;
/** So many random bytes have about 101 different values, and text has fewer than 65. */
const DISTINCT_IN_NOISE = 85;

export interface Context {
  readonly slot: number;
  readonly window: number;
  readonly compressor: Compressor;
  /** The memory that its dictionary takes, besides what the window accounts for. */
  readonly dictionaryCost: number;
  /** The bytes that it has compressed. */
  length: number;
}

export class History {
  readonly coding: Coding;
  context: Context | undefined = undefined;
  /** The number, on the connection, of the key's latest body. 0 before its first. */
  lastBody = 0;
  /** The same by the sender's clock. */
  lastUse = 0;
  /** Bytes that shrank, since the window was last chosen. */
  usefulBytes = 0;
  #average = 0;
  #waste = 0;

  constructor(coding: Coding) {
    this.coding = coding;
  }

  /** The level for a wide context, unless the application has chosen one. */
  get busyLevel(): number {
    return this.#average >= LONG_AVERAGE ? this.coding.sharedLevel : this.coding.level;
  }

  /** Whether these bytes, at `offset` in a body of `length` if that is known, should go into the history. */
  admits(bytes: Uint8Array, offset: number, length: number | undefined): boolean {
    const total = Math.max(length ?? 0, offset + bytes.length);
    if (total < MIN_LENGTH || total > MAX_LENGTH || bytes.length < MIN_LENGTH) return false;
    const window = this.context?.window ?? WINDOW_UNIT;
    this.#average ||= total;
    const fitsWindow = length !== undefined && total <= window / PARTS_OF_WINDOW;
    const isSmall = fitsWindow || total <= Math.max(ALWAYS_SMALL, TIMES_AVERAGE * this.#average);
    if (offset === 0) this.#average += (total - this.#average) / AVERAGED_BODIES;
    return isSmall && (this.#waste + bytes.length <= window / PARTS_FOR_WASTE || !mayBeNoise(bytes));
  }

  /** A zstd stream loses its dictionary once its window is full. A large one is worth more than that history. */
  wouldLoseDictionary(more: number): boolean {
    const { context, coding } = this;
    if (coding.format !== "zstd" || !coding.dictionary || !context) return false;
    const isLarge = coding.dictionary.bytes.length > context.window / PARTS_FOR_DICTIONARY;
    return isLarge && context.length + more > context.window;
  }

  noteCoded(length: number, codedLength: number): void {
    if (this.context) this.context.length += length;
    const saved = length - codedLength;
    if (saved > 0) this.usefulBytes += length;
    this.#waste = Math.max(0, this.#waste + (saved > 0 ? -saved / PARTS_FOR_WASTE : length));
  }
}

const seen = new Uint8Array(256);

/** Coded bytes must be sent, so it is too late to find out by trying. */
function mayBeNoise(bytes: Uint8Array): boolean {
  const stride = Math.floor(bytes.length / SAMPLE_COUNT);
  if (stride === 0) return true;
  seen.fill(0);
  for (let index = 0; index < SAMPLE_COUNT; index++) seen[bytes[index * stride] as number] = 1;
  return seen.reduce((sum, isSeen) => sum + isSeen, 0) >= DISTINCT_IN_NOISE;
}
