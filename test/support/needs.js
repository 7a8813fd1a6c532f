import { existsSync, readdirSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, it } from "vitest";

const SHARED = fileURLToPath(new URL("../../../shared", import.meta.url));

export const sharedPath = (...parts) => join(SHARED, ...parts);
export const readShared = (...parts) => readFileSync(sharedPath(...parts));
export const listShared = (...parts) => readdirSync(sharedPath(...parts)).sort();

function isPresent(need) {
  if (need === "../shared") return existsSync(SHARED);
  if (need.includes("/")) return existsSync(need);
  return process.env.PATH.split(delimiter).some((folder) => existsSync(join(folder, need)));
}

/**
 * A suite that needs "../shared", programs on the PATH, or files by their path.
 * Where one is missing, the suite skips visibly, or fails under .ci/run, which installs them all.
 */
export function describeWith(needs, name, suite) {
  const missing = needs.filter((need) => !isPresent(need)).join(", ");
  if (!missing) return describe(name, suite);
  if (!process.env.HOPZIP_NO_SKIPS) {
    process.stderr.write(`skipped "${name}": needs ${missing}\n`);
    return it.skip(`${name} (needs ${missing})`);
  }
  return it(name, () => {
    throw new Error(`.ci/run must provide ${missing}`);
  });
}
