// These tests look at what the benchmark reports, never at how fast anything is.
import { execFile } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import zlib from "node:zlib";
import { compress } from "hopzip";
import { afterAll, expect, it } from "vitest";
import { check } from "../../bench/race.js";
import { geometricMean, spreadOf } from "../../bench/report.js";

const folder = mkdtempSync(join(tmpdir(), "hopzip-bench-"));
afterAll(() => rmSync(folder, { recursive: true }));

const text = Array.from({ length: 200 }, (_, i) => `line ${i} of a small log\n`).join("");
const file = join(folder, "small.log");
writeFileSync(file, text);
writeFileSync(join(folder, "empty"), "");

const bench = (...args) =>
  promisify(execFile)(process.execPath, ["dist/src/cli/main.js", "bench", "--effort", "0.02", ...args]);

it("reports every codec's true size as JSON, and draws the chart", async () => {
  const chart = join(folder, "chart.svg");
  const report = JSON.parse((await bench("codec", file, "--json", "--chart", chart)).stdout);
  const { codec, zstd, brotli, lines, footprint } = report;
  const atSix = codec.filter((result) => result.file === "small.log" && result.work === 6);
  const always = ["hopzip", "node:zlib", "node:zlib, default chunkSize", "pako", "fflate"];
  expect(atSix.map((result) => result.codec).slice(0, 5)).toEqual(always);
  expect(atSix[1]).toMatchObject({
    size: zlib.gzipSync(text).length / text.length,
    speedToZlib: { median: 1 },
  });
  const ours = zstd.find((r) => r.file && r.codec === "hopzip" && r.work === 3);
  expect(ours.size).toBe(compress(Buffer.from(text), { format: "zstd", level: 3 }).length / text.length);
  const params = { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 };
  expect(brotli.filter((r) => r.file && r.work === 4)).toMatchObject([
    {
      codec: "hopzip",
      size: compress(Buffer.from(text), { format: "brotli", level: 4 }).length / text.length,
    },
    { codec: "node:zlib", size: zlib.brotliCompressSync(text, { params }).length / text.length },
    { codec: "brotli-wasm" },
  ]);
  expect(brotli.find((r) => r.work === "unbrotli").size).toBe(
    zlib.brotliCompressSync(text).length / text.length,
  );
  expect(lines.find(({ speedToZlib }) => speedToZlib.max === 1).sender).toBe("node:zlib, synchronous flush");
  expect(footprint.wasmBytes).toBe(readFileSync("wasm/core.wasm").length);
  const means = [...codec, ...zstd, ...brotli].filter(
    (r) => !r.file && r.work > 0 && !r.codec.includes("default"),
  );
  expect(readFileSync(chart, "utf8").match(/<circle cx="\d+" cy="\d+"/g)).toHaveLength(means.length);
});

it("names the rivals that it cannot load or build, and goes on without them", async () => {
  // A copy of the package whose node_modules has only its own dependencies.
  const root = join(folder, "bare");
  for (const part of ["package.json", "dist", "wasm"]) cpSync(part, join(root, part), { recursive: true });
  mkdirSync(join(root, "node_modules"));
  const rivals = ["pako", "fflate", "brotli-wasm"];
  for (const name of Object.keys(JSON.parse(readFileSync("package.json")).dependencies)) {
    if (!rivals.includes(name)) symlinkSync(resolve("node_modules", name), join(root, "node_modules", name));
  }
  const args = [join(root, "dist/src/cli/main.js"), "bench", "codec", "--effort", "0.02", file];
  const { stdout } = await promisify(execFile)(process.execPath, args, { env: { PATH: folder } });
  for (const name of rivals) {
    expect(stdout).toContain(`${name} is left out: \`npm install ${name}\``);
    expect(stdout).not.toContain(`| ${name}`);
  }
  expect(stdout).toMatch(/^libdeflate is left out: it needs cc/m);
  expect(stdout).not.toMatch(/\| libdeflate/);
});

it("prints a table of messages with no file named, and its progress apart", async () => {
  const { stdout, stderr } = await bench("messages");
  expect(stdout).toMatch(
    /^\| gzip per message \(as gRPC\) +\| +[\d.]+ \| +[\d.]+x \([\d.]+-[\d.]+\) \| +[\d.]+ \|$/m,
  );
  expect(stderr).toBe("messages: made-up.log\n");
});

it("counts the bytes that each HTTP/2 server puts on the wire", async () => {
  const { http2 } = JSON.parse((await bench("http2", file, "--json")).stdout);
  const isCoded = ({ servers }, bytes, size) =>
    servers.map((server) => [server.server, server[bytes] < size]);
  const expected = [
    ["no compression", false],
    ["hopzip", true],
    ["compression middleware", true],
  ];
  expect(isCoded(http2.rates[0], "wireBytesPerRequest", text.length)).toEqual([
    ...expected,
    ["gzipSync in the handler", true],
    ["hopzip, coding off", false],
  ]);
  expect(isCoded(http2.transfer, "wireBytes", text.length * 10)).toEqual(expected);
  expect(isCoded(http2.stockClient[0], "wireBytesPerRequest", 1024)[1]).toEqual([
    "hopzip, stock client",
    false,
  ]);
});

it("counts the body bytes that each middleware sends, from each stack", async () => {
  const { middleware } = JSON.parse((await bench("middleware", file, "--json")).stdout);
  expect(middleware.map(({ stack }) => stack)).toEqual(["node:http", "node:http2", "Express"]);
  for (const { servers } of middleware) {
    const [plain, theirs, ours] = servers;
    expect([plain.bodyBytes, theirs.bodyBytes]).toEqual([text.length, zlib.gzipSync(text).length]);
    expect(ours).toMatchObject({
      server: "hopzip, gzip",
      bytesToCompression: ours.bodyBytes / theirs.bodyBytes,
    });
  }
});

it.each([
  [
    ["codex"],
    /^hopzip: cannot read codex \(nor is it one of codec, messages, http2, middleware, proxy, requests\): no such file or directory\n$/,
  ],
  [["codec", join(folder, "empty")], /^hopzip: .*empty is empty, so there is nothing to measure\n$/],
  [["http2", "--chart", join(folder, "x.svg")], /^hopzip: --chart needs the codec suite\n$/],
])("refuses mistake %# in one line", async (args, stderr) => {
  await expect(bench(...args)).rejects.toMatchObject({ code: 1, stderr: expect.stringMatching(stderr) });
});

it("refuses to time a wrong result", () => {
  expect(() => check("a codec", Uint8Array.of(1, 2), Uint8Array.of(1, 3))).toThrow(
    "a codec gave wrong bytes",
  );
});

it("sums up rounds and files", () => {
  expect(spreadOf([10, 2, 9, 1])).toEqual({ median: 5.5, min: 1, max: 10 });
  expect(geometricMean([2, 8])).toBeCloseTo(4);
});
