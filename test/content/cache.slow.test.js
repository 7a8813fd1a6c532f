import { execFile } from "node:child_process";
import { once } from "node:events";
import http from "node:http";
import { PassThrough } from "node:stream";
import { promisify } from "node:util";
import { brotliCompressSync, createBrotliDecompress } from "node:zlib";
import express from "express";
import { codecMemory, setCodecMemoryLimit } from "hopzip";
import { withCompression } from "hopzip/fetch";
import { compression } from "hopzip/node";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { ENGINES } from "../../src/codec/formats.js";
import { ADAPTERS, BROWSER, eventually, expectSame, piecesOf, script, visit } from "./support.js";

const FIELDS = { "content-type": "text/javascript", etag: '"v1"' };
const SMALL = script(1);
const LARGE = script(1, 8000);
const asFile = (bytes) => ({
  headers: { ...FIELDS, "content-length": bytes.length },
  body: piecesOf(bytes, 65_536),
});

/** Counts the bodies that brotli compresses during this test. */
function countCompressions() {
  const spies = ["compress", "openEncoder"].map((name) => vi.spyOn(ENGINES.brotli, name));
  onTestFinished(() => vi.restoreAllMocks());
  return async (work) => {
    for (const spy of spies) spy.mockClear();
    await work();
    return spies.some((spy) => spy.mock.calls.length > 0);
  };
}

describe.each(Object.entries(ADAPTERS))("the cache under %s", (_, serverFor) => {
  it.each([
    ["a whole body", SMALL, () => ({ headers: FIELDS, body: SMALL })],
    ["a long body in one piece", LARGE, () => ({ headers: FIELDS, body: LARGE })],
    ["a file in pieces", LARGE, () => asFile(LARGE)],
  ])("compresses %s twice, and then sends brotli 11's bytes", async (_, plain, site) => {
    const isCompressed = countCompressions();
    const { get } = await visit(serverFor(site));
    const ask = async () => {
      const { body, wire } = await get("/app.js", BROWSER);
      expectSame(body, plain);
      return wire.length;
    };
    expect([await isCompressed(ask), await isCompressed(ask)]).toEqual([true, true]);
    await eventually(async () => expect(await isCompressed(ask)).toBe(false));
    const best = brotliCompressSync(plain).length;
    await eventually(async () => expect(await ask()).toBeLessThanOrEqual(1.01 * best));
    expect((await get("/app.js", { "accept-encoding": "gzip" })).coding).toBe("gzip");
  });

  it("never sends a remembered body for another one with the same tag", async () => {
    const changedAt = (at) => Buffer.from(LARGE).fill("#", at, at + 1);
    const others = [0, 70_000, 200_000, LARGE.length - 1].map(changedAt);
    others.push(LARGE.subarray(0, -1), Buffer.concat([LARGE, SMALL]), SMALL);
    let next;
    const { get } = await visit(serverFor(() => next));
    for (const shape of [asFile, (body) => ({ headers: FIELDS, body })]) {
      for (const other of others) {
        for (const bytes of [LARGE, LARGE, other]) {
          next = shape(bytes);
          expectSame((await get("/app.js", BROWSER)).body, bytes);
        }
      }
    }
  });

  it.each([
    ["small pieces", 100, { "content-length": LARGE.length }],
    ["large pieces that stall", 70_000, { "content-length": LARGE.length }],
    ["no length", 70_000, {}],
  ])("holds no live stream back that repeats a remembered body, with %s", async (_, first, stated) => {
    let live;
    const { get, open } = await visit(
      serverFor(() => (live ? { headers: { ...FIELDS, ...stated }, body: live } : asFile(LARGE))),
    );
    for (let times = 0; times < 3; times++) await get("/app.js", BROWSER);
    live = new PassThrough();
    live.write(LARGE.subarray(0, first));
    const decoded = (await open("/app.js", BROWSER)).stream.pipe(createBrotliDecompress());
    const pieces = [];
    decoded.on("data", (piece) => pieces.push(piece));
    await eventually(() => expect(Buffer.concat(pieces).length).toBe(first));
    live.end(LARGE.subarray(first));
    await once(decoded, "end");
    expectSame(Buffer.concat(pieces), LARGE);
  });
});

