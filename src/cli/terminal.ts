import { getSystemErrorMap, types } from "node:util";

/** Control characters, and those that reorder or break a line: a terminal obeys them instead of showing them. */
const UNPRINTABLE = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

function spellOut(character: string): string {
  const code = character.charCodeAt(0);
  return code < 0x100
    ? `\\x${code.toString(16).padStart(2, "0")}`
    : `\\u${code.toString(16).padStart(4, "0")}`;
}

/** Makes text that others wrote safe to print, on one line. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, spellOut);
}

/** As {@link printable}, but keeps tabs and line ends. */
export function printableLines(text: string): string {
  return text.replace(UNPRINTABLE, (character, at: number) =>
    character === "\t" || character === "\n" || text.startsWith("\r\n", at) ? character : spellOut(character),
  );
}

/** Why something failed, in words: "no such file or directory" for Node's "ENOENT: ..., open 'x'". */
export function reasonOf(error: unknown): string {
  if (!types.isNativeError(error)) return String(error);
  // A host with several addresses fails with one error for each, and with no message of its own.
  if ("errors" in error && Array.isArray(error.errors) && error.errors[0]) return reasonOf(error.errors[0]);
  // OpenSSL's message holds its reason between numbers and a place in its source code.
  const tlsReason = /error:[0-9A-F]{8}:[^:]*:[^:]*:([^:\n]+)/.exec(error.message)?.[1];
  if (tlsReason) return `TLS: ${tlsReason}`;
  const { code, errno, syscall } = error as NodeJS.ErrnoException;
  // Node's words for this are "aborted" and "socket hang up".
  if (code === "ECONNRESET" && !syscall) return "the peer closed the connection early";
  if (typeof errno === "number" && syscall) return getSystemErrorMap().get(errno)?.[1] ?? error.message;
  return error.message;
}

/** An error that says what was being done, and then why it failed. */
export function failure(doing: string, cause: unknown): Error {
  return new Error(`${doing}: ${reasonOf(cause)}`, { cause });
}

let reword = (message: string): string => message;

/** Passes every later error message through `change`. */
export function rewordErrors(change: (message: string) => string): void {
  reword = change;
}

/** Prints one line to stderr. HOPZIP_DEBUG adds the stack. */
export function reportError(error: unknown): void {
  process.stderr.write(`hopzip: ${printable(reword(reasonOf(error).trim()))}\n`);
  if (process.env.HOPZIP_DEBUG && types.isNativeError(error)) {
    process.stderr.write(`${printableLines(error.stack ?? "")}\n`);
  }
}

/** A size in decimal units, such as "1.7 MB". */
export function formatBytes(bytes: number): string {
  const units = ["B", "kB", "MB", "GB", "TB"];
  let power = 0;
  while (power < units.length - 1 && bytes / 1000 ** power >= 999.95) power++;
  return `${(bytes / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${units[power]}`;
}

/** The share of `size` that did not have to cross the wire, such as "71.3%". Never rounded up to 100%. */
export function formatSaving(size: number, wire: number): string {
  return `${(size === 0 ? 0 : Math.floor(1000 * (1 - wire / size)) / 10).toFixed(1)}%`;
}
