// Makes a raw dictionary from samples, and measures it on samples that it was not made from.
import type { Bytes } from "../codec/bytes.js";
import { compressWhole } from "../coding/coders.js";
import { type Coding, rawDictionaryCoding, ZSTD } from "../coding/codings.js";
import { type Shape, selectSegments } from "./segments.js";

/** Short records share short phrases. Long ones gain most from long stretches, which take few matches. */
const SHAPES: readonly Shape[] = [
  { phraseLength: 8, segmentLength: 256 },
  { phraseLength: 16, segmentLength: 1024 },
  { phraseLength: 32, segmentLength: 2048 },
];

/** One sample in this many is held out. */
const HELD_OUT_EVERY = 5;
export const MIN_SAMPLES = 2;

export interface Training {
  /** Empty if the samples are too short to hold a phrase. */
  readonly dictionary: Bytes;
  /** The held-out samples: how many, and their bytes in all, as they are and as one zstd frame each. */
  readonly heldOut: { count: number; plain: number; without: number; with: number };
}

function totalOf(samples: readonly Uint8Array[], coding?: Coding): number {
  return samples.reduce((sum, sample) => sum + (coding ? compressWhole(coding, sample) : sample).length, 0);
}

/** One that started as a trained zstd dictionary does would be taken for a damaged one. */
function withoutMagic(dictionary: Bytes): Bytes {
  const isMagic = [0x37, 0xa4, 0x30, 0xec].every((byte, at) => dictionary[at] === byte);
  return isMagic ? dictionary.subarray(1) : dictionary;
}

/**
 * Tries each shape without the held-out samples, and reports the best. The result, of at most `size` bytes, is then
 * made in that shape from all the samples.
 */
export function train(samples: readonly Uint8Array[], size: number): Training {
  const isHeldOut = (_: unknown, index: number): boolean =>
    (samples.length - 1 - index) % HELD_OUT_EVERY === 0;
  const heldOut = samples.filter(isHeldOut);
  const others = samples.filter((sample, index) => !isHeldOut(sample, index));
  const best = SHAPES.map((shape) => {
    const coding = rawDictionaryCoding(selectSegments(others, size, shape));
    return { shape, total: totalOf(heldOut, coding) };
  }).reduce((best, trial) => (trial.total < best.total ? trial : best));
  return {
    dictionary: withoutMagic(selectSegments(samples, size, best.shape)),
    heldOut: {
      count: heldOut.length,
      plain: totalOf(heldOut),
      without: totalOf(heldOut, ZSTD),
      with: best.total,
    },
  };
}
