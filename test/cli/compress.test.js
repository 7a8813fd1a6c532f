import { execFileSync, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import {
  appendFileSync,
  chmodSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import zlib from "node:zlib";
import { Compressor } from "hopzip";
import { afterAll, describe, expect, it } from "vitest";
import { compressed } from "../../src/cli/compress/pieces.js";
import { Source } from "../../src/cli/compress/source.js";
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
        "hopzip: cannot compress none: no such file or directory\nhopzip: cannot compress sub: it is a folder: give -r for the files in it\n",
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

  it.each(["1700000000.250400123", "1700000000.999999999", "-86400.5"])(
    "makes no output older than an input from %s, in either direction",
    async (time) => {
      const { hopzip, path } = desk({ a: "text", "b.gz": GZIPPED });
      for (const name of ["a", "b.gz"]) utimesSync(path(name), time, time);
      // Node cannot set nanoseconds. GNU touch can.
      spawnSync("touch", ["-d", `@${time}`, path("a"), path("b.gz")]);
      await Promise.all([hopzip("compress a"), hopzip("decompress b.gz")]);
      const modified = (name) => statSync(path(name), { bigint: true }).mtimeNs;
      for (const later of [modified("a.gz") - modified("a"), modified("b") - modified("b.gz")]) {
        expect(later).toBeGreaterThanOrEqual(0n);
        expect(later).toBeLessThan(2000n);
      }
    },
  );

  it("uses the highest level in place of a higher one, and says so unless it is to be quiet", async () => {
    const { hopzip, read } = desk({ a: TEXT });
    const runs = await Promise.all(
      ["-19 -o 19", "-q22o 22", "--best -o 9"].map((f) => hopzip(`compress a ${f}`)),
    );
    expect(runs.map(({ stderr }) => stderr)).toEqual([
      "hopzip: using level 9, the highest, in place of 19\n",
      "",
      "",
    ]);
    expect([read("19").equals(read("9")), read("22").equals(read("9"))]).toEqual([true, true]);
  });

  it("passes over links and compressed files in a folder, and says so with -v", async () => {
    const { hopzip, path, names } = desk({ "-": "text", "old.zst": "" });
    symlinkSync(".", path("loop"));
    expect((await hopzip("compress -rv .")).stderr.split("\n")).toEqual([
      "loop: skipped, because it is not a regular file",
      "old.zst: skipped, because its name says that it is compressed",
      expect.stringMatching(/^.\/-: 4 B to \d+ B, in .\/-.gz/),
      "",
    ]);
    expect(names()).toEqual(["-", "-.gz", "loop", "old.zst"]);
  });

  it("removes no input whose output failed, or is not a file", async () => {
    const { hopzip, names } = desk({ a: TEXT, "a.gz": "precious", "cut.gz": GZIPPED.subarray(0, -1) });
    const lines = ["compress a", "compress a -o /dev/null", "decompress cut.gz", "decompress -t cut.gz"];
    const runs = await Promise.all(lines.map((line) => hopzip(`${line} --rm`)));
    expect(runs.map(({ code }) => code)).toEqual([1, 0, 1, 1]);
    expect(names()).toEqual(["a", "a.gz", "cut.gz"]);
  });

  it("removes no input that changed after it was opened", async () => {
    const { path, names } = desk({ log: "one" });
    const source = await Source.open(path("log"));
    appendFileSync(path("log"), "two");
    await expect(source.remove().finally(() => source.close())).rejects.toThrow(/it changed/);
    expect(names()).toEqual(["log"]);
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

  it.each(["gzip", "zstd"])(
    "prints all of an unfinished %s log before it reports the cut",
    async (format) => {
      const log = TEXT.slice(0, 2 ** 20 + 3000);
      const writer = new Compressor({ format });
      const flushed = [log.slice(0, -3000), log.slice(-3000)].map((part) => writer.flush(Buffer.from(part)));
      const { code, stdout, stderr } = await desk({ log: Buffer.concat(flushed) }).hopzip(
        "decompress -c log",
      );
      expect([code, stdout.length, stdout === log]).toEqual([1, log.length, true]);
      expect(stderr).toMatch(/^hopzip: cannot decompress log: .*end/);
    },
  );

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

  it("compress states a file's length, as it does", async () => {
    const files = { empty: "", short: "text", middling: TEXT.slice(0, 200_000), long: TEXT };
    const { hopzip, path } = desk(files);
    await hopzip("compress -r --format zstd .");
    for (const [name, { length }] of Object.entries(files)) {
      const listing = String(execFileSync("zstd", ["-lv", path(`${name}.zst`)], { stdio: "pipe" }));
      expect(listing).toMatch(new RegExp(`Frames: 1\\n.*Decompressed Size: [^\\n]*\\(${length} B\\)`, "s"));
    }
  });

  it("compress takes all of a file that grows meanwhile, and refuses one that shrinks", async () => {
    async function compressWhile(change) {
      const file = desk({ log: TEXT.repeat(2) }).path("log");
      const source = await Source.open(file);
      change(file);
      return buffer(compressed(source, { format: "zstd", level: 1 })).finally(() => source.close());
    }
    const input = await compressWhile((file) => appendFileSync(file, "more"));
    expect(String(execFileSync("zstd", ["-dc"], { input, maxBuffer: 1e7 })) === `${TEXT}${TEXT}more`).toBe(
      true,
    );
    await expect(compressWhile((file) => truncateSync(file, 2e6))).rejects.toThrow(/it shrank/);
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

describeWith(["brotli"], "beside the brotli command", () => {
  it("compress writes what it reads", async () => {
    const { hopzip, path } = desk({ a: TEXT, empty: "" });
    await Promise.all([hopzip("compress --format br a empty"), hopzip("compress -q11o named.br", TEXT)]);
    const read = (name) => String(execFileSync("brotli", ["-dc", path(name)], { maxBuffer: 1e7 }));
    expect(["a.br", "empty.br", "named.br"].map(read)).toEqual([TEXT, "", TEXT]);
  });

  it("decompress knows its output by the name or the flag, even if it starts as gzip does", async () => {
    const text = TEXT.slice(0, 2188);
    const bytes = execFileSync("brotli", ["-w", "24"], { input: text });
    expect(bytes.toString("hex", 0, 3)).toBe("1f8b08");
    const { hopzip } = desk({ "a.br": bytes });
    expect((await hopzip("decompress -c a.br")).stdout).toBe(text);
    expect((await hopzip("compress -d --format brotli", bytes)).stdout).toBe(text);
    expect((await hopzip("decompress", zlib.brotliCompressSync(TEXT.slice(0, 99)))).stderr).toMatch(
      /give --format/,
    );
  });
});
