// What the levels mean, and how a stream's memory scales with its input.
import type { EncodeSettings } from "../engine.js";

/** What `brotliEquip` takes. */
export interface Plan {
  readonly hashedBytes: number;
  readonly probes: number;
  readonly wordLiterals: number;
  readonly hasContexts: boolean;
  readonly headsLog: number;
  readonly linksLog: number;
  /** The size of the history's buffer. */
  readonly capacity: number;
}

type Level = readonly [
  windowLog: number,
  /** There are at most 2^n heads, and as many links. */
  tableLog: number,
  hashedBytes: number,
  /** Up to 2^n bytes, one byte fewer is hashed: few positions share a hash, and short matches are near enough to pay. */
  smallLog: number,
  probes: number,
  wordLiterals: number,
];

/** Tuned so that each level gives about the size that it gives in native brotli, or less. */
const LEVELS: readonly Level[] = [
  [18, 13, 8, 15, 0, 0],
  [18, 14, 7, 15, 0, 0],
  [20, 16, 6, 15, 0, 0],
  [21, 16, 6, 16, 1, 0],
  [21, 16, 6, 16, 1, 4],
  [22, 18, 5, 14, 8, 2],
  [22, 19, 5, 14, 16, 1],
  [22, 19, 5, 14, 32, 1],
  [22, 20, 5, 14, 64, 1],
  [22, 20, 5, 15, 160, 1],
];

/** From here on, the last percent of size is worth a tenth of the time. */
const FIRST_THOROUGH_LEVEL = 5;
const MIN_TABLE_LOG = 8;
/** A window of 2^16 has the shortest header. */
const CHEAPEST_WINDOW_LOG = 16;
const WINDOW_GAP = 16;

function ceilLog2(value: number): number {
  return 32 - Math.clz32(Math.min(Math.max(value, 1), 2 ** 30) - 1);
}

/** The window to declare. An input whose `length` is known gets no more than it needs. */
export function windowLogOf({ level, window }: EncodeSettings, length = Infinity): number {
  const widest = (LEVELS[level] as Level)[0];
  const needed = Math.max(ceilLog2(length + WINDOW_GAP), CHEAPEST_WINDOW_LOG);
  return Math.min(widest, needed, ceilLog2(window ?? Infinity));
}

/** For a history of `length` bytes. It stops growing at a window and a half. */
export function planFor(level: number, windowLog: number, length: number): Plan {
  const [, tableLog, hashedBytes, smallLog, probes, wordLiterals] = LEVELS[level] as Level;
  const capacity = Math.min(Math.max(length, 1), 1.5 * 2 ** windowLog);
  const log = Math.max(ceilLog2(capacity), MIN_TABLE_LOG);
  return {
    hashedBytes: log <= smallLog ? hashedBytes - 1 : hashedBytes,
    probes,
    wordLiterals,
    hasContexts: level >= FIRST_THOROUGH_LEVEL,
    // Half a head for each byte loses little on text, and is quicker to clear and to find in the cache.
    headsLog: Math.min(level < FIRST_THOROUGH_LEVEL ? log - 1 : log, tableLog),
    linksLog: Math.min(log, tableLog),
    capacity,
  };
}
