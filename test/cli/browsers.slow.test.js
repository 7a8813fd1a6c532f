// What `serve` does for browsers, and `get` as one of them.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer, get } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import zlib from "node:zlib";
import { afterAll, expect, it } from "vitest";
import { listen } from "../support/servers.js";
import { cleanUp, folderWith, hopzip, startServe } from "./support.js";

afterAll(cleanUp);

const hash = (text) => createHash("sha256").update(text).digest("hex");
const SCRIPT = Array.from({ length: 1500 }, (_, line) => `const a${line} = "${hash(String(line))}";\n`).join(
  "",
);

async function stockServer(coding, body) {
  const server = createServer((_, response) => response.setHeader("content-encoding", coding).end(body));
  return `http://127.0.0.1:${await listen(server)}`;
}

it("serve gives every file but a page the lifetime of --max-age", async () => {
  const { origin } = await startServe(folderWith({ "index.html": "", "app.js": "" }), "--max-age", "1y");
  const lifetimeOf = async (path) => (await fetch(origin + path)).headers.get("cache-control");
  expect([await lifetimeOf("/"), await lifetimeOf("/app.js")]).toEqual([
    "public, max-age=0",
    "public, max-age=31536000",
  ]);
});

it.each([[[]], [["--http1.1"]]])("get --compressed %j decodes each format of serve", async (flags) => {
  const { origin } = await startServe(folderWith({ "app.js": SCRIPT }), "--content-encoding");
  const check = async (coding) => {
    const args = [`${origin}/app.js`, "-v", "--compressed", "-H", `accept-encoding: ${coding}`, ...flags];
    const { stdout, stderr } = await hopzip("get", ...args);
    expect(stderr).toMatch(new RegExp(`coding: ${coding}; 121.9 kB came as \\d\\d.\\d kB`));
    expect(stdout === SCRIPT).toBe(true);
  };
  await Promise.all(["br", "zstd", "gzip"].map(check));
});

it("get decodes layers in turn, and only with --compressed", async () => {
  const body = zlib.brotliCompressSync(zlib.gzipSync("text"));
  const url = await stockServer("x-gzip, BR", body);
  expect((await hopzip("get", url, "--http1.1", "--compressed")).stdout).toBe("text");
  expect((await hopzip("get", url, "--http1.1")).stdout).toBe(String(body));
});

it.each([
  ["gzip", zlib.gzipSync(SCRIPT).subarray(0, -1), /broke off: .*end/],
  ["lzma", "text", /lzma, which was not asked for/],
  [
    "dcz",
    Buffer.from(`5e2a4d1820000000${hash("another")}`, "hex"),
    /not a delta from the file of --delta-from/,
  ],
])("get refuses a bad %s body", async (coding, body, message) => {
  const old = join(folderWith({ old: SCRIPT }), "old");
  const { code, stderr } = await hopzip(
    "get",
    await stockServer(coding, body),
    "--http1.1",
    "--delta-from",
    old,
  );
  expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
});

/** Gets `url` until it comes as a delta, which is made in the background. Gives the bytes on the wire. */
async function deltaOf(url, held, expected) {
  let output;
  async function tryOnce() {
    output = await hopzip("get", url, "-v", "--delta-from", held);
    return output.stderr;
  }
  await expect.poll(tryOnce, { timeout: 30_000 }).toContain("coding: dcz");
  expect([output.code, output.stdout === expected]).toEqual([0, true]);
  return /came as ([\d.]+ k?B)/.exec(output.stderr)[1];
}

it("serve --deltas sends only what changed since the release before its restart", async () => {
  const flags = ["--deltas", folderWith(), "--max-age", "1y"];
  const [before, after] = [folderWith({ "app.js": SCRIPT }), folderWith({ "app.js": `${SCRIPT}changed();` })];
  const { running, origin } = await startServe(before, ...flags);
  await hopzip("get", `${origin}/app.js`, "--compressed");
  await expect
    .poll(() => readdirSync(flags[1], { recursive: true }).join(), { timeout: 30_000 })
    .toContain(hash(SCRIPT));
  running.child.kill();
  await running;

  await startServe(after, ...flags, "--port", new URL(origin).port);
  expect(await deltaOf(`${origin}/app.js`, join(before, "app.js"), `${SCRIPT}changed();`)).toMatch(/^\d+ B/);
});

it("serve --site-dictionary links to it from a page, and compresses the page with it", async () => {
  const page = `<!doctype html><pre>${SCRIPT.slice(0, 30_000)}</pre>`;
  const dictionary = join(folderWith({ dictionary: SCRIPT }), "dictionary");
  const { origin } = await startServe(folderWith({ "index.html": page }), "--site-dictionary", dictionary);
  const { stderr } = await hopzip("get", origin, "-v", "--compressed");
  const [, path] = /link: <(.*)>; rel="compression-dictionary"/.exec(stderr);
  expect((await hopzip("get", origin + path, "--compressed")).stdout === SCRIPT).toBe(true);
  expect(await deltaOf(origin, dictionary, page)).toMatch(/^\d+ B/);
});

it("serve brings a file in demand down to brotli 11's size, unless it has --no-cache", async () => {
  const site = folderWith({ "page.html": readFileSync("docs/protocol.md") });
  const best = zlib.brotliCompressSync(readFileSync(join(site, "page.html"))).length;
  const servers = [
    ["--cache", "1 MiB"],
    ["--content-encoding", "--no-cache"],
  ].map((f) => startServe(site, ...f));
  const [cached, uncached] = await Promise.all(servers);
  async function sizeAt({ origin }) {
    const [response] = await once(
      get(`${origin}/page.html`, { headers: { "accept-encoding": "br" } }),
      "response",
    );
    return (await buffer(response)).length;
  }
  const sizes = async () => [await sizeAt(cached), await sizeAt(uncached)].map((size) => size <= 1.01 * best);
  await expect.poll(sizes, { timeout: 30_000 }).toEqual([true, false]);
});
