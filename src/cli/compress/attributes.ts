// An output takes its input's owner, permissions and times, as with gzip and zstd.

import type { BigIntStats } from "node:fs";
import type { FileHandle } from "node:fs/promises";

/** What the file system or the user's rights do not allow is left out, since the bytes are still good. */
const NOT_ALLOWED = /^(?:EPERM|EACCES|EINVAL|ENOTSUP|ENOSYS)$/;

async function isAllowed(change: Promise<void>): Promise<boolean> {
  try {
    await change;
    return true;
  } catch (error) {
    if (NOT_ALLOWED.test((error as NodeJS.ErrnoException).code ?? "")) return false;
    throw error;
  }
}

/**
 * Node sets a time through a double, and some file systems keep only whole or even seconds. An output that is
 * older than its input would make `make` build it again, so these nanoseconds are added in turn until it is not.
 */
const ROUNDING_STEPS = [0n, 250n, 1250n, 10n ** 7n, 10n ** 9n, 2n * 10n ** 9n];

/** As a string, because Node takes a negative number for the present. */
const toSeconds = (nanoseconds: bigint): string =>
  String(Number(nanoseconds / 10n ** 9n) + Number(nanoseconds % 10n ** 9n) / 1e9);

async function copyTimes({ atimeNs, mtimeNs }: BigIntStats, file: FileHandle): Promise<void> {
  for (const step of ROUNDING_STEPS) {
    if (!(await isAllowed(file.utimes(toSeconds(atimeNs), toSeconds(mtimeNs + step))))) return;
    if ((await file.stat({ bigint: true })).mtimeNs >= mtimeNs) return;
  }
}

export async function copyAttributes(from: BigIntStats, file: FileHandle): Promise<void> {
  await copyTimes(from, file);
  const hasGroup = await isAllowed(file.chown(-1, Number(from.gid)));
  const mode = Number(from.mode) & 0o777;
  // Another group than the input's gets no more than everybody does.
  await isAllowed(file.chmod(hasGroup ? mode : mode & (0o707 | ((mode & 0o007) << 3))));
  // Last, because a file that has been given away can no longer be changed.
  await isAllowed(file.chown(Number(from.uid), -1));
}
