import { fstatSync, type Stats } from "node:fs";
import { lstat, open, realpath, stat } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { isatty } from "node:tty";
import { type Body, writeBody, writeWhole } from "../output.js";

export interface Destination {
  /** "-" is stdout. */
  readonly path: string;
  readonly mayReplace: boolean;
  readonly isCompressed: boolean;
  /** The input. */
  readonly from: Stats;
  /** Whether a new file gets the input's permissions and date, so that a private file stays private. */
  readonly inherits: boolean;
}

function refuseTerminal(fd: number, { isCompressed }: Destination): void {
  if (isCompressed && isatty(fd)) {
    throw new Error("compressed bytes would garble the terminal: give -o FILE, or redirect the output");
  }
}

function refuseInput(stats: Stats, { from }: Destination): void {
  if (stats.isFile() && stats.dev === from.dev && stats.ino === from.ino) {
    throw new Error("the output is the input itself");
  }
}

/** Checks that nothing would be lost or garbled, before any work is done. Gives the function that writes. */
export async function openDestination(destination: Destination): Promise<(body: Body) => Promise<void>> {
  const { path, mayReplace, from, inherits } = destination;
  if (path === "-") {
    refuseTerminal(1, destination);
    refuseInput(fstatSync(1), destination);
    return (body) => writeBody(body, path);
  }
  const existing = await stat(path).catch(() => lstat(path).catch(() => undefined));
  if (existing?.isDirectory()) throw new Error(`${path} is a folder`);
  if (existing) refuseInput(existing, destination);
  // Writing to a pipe, or to a device such as /dev/null, replaces nothing.
  if (existing && !mayReplace && !existing.isFIFO() && !existing.isCharacterDevice()) {
    throw new Error(`${path} exists: give --force to replace it`);
  }
  if (existing && !existing.isFile() && !existing.isSymbolicLink()) {
    const device = await open(path, "w");
    refuseTerminal(device.fd, destination);
    return (body) => pipeline(body, device.createWriteStream());
  }
  const target = existing?.isFile() ? await realpath(path) : path;
  const traits = inherits
    ? { mode: from.mode & 0o777, modified: from.mtime }
    : { mode: existing?.isFile() ? existing.mode : undefined };
  return (body) => writeWhole(target, body, { ...traits, mayReplace });
}
