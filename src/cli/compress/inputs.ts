import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";

/** How `--recursive` chooses among a folder's files. */
export interface Walk {
  /** Why a file is not for this command, if it is not. */
  objection(path: string): string | undefined;
  onSkip(path: string, reason: string): void;
  onError(path: string, error: unknown): void;
}

/** Links are not followed, so that the walk ends and stays inside the folder. */
async function* filesUnder(folder: string, walk: Walk): AsyncGenerator<string> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error) =>
    walk.onError(folder, error),
  );
  for (const entry of entries?.sort((a, b) => (a.name < b.name ? -1 : 1)) ?? []) {
    // A file named "-" is not stdin.
    const path = join(folder, entry.name).replace(/^-$/, "./-");
    if (entry.isDirectory()) {
      yield* filesUnder(path, walk);
      continue;
    }
    const objection = entry.isFile() ? walk.objection(path) : "it is not a regular file";
    if (objection) walk.onSkip(path, objection);
    else yield path;
  }
}

/** `paths`, with each folder replaced by its files. All are listed first, so that no output becomes an input. */
export async function expandFolders(paths: readonly string[], walk: Walk): Promise<string[]> {
  const files: string[] = [];
  for (const path of paths) {
    const stats = path === "-" ? undefined : await stat(path).catch(() => undefined);
    if (stats?.isDirectory()) for await (const file of filesUnder(path, walk)) files.push(file);
    else files.push(path);
  }
  return files;
}
