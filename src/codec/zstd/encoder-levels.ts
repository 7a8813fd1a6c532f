// What the levels mean, and how a stream's memory scales with its window or its input.
import { aligned } from "../pool.js";

export const MIN_WINDOW = 32 * 1024;
/** The most that RFC 9659 lets an HTTP sender ask for. */
export const MAX_WINDOW = 8 * 1024 * 1024;
export const MAX_BLOCK_SIZE = 128 * 1024;

/** The core's Parser enum. */
const Parser = { None: 0, Quick: 1, Rows: 2 } as const;

interface Level {
  readonly windowLog: number;
  /** The largest hash table has 2^tableLog words. */
  readonly tableLog: number;
  readonly parser: number;
  readonly hashedBytes: number;
  readonly rowLog: number;
  readonly effort: number;
}

function row(
  windowLog: number,
  tableLog: number,
  parser: number,
  hashedBytes: number,
  rowLog = 0,
  effort = 0,
): Level {
  return { windowLog, tableLog, parser, hashedBytes, rowLog, effort };
}

/** The windows are those of native zstd. The rest is tuned to match its sizes. */
const LEVELS: readonly Level[] = [
  row(17, 0, Parser.None, 0),
  row(19, 14, Parser.Quick, 7, 0, 32),
  row(20, 15, Parser.Quick, 7),
  row(21, 16, Parser.Quick, 6),
  row(21, 17, Parser.Quick, 5),
  row(21, 17, Parser.Rows, 5, 2, 2),
  row(21, 18, Parser.Rows, 5, 2, 3),
  row(21, 18, Parser.Rows, 5, 3, 3),
  row(21, 19, Parser.Rows, 5, 3, 8),
  row(22, 19, Parser.Rows, 5, 4, 8),
];

/** How one frame is encoded. */
export interface FramePlan extends Omit<Level, "windowLog"> {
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

/** The less input there is, the fewer positions share a hash, and the shorter the matches that are worth finding. */
function hashedBytesFor(span: number, usual: number): number {
  if (span <= 16 * 1024) return Math.max(usual - 2, 4);
  return Math.min(usual, span <= 64 * 1024 ? 5 : span <= 256 * 1024 ? 6 : 8);
}

function plan(
  level: number,
  window: number,
  dictionaryLength: number,
  span: number,
  wantedTableLog: number,
  capacity: number,
): FramePlan {
  const { parser, hashedBytes, rowLog, effort, tableLog: maxTableLog } = LEVELS[level] as Level;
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
    hashedBytes: hashedBytesFor(span, hashedBytes),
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
  return plan(
    level,
    window,
    used,
    Math.max(window, used),
    tableLog,
    window + Math.max(aligned(used), window / 2),
  );
}

/** The most input for one call of the core: a block, and what the history has room for once it has slid. */
export function stepOf({ window, capacity }: FramePlan): number {
  return Math.min(
    MAX_BLOCK_SIZE,
    window,
    capacity > window ? Math.max(capacity - window, window / 2) : window,
  );
}

/** The most of a dictionary that a delta uses. */
export const MAX_DELTA_DICTIONARY = 16 * 1024 * 1024;
const MAX_DELTA_TABLE_LOG = 22;

/** RFC 9842 allows 8 MiB, or 1.25 times the dictionary. A frame's header states a window in whole MiB or pairs of them. */
function deltaWindow(dictionaryLength: number): number {
  const allowed = Math.max(MAX_WINDOW, dictionaryLength * 1.25);
  const unit = 2 ** (28 - Math.clz32(allowed));
  return allowed - (allowed % unit);
}

/** For `length` bytes that mostly repeat a dictionary: the highest level, with a table that holds them both. */
export function planDelta(dictionaryLength: number, length: number): FramePlan {
  const used = Math.min(dictionaryLength, MAX_DELTA_DICTIONARY);
  const window = deltaWindow(used);
  const whole = planWhole(LEVELS.length - 1, window, used, length);
  const tableLog = Math.min(Math.max(ceilLog2(used + length), MIN_TABLE_LOG), MAX_DELTA_TABLE_LOG);
  return { ...whole, tableLog };
}
