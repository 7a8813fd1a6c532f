// `contentEncoding` and the options that go with it, for clients without hopzip.

import { createHash } from "node:crypto";
import { once } from "node:events";
import { brotliDecompressSync, gunzipSync, gzipSync } from "node:zlib";
import { describe, expect, it, vi } from "vitest";
import { decompress } from "../../src/index.js";
import { transferOf } from "../../src/node.js";
import { askRaw, serveRaw } from "../support/raw-http.js";
import { text } from "../support/servers.js";
import { PAIRS, startChain, startClient, startProxy } from "./support.js";

const BODY = text(6000);
const TEXT = String(BODY);
const GZIP = { "accept-encoding": "gzip" };
const PAGE = { "content-type": "text/html", etag: '"v1"' };
const hashOf = (bytes) => `:${createHash("sha256").update(bytes).digest("base64")}:`;

/** A `dcz` body is a skippable frame with the dictionary's hash, and then zstd. */
const openDelta = (body, dictionary) =>
  String(Buffer.from(decompress(body.subarray(40), { format: "zstd", dictionary })));

describe.each(PAIRS)("from %s to %s", (...pair) => {
  const start = (handler, proxy) =>
    startChain(pair, handler, { client: { codings: [] }, proxy: { contentEncoding: true, ...proxy } });
  const page = (_request, response) =>
    response.writeHead(200, { ...PAGE, "content-length": BODY.length }).end(BODY);

  it("compresses in a format that the client names, and only then", async () => {
    const { fetch } = await start(page, { codings: ["br", "gzip"] });
    const [plain, gzip, br] = await Promise.all(
      [{}, GZIP, { "accept-encoding": "gzip, zstd, br" }].map((headers) => fetch("/", { headers })),
    );
    const bodies = [plain.body, gunzipSync(gzip.body), brotliDecompressSync(br.body)];
    expect(bodies.map(String)).toEqual([TEXT, TEXT, TEXT]);
    expect(plain.headers).toMatchObject({ vary: "Accept-Encoding", "content-length": "6000", etag: '"v1"' });
    expect(gzip.headers).toMatchObject({ vary: "Accept-Encoding", "content-encoding": "gzip" });
  });

  it("leaves a body that the upstream has compressed", async () => {
    const sent = gzipSync(BODY);
    const { fetch } = await start((_request, response) =>
      response.writeHead(200, { ...PAGE, "content-encoding": "gzip" }).end(sent),
    );
    expect((await fetch("/", { headers: { "accept-encoding": "br, gzip" } })).body).toEqual(sent);
  });

  it("shows the upstream its own ETag, and no range of compressed bytes", async () => {
    const seen = [];
    const { fetch } = await start((request, response) => {
      seen.push(request.headers);
      if (request.headers["if-none-match"] === '"v1"') response.writeHead(304, PAGE).end();
      else page(request, response);
    });
    const { etag } = (await fetch("/", { headers: GZIP })).headers;
    expect(await fetch("/", { headers: { ...GZIP, "if-none-match": etag } })).toMatchObject({
      status: 304,
      headers: { etag },
    });
    await fetch("/", { headers: { ...GZIP, range: "bytes=5-", "if-range": etag } });
    expect(Object.keys(seen[2]).filter((name) => name.includes("range"))).toEqual([]);
  });

  it("passes each event on at once, and breaks the body off if the upstream does", async () => {
    const { open, upstream } = await start();
    const call = open("/", { headers: GZIP });
    call.end();
    const [, response] = await once(upstream.server, "request");
    response.writeHead(200, { "content-type": "text/event-stream" }).write("data: 1\n\n");
    const { incoming, headers } = await call.response;
    const pieces = [];
    incoming.on("data", (piece) => pieces.push(piece));
    const soFar = () => String(gunzipSync(Buffer.concat(pieces), { finishFlush: 2 }));
    await vi.waitFor(
      () => expect([headers["content-encoding"], soFar()]).toEqual(["gzip", "data: 1\n\n"]),
      20_000,
    );
    response.destroy();
    await expect(once(incoming, "end")).rejects.toThrow(/aborted|INTERNAL_ERROR/);
  });

  it.each([
    [false, undefined],
    [true, "gzip"],
  ])(
    "with codeCrossSite: %s, sends another site's request with cookies %s",
    async (codeCrossSite, expected) => {
      const { fetch } = await start(page, { codeCrossSite });
      const headers = { ...GZIP, cookie: "a=1", "sec-fetch-site": "cross-site", "sec-fetch-mode": "no-cors" };
      expect((await fetch("/", { headers })).headers["content-encoding"]).toBe(expected);
    },
  );

  it("serves a site dictionary itself, and compresses with it", async () => {
    const handler = vi.fn(page);
    const siteDictionary = BODY.subarray(0, 5900);
    const { fetch } = await start(handler, { siteDictionary });
    const browser = {
      "accept-encoding": "gzip, dcz",
      "sec-fetch-site": "same-origin",
      "sec-fetch-dest": "document",
    };
    const { link } = (await fetch("/", { headers: browser })).headers;
    expect((await fetch(/<(.*?)>/.exec(link)[1])).body.equals(siteDictionary)).toBe(true);
    expect(handler).toHaveBeenCalledTimes(1);
    const { body } = await fetch("/", {
      headers: { ...browser, "available-dictionary": hashOf(siteDictionary) },
    });
    expect([openDelta(body, siteDictionary), body.length < 200]).toEqual([TEXT, true]);
  });

  it("sends a script's next release as a delta", async () => {
    const stored = new Map();
    const deltas = { get: (key) => stored.get(key), put: (key, bytes) => stored.set(key, bytes) };
    let script = BODY;
    const { fetch } = await start(
      (_request, response) => {
        const cacheable = { "cache-control": "public, max-age=9999", "content-length": script.length };
        response.writeHead(200, { "content-type": "text/javascript", ...cacheable }).end(script);
      },
      { deltas },
    );
    const browser = { "accept-encoding": "gzip, dcz", "sec-fetch-site": "same-origin" };
    expect((await fetch("/app.js", { headers: browser })).headers).toHaveProperty("use-as-dictionary");
    await vi.waitFor(() => expect(stored.size).toBeGreaterThan(0), 20_000);
    script = Buffer.concat([BODY, Buffer.from("// new")]);
    await vi.waitFor(async () => {
      const { headers, body } = await fetch("/app.js", {
        headers: { ...browser, "available-dictionary": hashOf(BODY) },
      });
      expect([headers["content-encoding"], openDelta(body, BODY)]).toEqual(["dcz", String(script)]);
    }, 20_000);
  });

  it("compresses a body in demand once more, at the best level", async () => {
    const { fetch } = await start(page);
    const size = async () => (await fetch("/", { headers: { "accept-encoding": "br" } })).body.length;
    const first = await size();
    await vi.waitFor(async () => expect(await size()).toBeLessThan(first), { timeout: 20_000, interval: 5 });
  });
});

