import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createWriteStream, rmSync } from "node:fs";
import { type FileHandle, link, open, realpath, rename, rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { printableLines } from "./terminal.js";

export type Body = AsyncIterable<Uint8Array>;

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

/** Each chunk is written while the next is being made. */
async function writeAll(file: FileHandle, body: Body): Promise<void> {
  let writing: Promise<void> | undefined;
  for await (const chunk of body) {
    await writing;
    writing = file.writeFile(chunk);
    // A failure waits for the next `await`, and must not count as unhandled until then.
    writing.catch(() => {});
  }
  await writing;
}

interface WholeFileOptions {
  readonly mode?: number;
  readonly mayReplace?: boolean;
  /** Runs once the body is written, before the file gets its name. */
  finish?(file: FileHandle): Promise<void>;
}

/** Writes beside `path` and then renames, so that `path` holds either all of the body or what it held before. */
export async function writeWhole(
  path: string,
  body: Body,
  { mode, mayReplace = true, finish }: WholeFileOptions = {},
): Promise<void> {
  const partial = join(dirname(path), `.hopzip-${randomBytes(6).toString("hex")}.partial`);
  unfinished.add(partial);
  try {
    const file = await open(partial, "wx", mode);
    try {
      await writeAll(file, body);
      await finish?.(file);
    } finally {
      await file.close();
    }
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
  return /^(?:open|write|rename|link|futime|fchmod|fchown|fsync|close|lstat)$/.test(
    (error as NodeJS.ErrnoException).syscall ?? "",
  );
}

/** Writes the body where `--output` says. */
export async function writeBody(body: Body, path: string | undefined): Promise<void> {
  if (isStdout(path)) {
    const { stdout } = process;
    for await (const chunk of stdout.isTTY ? forTerminal(body) : body) {
      if (!stdout.write(chunk)) await once(stdout, "drain");
    }
    return;
  }
  const existing = await stat(path).catch(() => undefined);
  if (!existing) return writeWhole(path, body);
  // A device or a pipe, such as /dev/null, must be written to and not replaced.
  if (!existing.isFile()) return pipeline(body, createWriteStream(path));
  return writeWhole(await realpath(path), body, { mode: existing.mode });
}
