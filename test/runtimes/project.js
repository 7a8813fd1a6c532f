// A user's project: an empty folder outside the checkout, with hopzip installed in it.
import { cpSync, existsSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { run } from "./hosts/processes.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const { devDependencies, exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));

/** Such as "hopzip/node". */
export const ENTRIES = Object.keys(exports)
  .filter((path) => path !== "./package.json")
  .map((path) => path.replace(".", "hopzip"));

export const withVersion = (name) => `${name}@${devDependencies[name]}`;

/** The space in the name is a test too. */
export const emptyFolder = () => mkdtempSync(join(tmpdir(), "hopzip user "));

export async function install(folder, ...packages) {
  const manifest = join(folder, "package.json");
  if (!existsSync(manifest)) writeFileSync(manifest, '{ "private": true, "type": "module" }\n');
  await run("npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", ...packages], { cwd: folder });
}

/** Builds and packs the checkout, and installs that with the programs that the runtimes run. */
export async function createProject() {
  const folder = emptyFolder();
  const packed = await run(
    "npm",
    ["pack", "--foreground-scripts=false", "--json", "--pack-destination", folder],
    {
      cwd: ROOT,
    },
  );
  const [{ filename, files }] = JSON.parse(packed);
  const tarball = join(folder, filename);
  await install(folder, tarball, withVersion("hono"), withVersion("pako"));
  for (const part of [
    "test/runtimes/suite",
    "test/runtimes/programs",
    "examples/worker",
    "examples/wrap-streams",
  ]) {
    cpSync(join(ROOT, part), join(folder, part.split("/").at(-1)), { recursive: true });
  }
  return { folder, tarball, files: files.map(({ path }) => path) };
}
