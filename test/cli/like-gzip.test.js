// The same command line goes to hopzip and to the gzip or zstd command, in two folders that start out alike.
import { execFileSync } from "node:child_process";
import { lstatSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import zlib from "node:zlib";
import { afterAll, expect, it } from "vitest";
import { describeWith } from "../support/needs.js";
import { built, cleanUp, folderWith, run } from "./support.js";

afterAll(cleanUp);

const TEXT = Array.from({ length: 60_000 }, (_, line) => `line ${line} of the ledger\n`).join("");
const HOPZIP = `"${process.execPath}" "${built("main")}" compress`;
const shell = (line, cwd) => run("sh", ["-c", line], { cwd });

const DECODERS = {
  gz: (path) => zlib.gunzipSync(readFileSync(path)),
  zst: (path) => execFileSync("zstd", ["-dc", path], { maxBuffer: 1e8 }),
};

/** Every file's attributes and plain content. */
function contentsOf(folder, oracle) {
  const files = readdirSync(folder, { recursive: true })
    .sort()
    .map((name) => [name, lstatSync(join(folder, name))])
    .filter(([, stats]) => stats.isFile());
  return files.map(([name, { mode, uid, gid, atimeMs, mtimeMs }]) => {
    const read = DECODERS[name.split(".").at(-1)] ?? readFileSync;
    // Reading an input may move its access time to the present, which differs between the two runs.
    // zstd does not keep it at all, and there hopzip follows gzip.
    const keptAccessTime = oracle === "gzip" && atimeMs === 11e11;
    return {
      name,
      mode,
      uid,
      gid,
      keptAccessTime,
      mtimeMs,
      isText: String(read(join(folder, name))) === TEXT,
    };
  });
}

/** Only root can give a file away. For others, the owner stays as it is in both folders. */
const PREPARE = `chmod 754 a; chown 1234:5678 a 2>/dev/null
  find . -type f | xargs touch -m -d @1000000000.5; find . -type f | xargs touch -a -d @1100000000; umask 077`;

for (const [oracle, ours, suffix] of [
  ["gzip", `${HOPZIP} --rm`, "gz"],
  ["zstd -q", `${HOPZIP} --format zstd`, "zst"],
]) {
  describeWith([oracle.split(" ")[0], "zstd", "tar", "/proc/self"], `beside ${oracle}`, () => {
    it.concurrent.each([
      "ZIP -k a",
      "ZIP -9vk a sub/b",
      `ORACLE -k a; rm a; ZIP -dk a.${suffix}`,
      `ZIP RM -r sub; ZIP -t sub/b.${suffix}`,
      "ORACLE RM -r .; ZIP -d RM -r .",
      "ZIP -c RM a | ZIP -dc | cmp - sub/b",
      `ORACLE -c a | head -c 2000 | ZIP -t`,
      "tar -I 'ZIP -1' -cf archive sub; rm -r sub; tar -I 'ZIP -1' -xf archive; rm archive",
    ])("`%s` leaves the same files, and ends alike", async (script) => {
      const outcomeWith = async (command) => {
        const cwd = folderWith({ a: TEXT, "sub/b": TEXT, "sub/deep/empty": "" });
        const line = script
          .replaceAll("ORACLE", oracle)
          .replaceAll("RM", oracle === "gzip" ? "" : "--rm")
          .replaceAll("ZIP", command);
        const { code } = await shell(`${PREPARE}; ${line}`, cwd);
        return { code, files: contentsOf(cwd, oracle) };
      };
      const expected = await outcomeWith(oracle);
      expect(expected.code).toBe(script.includes("head") ? 1 : 0);
      expect(await outcomeWith(ours)).toEqual(expected);
    });
  });
}
