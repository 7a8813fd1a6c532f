import { randomBytes } from "node:crypto";
import { createWriteStream, rmSync } from "node:fs";
import { link, open, realpath, rename, rm, stat, utimes } from "node:fs/promises";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { printableLines } from "./terminal.js";

export type Body = AsyncIterable<Buffer>;

const unfinished = new Set<string>();

function removeUnfinished(): void {
  for (const path of unfinished) rmSync(path, { force: true });
}

/** Sees to it that no partial file outlasts the process, short of SIGKILL. */
export function cleanUpOnExit(): void {
  process.on("exit", removeUnfinished);
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.once(signal, () => {
      removeUnfinished();
      // With the listener gone, this ends the process by the signal, as a shell expects.
      process.kill(process.pid, signal);
    });
  }
}

/** Unlike a rename, a link fails if the name has been taken meanwhile. Some file systems have no links. */
async function moveToFreeName(from: string, to: string): Promise<void> {
  await link(from, to).catch((error) => (error.code === "EEXIST" ? Promise.reject(error) : rename(from, to)));
}

/** Writes beside `path` and then renames, so that `path` holds either all of the body or what it held before. */
export async function writeWhole(
  path: string,
  body: Body,
  { mode, modified, mayReplace = true }: { mode?: number; modified?: Date; mayReplace?: boolean } = {},
): Promise<void> {
  const partial = join(dirname(path), `.hopzip-${randomBytes(6).toString("hex")}.partial`);
  unfinished.add(partial);
  try {
    const file = await open(partial, "wx", mode);
    await pipeline(body, file.createWriteStream());
    if (modified) await utimes(partial, new Date(), modified);
    await (mayReplace ? rename : moveToFreeName)(partial, path);
  } finally {
    await rm(partial, { force: true });
    unfinished.delete(partial);
  }
}

async function* forTerminal(body: Body): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  for await (const chunk of body) yield printableLines(decoder.decode(chunk, { stream: true }));
  yield decoder.decode();
}

export function isStdout(path: string | undefined): path is undefined | "-" | "/dev/stdout" {
  return path === undefined || path === "-" || path === "/dev/stdout";
}

/** Whether progress can be drawn without getting mixed up with the output. */
export function hasFreeTerminal(output: string | undefined): boolean {
  return process.stderr.isTTY && !(isStdout(output) && process.stdout.isTTY);
}

/** Whether the output failed, and not the body's source. */
export function isWriteError(error: unknown): boolean {
  return /^(?:open|write|rename|link|utime|close|lstat)$/.test(
    (error as NodeJS.ErrnoException).syscall ?? "",
  );
}

/** Writes the body where `--output` says. */
export async function writeBody(body: Body, path: string | undefined): Promise<void> {
  if (isStdout(path)) {
    return pipeline(process.stdout.isTTY ? forTerminal(body) : body, process.stdout, { end: false });
  }
  const existing = await stat(path).catch(() => undefined);
  if (!existing) return writeWhole(path, body);
  // A device or a pipe, such as /dev/null, must be written to and not replaced.
  if (!existing.isFile()) return pipeline(body, createWriteStream(path));
  return writeWhole(await realpath(path), body, { mode: existing.mode });
}