it("gives a client with hopzip the hop instead", async () => {
  const { open } = await startChain(
    ["http/1.1", "h2"],
    (_request, response) => response.writeHead(200, PAGE).end(BODY),
    {
      proxy: { contentEncoding: true },
    },
  );
  const call = open("/", { headers: GZIP });
  call.end();
  const { headers, incoming } = await call.response;
  expect([headers["content-encoding"], transferOf(incoming).codings.length]).toEqual([undefined, 1]);
});

it.each(["http/1.1", "h2"])("keeps the bytes of a compressed response's headers on %s", async (protocol) => {
  const name = Buffer.from("ačĊX-Injected: 1").toString("latin1");
  const fields = [
    ["content-type", "text/html"],
    ["content-length", "2000"],
    ["content-disposition", name],
  ];
  const port = await serveRaw("http/1.1", (_request, send) =>
    send({ start: [200], fields, body: "a".repeat(2000) }),
  );
  const proxy = await startProxy({ to: `http://127.0.0.1:${port}` }, { contentEncoding: true });
  const request = {
    start: ["GET", "/"],
    fields: [
      ["Host", "a"],
      ["Accept-Encoding", "gzip"],
    ],
  };
  const [response] = await askRaw(protocol, proxy.port, request);
  expect(response.fields).toContainEqual(fields[2]);
  expect(String(gunzipSync(Buffer.from(response.body, "latin1")))).toBe("a".repeat(2000));
});

it("states the length of a compressed body that came in one read", async () => {
  const fields = [
    ["content-type", "text/html"],
    ["content-length", "2000"],
  ];
  const port = await serveRaw("http/1.1", (_request, send) =>
    send({ start: [200], fields, body: "a".repeat(2000) }),
  );
  const proxy = await startProxy({ to: `http://127.0.0.1:${port}` }, { contentEncoding: true });
  const { headers, body } = await startClient("http/1.1", proxy.url, { codings: [] }).fetch("/", {
    headers: GZIP,
  });
  expect([headers["content-length"], gunzipSync(body).length]).toEqual([String(body.length), 2000]);
});