describe("the cache", () => {
  const ask = async (handler, path = "/") =>
    Buffer.from(await (await handler(new Request(`http://a${path}`, { headers: BROWSER }))).arrayBuffer());

  it.each([
    [{ etag: '"1"' }, {}, true],
    [{ "last-modified": "Mon, 01 Jan 2024 00:00:00 GMT" }, { cache: "1mb" }, true],
    [{}, {}, false],
    [{ etag: '"1"', "cache-control": "max-age=9, Private" }, {}, false],
    [{ etag: '"1"', "cache-control": "no-store" }, {}, false],
    [{ etag: '"1"', "set-cookie": "a=b" }, {}, false],
    [{ etag: '"1"' }, { cache: false }, false],
    [{ etag: '"1"' }, { cache: 3 * SMALL.length }, false],
  ])("with the headers %j and the options %j, remembers: %s", async (headers, options, isRemembered) => {
    const isCompressed = countCompressions();
    const handler = withCompression(() => new Response(SMALL, { headers }), options);
    await ask(handler);
    await ask(handler);
    expect(await isCompressed(() => ask(handler))).toBe(!isRemembered);
  });

  it("drops what has gone unused longest", async () => {
    const isCompressed = countCompressions();
    const handler = withCompression(() => new Response(SMALL, { headers: FIELDS }), {
      cache: 5 * SMALL.length,
    });
    for (const path of ["/a", "/a", "/b", "/b", "/c", "/c", "/a", "/d", "/d", "/e", "/e"])
      await ask(handler, path);
    expect(await isCompressed(() => ask(handler, "/a"))).toBe(false);
    expect(await isCompressed(() => ask(handler, "/b"))).toBe(true);
  });

  it("keeps its own copy of a body, whatever the handler does with its buffer", async () => {
    const reused = Buffer.from(SMALL);
    const { get } = await visit(ADAPTERS["compression()"](() => ({ headers: FIELDS, body: reused })));
    for (let times = 0; times < 2; times++) await get("/", BROWSER);
    reused.fill("#", 0, 9);
    expectSame((await get("/", BROWSER)).body, reused);
  });

  it("hands out copies, which middleware beneath it may change", async () => {
    const wipe = (_, response, next) => {
      const { end } = response;
      response.end = (chunk) => end.call(response, chunk, () => chunk.fill(0));
      next();
    };
    const app = express().use(wipe, compression(), (_, response) => response.set(FIELDS).end(SMALL));
    const { get } = await visit(http.createServer(app));
    for (let times = 0; times < 5; times++) expectSame((await get("/", BROWSER)).body, SMALL);
  });

  it("completes a body that differs late, when the memory budget is spent", async () => {
    let bytes = LARGE;
    const { get } = await visit(ADAPTERS["compression()"](() => asFile(bytes)));
    const gzip = { "accept-encoding": "gzip" };
    for (let times = 0; times < 2; times++) await get("/", gzip);
    bytes = Buffer.from(LARGE).fill("#", 200_000, 200_001);
    const { limit } = codecMemory();
    onTestFinished(() => setCodecMemoryLimit(limit));
    setCodecMemoryLimit(0);
    expectSame((await get("/", gzip)).body, bytes);
  });

  it("lets a process exit while it has work at the best level left", async () => {
    const program = `
      import zlib from "node:zlib";
      import http from "node:http";
import express from "express";
import { compression } from "hopzip/node";
import { withCompression } from "hopzip/fetch";
      const { createBrotliCompress } = zlib;
      let stream;
      Object.defineProperty(zlib, "createBrotliCompress", { value: (options) => (stream = createBrotliCompress(options)) });
      const body = Array.from({ length: 300_000 }, (_, i) => "line " + i * i).join();
      const handler = withCompression(() => new Response(body, { headers: { etag: '"1"' } }));
      while (!stream) await (await handler(new Request("http://a/", { headers: { "accept-encoding": "br" } }))).arrayBuffer();
      process.on("exit", () => console.log(stream.bytesWritten < body.length / 4));`;
    const cwd = new URL("../..", import.meta.url);
    const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", program], {
      cwd,
    });
    expect(stdout).toMatch(/true/);
  });

  it.each([-1, "lots", 1.5, {}])("refuses the size %j", (cache) => {
    expect(() => withCompression(fetch, { cache })).toThrow(/^cache must be/);
  });
});
