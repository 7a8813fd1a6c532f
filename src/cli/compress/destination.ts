import { type BigIntStats, fstatSync } from "node:fs";
import { type FileHandle, lstat, open, realpath, stat } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { isatty } from "node:tty";
import { type Body, writeBody, writeWhole } from "../output.js";
import { copyAttributes } from "./attributes.js";
import type { Source } from "./source.js";

export interface DestinationOptions {
  /** "-" is stdout. */
  readonly path: string;
  readonly mayReplace: boolean;
  readonly isCompressed: boolean;
  /** Whether a file must reach the disk before it counts as written, because the input is removed next. */
  readonly isOnlyCopy: boolean;
}

export interface Destination {
  /** False for stdout, a pipe or a device, where the output may be gone at once. */
  readonly isFile: boolean;
  write(body: Body): Promise<void>;
}

/** For `--test`. */
export const NOWHERE: Destination = {
  isFile: false,
  async write(body) {
    for await (const _chunk of body);
  },
};

function refuseTerminal(fd: number, { isCompressed }: DestinationOptions): void {
  if (isCompressed && isatty(fd)) {
    throw new Error("compressed bytes would garble the terminal: give -o FILE, or redirect the output");
  }
}

function refuseInput(stats: BigIntStats, { stats: input }: Source): void {
  if (stats.isFile() && stats.dev === input.dev && stats.ino === input.ino) {
    throw new Error("the output is the input itself");
  }
}

/** Checks that nothing would be lost or garbled, before any work is done. */
export async function openDestination(source: Source, options: DestinationOptions): Promise<Destination> {
  const { path, mayReplace, isOnlyCopy } = options;
  if (path === "-") {
    refuseTerminal(1, options);
    refuseInput(fstatSync(1, { bigint: true }), source);
    return { isFile: false, write: (body) => writeBody(body, path) };
  }
  const existing = await stat(path, { bigint: true })
    .catch(() => lstat(path, { bigint: true }))
    .catch(() => undefined);
  if (existing?.isDirectory()) throw new Error(`${path} is a folder`);
  if (existing) refuseInput(existing, source);
  // Writing to a pipe, or to a device such as /dev/null, replaces nothing.
  if (existing && !mayReplace && !existing.isFIFO() && !existing.isCharacterDevice()) {
    throw new Error(`${path} exists: give --force to replace it`);
  }
  if (existing && !existing.isFile() && !existing.isSymbolicLink()) {
    const device = await open(path, "w");
    refuseTerminal(device.fd, options);
    return { isFile: false, write: (body) => pipeline(body, device.createWriteStream()) };
  }

  const target = existing?.isFile() ? await realpath(path) : path;
  const replacedMode = existing?.isFile() ? Number(existing.mode) : undefined;
  // Nobody else may open the output before it has the input's permissions.
  const mode = source.isFile ? 0o600 : replacedMode;
  const finish = async (file: FileHandle): Promise<void> => {
    if (source.isFile) await copyAttributes(source.stats, file);
    if (isOnlyCopy) await file.sync();
  };
  return { isFile: true, write: (body) => writeWhole(target, body, { mode, mayReplace, finish }) };
}
