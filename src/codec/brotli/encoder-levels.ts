// What the levels mean, and how a stream's memory scales with its input.
import type { EncodeSettings } from "../engine.js";

/** What `brotliEquip` takes. */
export interface Plan {
  readonly hashedBytes: number;
  readonly probes: number;
  readonly wordProbes: number;
  readonly hasContexts: boolean;
  readonly headsLog: number;
  readonly linksLog: number;
  /** The size of the history's buffer. */
  readonly capacity: number;
}

/** `tableLog` limits both the heads and the links. */
type Level = readonly [
  windowLog: number,
  tableLog: number,
  hashedBytes: number,
  probes: number,
  wordProbes: number,
];

const LEVELS: readonly Level[] = [
  [18, 14, 7, 0, 0],
  [18, 15, 6, 0, 0],
  [20, 16, 6, 1, 0],
  [20, 16, 5, 1, 0],
  [21, 16, 5, 2, 4],
  [22, 17, 5, 8, 8],
  [22, 18, 5, 12, 16],
  [22, 19, 5, 24, 32],
  [22, 20, 5, 48, 64],
  [22, 20, 5, 96, 64],
];

const FIRST_LEVEL_WITH_CONTEXTS = 4;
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
  const [, tableLog, hashedBytes, probes, wordProbes] = LEVELS[level] as Level;
  const capacity = Math.min(Math.max(length, 1), 1.5 * 2 ** windowLog);
  const log = Math.max(ceilLog2(capacity), MIN_TABLE_LOG);
  return {
    hashedBytes: capacity <= 32768 ? hashedBytes - 1 : hashedBytes,
    probes,
    wordProbes,
    hasContexts: level >= FIRST_LEVEL_WITH_CONTEXTS,
    headsLog: Math.min(log, tableLog),
    linksLog: Math.min(log, tableLog),
    capacity,
  };
}
