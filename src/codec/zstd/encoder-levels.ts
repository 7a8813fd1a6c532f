// What the levels mean, and how a stream's memory scales with its window or its input.
import { aligned } from "../pool.js";

export const MIN_WINDOW = 32 * 1024;
/** The most that RFC 9659 lets an HTTP sender ask for. */
export const MAX_WINDOW = 8 * 1024 * 1024;
export const MAX_BLOCK_SIZE = 128 * 1024;

/** The core's Parser enum. */
const Parser = { None: 0, Quick: 1, Thorough: 2, Rows: 3 } as const;

/** What the core's parser is told. */
interface Search {
  readonly parser: number;
  readonly hashedBytes: number;
  readonly rowLog: number;
  readonly effort: number;
  /** The hash table has 2^tableLog words. */
  readonly tableLog: number;
}

/** Inputs of up to these sizes, and larger ones, are tuned apart. */
const SIZE_CLASSES = [4, 8, 16, 64, 256, 1024, Infinity].map((kibibytes) => kibibytes * 1024);

interface Level extends Pick<Search, "parser" | "rowLog" | "effort"> {
  readonly windowLog: number;
  /** By size class. The less input there is, the shorter the matches that are worth finding. */
  readonly hashedBytes: readonly number[];
  /** The most, by size class. A table that stays in the processor's cache is faster. */
  readonly tableLogs: readonly number[];
}

function row(
  windowLog: number,
  parser: number,
  hashedBytes: readonly number[],
  tableLogs: readonly number[],
  rowLog = 0,
  effort = 0,
): Level {
  return { windowLog, parser, hashedBytes, tableLogs, rowLog, effort };
}

const always = (value: number): number[] => SIZE_CLASSES.map(() => value);
const ROW_BYTES = [4, 4, 4, 5, 5, 5, 5];

/** The windows are those of native zstd. The rest is tuned to match its sizes. */
const LEVELS: readonly Level[] = [
  row(17, Parser.None, always(0), always(0)),
  row(19, Parser.Quick, [5, 5, 6, 6, 6, 7, 7], [12, 12, 13, 13, 14, 14, 14]),
  row(20, Parser.Thorough, [6, 6, 6, 7, 7, 7, 7], [12, 12, 13, 13, 14, 14, 15]),
  row(21, Parser.Thorough, [4, 5, 5, 5, 6, 6, 6], [13, 13, 13, 14, 15, 15, 16]),
  row(21, Parser.Thorough, [4, 4, 4, 5, 5, 6, 6], always(17)),
  row(21, Parser.Rows, ROW_BYTES, always(17), 2, 2),
  row(21, Parser.Rows, ROW_BYTES, always(18), 2, 3),
  row(21, Parser.Rows, ROW_BYTES, always(18), 3, 3),
  row(21, Parser.Rows, ROW_BYTES, always(19), 3, 8),
  row(22, Parser.Rows, ROW_BYTES, always(19), 4, 8),
];

/** How one frame is encoded. */
export interface FramePlan extends Search {
  readonly window: number;
  /** How many of the dictionary's last bytes are used. */
  readonly dictionaryLength: number;
  /** The size of the history's buffer. */
  readonly capacity: number;
}

const MIN_TABLE_LOG = 8;
/** However narrow its window, a frame starts with this much of its dictionary in reach. */
const MIN_DICTIONARY_REACH = 1024 * 1024;
/** Up to this size a dictionary has a word of the table for each byte. Beyond it, at least one for four. */
const DENSE_DICTIONARY_LOG = 17;

function ceilLog2(value: number): number {
  return 32 - Math.clz32(Math.min(Math.max(value, 1), MAX_WINDOW) - 1);
}

/** The level's window, or a larger one that holds the dictionary. */
export function defaultWindow(level: number, dictionaryLength: number): number {
  return 1 << Math.max((LEVELS[level] as Level).windowLog, ceilLog2(dictionaryLength));
}

