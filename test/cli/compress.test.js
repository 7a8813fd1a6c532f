import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import {
  chmodSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import zlib from "node:zlib";
import { afterAll, describe, expect, it } from "vitest";
import { describeWith } from "../support/needs.js";
import { built, cleanUp, folderWith, run } from "./support.js";

afterAll(cleanUp);

const TEXT = Array.from({ length: 60_000 }, (_, line) => `line ${line} of the ledger\n`).join("");
const GZIPPED = zlib.gzipSync(TEXT);

/** A folder with these files, and the means to run a command line in it. */
function desk(files) {
  const cwd = folderWith(files);
  const start = (line) => run(process.execPath, [built("main"), ...line.split(" ")], { cwd, stdio: "pipe" });
  return {
    start,
    hopzip(line, input) {
      const running = start(line);
      running.child.stdin.on("error", () => {}).end(input);
      return running;
    },
    path: (name) => join(cwd, name),
    read: (name) => readFileSync(join(cwd, name)),
    names: () => readdirSync(cwd).sort(),
  };
}

describe("hopzip compress", () => {
  it("writes gzip beside each file, with its mode and date, and goes on past one that fails", async () => {
    const { hopzip, read, path, names } = desk({ a: TEXT, empty: "", "sub/x": "" });
    chmodSync(path("a"), 0o600);
    utimesSync(path("a"), 1e9, 1e9);
    expect(await hopzip("compress none sub a empty")).toMatchObject({
      code: 1,
      stderr:
        "hopzip: cannot compress none: no such file or directory\nhopzip: cannot compress sub: it is a folder\n",
    });
    expect(names()).toEqual(["a", "a.gz", "empty", "empty.gz", "sub"]);
    expect(["a.gz", "empty.gz"].map((name) => String(zlib.gunzipSync(read(name))))).toEqual([TEXT, ""]);
    expect(statSync(path("a.gz"))).toMatchObject({ mode: 0o100600, mtimeMs: 1e12 });
  });

  it("takes a pipe, a level, a dictionary, and the format from the output's name", async () => {
    const dictionary = Buffer.from(TEXT.slice(0, 1000));
    const { hopzip, read } = desk({ dictionary });
    await hopzip("compress --level 9 --dictionary dictionary -o out.zz", TEXT);
    expect(String(zlib.inflateSync(read("out.zz"), { dictionary }))).toBe(TEXT);
    expect((await hopzip("decompress out.zz")).stderr).toMatch(/give --dictionary FILE/);
    expect((await hopzip("decompress --dictionary dictionary", read("out.zz"))).stdout).toBe(TEXT);
  });

  it("replaces a file only when asked, and never its input", async () => {
    const { hopzip, read, path } = desk({ a: TEXT, "a.gz": "precious" });
    symlinkSync("a", path("alias"));
    expect((await hopzip("compress a")).stderr).toMatch(/a.gz exists: give --force/);
    expect((await hopzip("compress a -f -o alias")).stderr).toMatch(/the output is the input itself/);
    expect([String(read("a.gz")), String(read("a"))]).toEqual(["precious", TEXT]);
    expect((await hopzip("compress a -f")).code).toBe(0);
    expect(String(zlib.gunzipSync(read("a.gz")))).toBe(TEXT);
  });

  async function halfway() {
    const at = desk();
    const running = at.start("compress -o out.gz");
    running.child.stdin.on("error", () => {}).write(randomBytes(1e6));
    await expect.poll(at.names, { timeout: 30_000 }).toHaveLength(1);
    return { ...at, running };
  }

  it("leaves nothing after a signal", async () => {
    const { running, names } = await halfway();
    running.child.kill("SIGINT");
    expect([(await running).signal, names()]).toEqual(["SIGINT", []]);
  });

  it("spares a file that appeared while it worked", async () => {
    const { running, names, path, read } = await halfway();
    writeFileSync(path("out.gz"), "precious");
    running.child.stdin.end();
    expect([(await running).code, names(), String(read("out.gz"))]).toEqual([1, ["out.gz"], "precious"]);
  });
});

describe("hopzip decompress", () => {
  it("goes by the bytes, whatever the name says, and by the name for raw deflate", async () => {
    const { hopzip, read } = desk({
      "a.GZ": zlib.deflateSync(TEXT),
      "b.tgz": Buffer.concat([zlib.gzipSync(""), GZIPPED]),
      "c.deflate": zlib.deflateRawSync(TEXT),
    });
    expect(await hopzip("decompress a.GZ b.tgz c.deflate")).toMatchObject({ code: 0, stderr: "" });
    for (const name of ["a", "b.tar", "c"]) expect(String(read(name))).toBe(TEXT);
  });

  it("names what is wrong with each file, and leaves no part of one", async () => {
    const files = {
      "cut.gz": GZIPPED.subarray(0, -1),
      "empty.gz": "",
      "other.gz": "BZh91AY",
      "plain.gz": TEXT,
      "tail.gz": Buffer.concat([GZIPPED, Buffer.from("tail")]),
      unnamed: GZIPPED,
    };
    const { hopzip, names } = desk(files);
    const { code, stderr } = await hopzip(`decompress ${Object.keys(files).join(" ")}`);
    const causes = [/cut.gz: .*end/, /it is empty/, /bzip2/, /it is not gzip/, /tail.gz: /, /give -o FILE/];
    expect(stderr.trimEnd().split("\n")).toEqual(causes.map((cause) => expect.stringMatching(cause)));
    expect([code, names()]).toEqual([1, Object.keys(files)]);
  });
});

describeWith(["zstd"], "beside the zstd command", () => {
  it("compress writes what it reads, with a dictionary too", async () => {
    const { hopzip, path } = desk({ a: TEXT, empty: "", dictionary: TEXT.slice(0, 5000) });
    await hopzip("compress --format ZSTD -9 --dictionary dictionary a empty");
    const read = (name) =>
      execFileSync("zstd", ["-dc", "-D", path("dictionary"), path(name)], { maxBuffer: 1e7 });
    expect(["a.zst", "empty.zst"].map((name) => String(read(name)))).toEqual([TEXT, ""]);
  });

  it("decompress reads what it writes, with a long window too, up to --max-window", async () => {
    const long = execFileSync("zstd", ["--long=27"], { input: TEXT });
    const skippable = Buffer.from("502a4d1800000000", "hex");
    const { hopzip } = desk();
    expect((await hopzip("decompress", Buffer.concat([skippable, long]))).stdout).toBe(TEXT);
    expect((await hopzip("decompress --max-window 8MiB", long)).stderr).toMatch(
      /larger window than --max-window/,
    );
  });
});

describeWith(["script", "/proc/self"], "on a terminal", () => {
  const onTerminal = async (args) => {
    const line = `"${process.execPath}" "${built("main")}" ${args}`;
    return (await run("script", ["-qec", line, "/dev/null"], { cwd: folderWith({ a: TEXT }) })).stdout;
  };

  it.each(["-c -f a", "a -o /dev/tty"])("compress %s writes no compressed bytes", async (args) => {
    expect(await onTerminal(`compress ${args}`)).toMatch(/^hopzip: .* would garble the terminal.*\r\n$/);
  });

  it("compress shows progress, and then the sizes", async () => {
    expect(await onTerminal("compress a")).toMatch(/of 1.5 MB \(\d+%\).*a: 1.5 MB to [\d.]+ kB, in a.gz/s);
  });
});
