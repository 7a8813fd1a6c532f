// What the levels mean, and how a stream's memory scales with its window or its input.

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
  /** The size of the history's buffer. */
  readonly capacity: number;
  /** The most input for one call of the core. */
  readonly step: number;
}

const MIN_TABLE_LOG = 8;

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

function plan(level: number, window: number, span: number, tableLog: number, capacity: number): FramePlan {
  const { parser, hashedBytes, rowLog, effort, tableLog: maxTableLog } = LEVELS[level] as Level;
  return {
    parser,
    hashedBytes: hashedBytesFor(span, hashedBytes),
    // A row forgets its oldest entry, so a crowded table of wide rows would remember only the latest input.
    rowLog: tableLog < Math.min(ceilLog2(span), maxTableLog) ? Math.min(rowLog, 2) : rowLog,
    effort,
    tableLog: Math.min(Math.max(tableLog, MIN_TABLE_LOG), maxTableLog),
    window,
    capacity,
    step: Math.min(MAX_BLOCK_SIZE, capacity > window ? Math.min(capacity - window, window) : window),
  };
}

/** For a whole input. `span` is its length plus that of the dictionary. */
export function planWhole(level: number, window: number, span: number): FramePlan {
  const isWithinWindow = span <= window;
  return plan(
    level,
    window,
    span,
    ceilLog2(span) + (span <= 4096 ? 1 : 0),
    isWithinWindow ? span : 2 * window,
  );
}

/** A stream takes about twice its window: the history has half a window to spare, and the table is as large as that. */
export function planStream(level: number, window: number): FramePlan {
  const tableLog = ceilLog2(window) - (window <= MAX_BLOCK_SIZE ? 2 : 3);
  return plan(level, window, window, tableLog, window * 1.5);
}
