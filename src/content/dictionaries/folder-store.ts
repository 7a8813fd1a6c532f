// A store in a folder, one file for each key. Processes can share it without a lock: a file appears whole, by a rename,
// and a file that another process has just removed is only a miss. A file's modification time says when it was last used.
import { HopzipError } from "../../codec/errors.js";
import { builtin } from "../../coding/builtins.js";
import { BLOCK_SIZE, type DeltaStore, KEY_FORM, MAX_FILE_LENGTH } from "./store.js";

const MAX_FOLDER_SIZE = 256 * 1024 * 1024;
/** The folder is measured again after this much has been written, so that much is kept free. */
const TRIM_INTERVAL = 1024 * 1024;
/** Only these are ever removed, since the folder may hold the user's files too. */
const OWN_FILE = new RegExp(`^${KEY_FORM}(\\.[\\w-]+\\.tmp)?$`);

export function folderStore(given: string, maxSize = MAX_FOLDER_SIZE): DeltaStore {
  const fs = builtin("node:fs/promises");
  const path = builtin("node:path");
  if (!fs || !path) {
    throw new HopzipError(
      "UNSUPPORTED_RUNTIME",
      "hopzip cannot reach a file system here: give deltas an object with get and put",
    );
  }
  const folder = path.resolve(given);
  const fileOf = (name: string): string => path.join(folder, name);
  const sizeOnDisk = (length: number): number => Math.ceil(length / BLOCK_SIZE) * BLOCK_SIZE;
  let writtenSinceTrim = Infinity;

  const trim = async (room: number): Promise<void> => {
    const files: { name: string; size: number; usedAt: number }[] = [];
    for (const name of await fs.readdir(folder)) {
      const stats = OWN_FILE.test(name) ? await fs.stat(fileOf(name)).catch(ignoreMissing) : undefined;
      if (stats?.isFile()) files.push({ name, size: sizeOnDisk(stats.size), usedAt: stats.mtimeMs });
    }
    let size = room;
    for (const file of files.sort((one, other) => other.usedAt - one.usedAt)) {
      size += file.size;
      if (size > maxSize) await fs.rm(fileOf(file.name), { force: true });
    }
  };

  return {
    async get(key) {
      const stats = await fs.stat(fileOf(key)).catch(ignoreMissing);
      if (!stats?.isFile() || stats.size > MAX_FILE_LENGTH) return undefined;
      // A read-only folder still serves what it has.
      await fs.utimes(fileOf(key), new Date(), new Date()).catch(() => {});
      return fs.readFile(fileOf(key)).catch(ignoreMissing);
    },

    async put(key, bytes) {
      await fs.mkdir(folder, { recursive: true });
      writtenSinceTrim += sizeOnDisk(bytes.length);
      if (writtenSinceTrim > TRIM_INTERVAL) {
        await trim(sizeOnDisk(bytes.length) + TRIM_INTERVAL);
        writtenSinceTrim = 0;
      }
      const temporary = fileOf(`${key}.${crypto.randomUUID()}.tmp`);
      try {
        await fs.writeFile(temporary, bytes, { flag: "wx" });
        await fs.rename(temporary, fileOf(key));
      } finally {
        await fs.rm(temporary, { force: true });
      }
    },
  };
}

function ignoreMissing(error: { code?: string }): undefined {
  if (error.code !== "ENOENT") throw error;
  return undefined;
}
