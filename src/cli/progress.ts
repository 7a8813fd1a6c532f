import { formatBytes } from "./terminal.js";

const REDRAW_MS = 100;
/** Where lines cannot be drawn over, as in a log. */
const NEW_LINE_MS = 1000;
export const CLEAR_LINE = "\r\x1b[K";

/** How far some work has come. */
export interface Progress {
  readonly done: number;
  readonly total: number | undefined;
  /** What the bytes came to, such as "1.2 MB on the wire". */
  readonly detail: string;
}

/** Keeps one line of progress on stderr, until the returned function is called. */
export function showProgress(measure: () => Progress): () => void {
  const { stderr } = process;
  const started = performance.now();
  const draw = () => {
    const { done, total, detail } = measure();
    const share = total
      ? ` of ${formatBytes(total)} (${Math.min(100, Math.floor((100 * done) / total))}%)`
      : "";
    const rate = (1000 * done) / Math.max(REDRAW_MS, performance.now() - started);
    const line = `${formatBytes(done)}${share}, ${detail}, ${formatBytes(rate)}/s`;
    // A line that wraps could not be drawn over.
    stderr.write(stderr.isTTY ? CLEAR_LINE + line.slice(0, (stderr.columns || 80) - 1) : `${line}\n`);
  };
  draw();
  const timer = setInterval(draw, stderr.isTTY ? REDRAW_MS : NEW_LINE_MS).unref();
  return () => {
    clearInterval(timer);
    if (stderr.isTTY) stderr.write(CLEAR_LINE);
  };
}