function plan(
  level: number,
  window: number,
  dictionaryLength: number,
  span: number,
  wantedTableLog: number,
  capacity: number,
): FramePlan {
  const { parser, hashedBytes, rowLog, effort, tableLogs } = LEVELS[level] as Level;
  const sizeClass = SIZE_CLASSES.findIndex((size) => span <= size);
  const maxTableLog = tableLogs[sizeClass] as number;
  const dictionaryLog = ceilLog2(dictionaryLength);
  const tableLog = Math.max(
    Math.min(Math.max(wantedTableLog, MIN_TABLE_LOG), maxTableLog),
    Math.min(dictionaryLog, DENSE_DICTIONARY_LOG),
    dictionaryLog - 2,
  );
  // A row forgets its oldest entry, so a crowded table of wide rows would remember only the latest input.
  const isCrowded = tableLog < Math.min(ceilLog2(span), maxTableLog);
  return {
    parser,
    hashedBytes: hashedBytes[sizeClass] as number,
    rowLog: isCrowded ? Math.min(rowLog, 2) : rowLog,
    effort,
    tableLog,
    window,
    dictionaryLength,
    capacity,
  };
}

function usedPartOf(dictionaryLength: number, window: number): number {
  return Math.min(dictionaryLength, Math.max(window, MIN_DICTIONARY_REACH));
}

/** For a whole input of `length` bytes. */
export function planWhole(
  level: number,
  window: number,
  dictionaryLength: number,
  length: number,
): FramePlan {
  const used = usedPartOf(dictionaryLength, window);
  const span = used + length;
  const tableLog = ceilLog2(span) + (span <= 4096 ? 1 : 0);
  return plan(level, window, used, span, tableLog, Math.min(span, window + Math.max(used, window)));
}

/**
 * A stream takes about twice its window: the history has half a window to spare, and the table is as large as that.
 * A larger dictionary needs more, as it stays until the window is full.
 */
export function planStream(level: number, window: number, dictionaryLength: number): FramePlan {
  const used = usedPartOf(dictionaryLength, window);
  const tableLog = ceilLog2(window) - (window <= MAX_BLOCK_SIZE ? 2 : 3);
  const capacity = window + Math.max(aligned(used), window / 2);
  return plan(level, window, used, Math.max(window, used), tableLog, capacity);
}

/** The most input for one call of the core: a block, and what the history has room for once it has slid. */
export function stepOf({ window, capacity }: FramePlan): number {
  const spare = capacity > window ? Math.max(capacity - window, window / 2) : window;
  return Math.min(MAX_BLOCK_SIZE, window, spare);
}

/** The most of a dictionary that a delta uses. */
export const MAX_DELTA_DICTIONARY = 16 * 1024 * 1024;
const MAX_DELTA_TABLE_LOG = 22;

/** RFC 9842 allows 8 MiB, or 1.25 times the dictionary. A header states a window in eighths of a power of two. */
function deltaWindow(dictionaryLength: number): number {
  const allowed = Math.max(MAX_WINDOW, dictionaryLength * 1.25);
  const eighth = 2 ** (28 - Math.clz32(allowed));
  return allowed - (allowed % eighth);
}

/** For `length` bytes that mostly repeat a dictionary: the highest level, with a table that holds them both. */
export function planDelta(dictionaryLength: number, length: number): FramePlan {
  const used = Math.min(dictionaryLength, MAX_DELTA_DICTIONARY);
  const window = deltaWindow(used);
  const whole = planWhole(LEVELS.length - 1, window, used, length);
  const tableLog = Math.min(Math.max(ceilLog2(used + length), MIN_TABLE_LOG), MAX_DELTA_TABLE_LOG);
  // In a crowded table, the rows of common words would fill up.
  const hashedBytes = whole.hashedBytes + (used + length > 2 ** tableLog ? 1 : 0);
  return { ...whole, tableLog, hashedBytes };
}
