// What the generated handlers do not reach: conditions, ranges, options, large files and the servers of frameworks.
import dns from "node:dns";
import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync, writeSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setImmediate as turn } from "node:timers/promises";
import zlib from "node:zlib";
import packaged from "compression";
import express from "express";
import Fastify from "fastify";
import alone, { filter } from "hopzip/compression";
import { attach, compression } from "hopzip/node";
import { createProxyMiddleware, responseInterceptor } from "http-proxy-middleware";
import serverless from "serverless-http";
import { afterAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { sendRaw } from "../support/servers.js";
import { GZIP, LARGE, PAGE, serve, serveThrough, TYPED, VERSIONS } from "./support.js";

const ON = { contentEncoding: true };
const BROWSER = { "accept-encoding": "gzip, deflate, br, zstd" };
const DATE = "Mon, 01 Jan 2024 00:00:00 GMT";
const folder = mkdtempSync(join(tmpdir(), "hopzip-rules-"));
afterAll(() => rmSync(folder, { recursive: true }));

const sendPage = (_, response) => response.setHeader("content-type", "text/plain").end(PAGE);

describe.each([
  ["compression", (routes) => http.createServer(express().use(compression(), routes))],
  ["attach", (routes) => attach(http.createServer(express().use(routes)), ON)],
])("under %s", (_, create) => {
  it("gives a 304 the ETag of its 200, though Express has removed its type and length", async () => {
    const { get } = await serve(
      "HTTP/1.1",
      create(({ query }, response) =>
        response
          .set({ etag: '"v1"', "last-modified": DATE })
          .type(query.type)
          .send(PAGE.subarray(0, query.size)),
      ),
    );
    const tags = [];
    for (const path of ["/?type=txt", "/?type=jpg", "/?type=txt&size=10"]) {
      const [whole, same] = [await get(path), await get(path, { ...GZIP, "if-modified-since": DATE })];
      expect([same.status, same.headers.etag, same.headers["content-type"]]).toEqual([
        304,
        whole.headers.etag,
        undefined,
      ]);
      tags.push(whole.headers.etag);
    }
    expect(tags).toEqual(['W/"v1-hopzip-gzip"', '"v1"', '"v1"']);
  });

  it("resumes a plain type by any validator, and never a compressed one", async () => {
    for (const name of ["page.txt", "film.mp4"]) writeFileSync(join(folder, name), PAGE);
    const { get } = await serve("HTTP/1.1", create(express.static(folder)));
    for (const [path, status] of Object.entries({ "/page.txt": 200, "/film.mp4": 206 })) {
      const { etag, "last-modified": date } = (await get(path)).headers;
      for (const condition of [{ "if-unmodified-since": date }, { "if-match": etag }, { "if-range": date }])
        expect([path, (await get(path, { ...GZIP, range: "bytes=30-", ...condition })).status]).toEqual([
          path,
          status,
        ]);
    }
  });

  it("serves the site's dictionary by itself", async () => {
    const options = { siteDictionary: PAGE };
    const handler = vi.fn((_, response) =>
      response.writeHead(200, { "content-type": "text/html" }).end(PAGE),
    );
    const core = (stream) =>
      handler(undefined, { writeHead: (_, headers) => stream.respond(headers) ?? stream });
    const { get } = await (_ === "attach"
      ? serve("HTTP/2", attach(http2.createServer().on("stream", core), { ...ON, ...options }))
      : serveThrough("HTTP/1.1", compression(options), handler));
    const [, path] = /<(.*?)>/.exec((await get()).headers.link);
    expect([(await get(path)).body, (await get(path, GZIP, "HEAD")).status]).toEqual([PAGE, 200]);
    expect(handler).toHaveBeenCalledOnce();
  });
});

it("keeps the stated length on HTTP/1.0, where only that shows a cut", async () => {
  const { port } = await serveThrough("HTTP/1.1", compression(), ({ url }, response) => {
    response.setHeader("content-type", "text/plain").setHeader("content-length", LARGE.length);
    if (url === "/whole") response.end(LARGE);
    else response.write(PAGE, () => response.destroy());
  });
  const headOf = async (path) =>
    String(await sendRaw(port, `GET ${path} HTTP/1.0\r\nAccept-Encoding: gzip\r\n\r\n`)).split("\r\n\r\n")[0];
  expect(await headOf("/whole")).toMatch(/^(?=.*content-encoding: gzip)(?=.*content-length)/is);
  expect(await headOf("/cut")).toMatch(/^(?!.*content-encoding)(?=.*content-length: 1048576)/is);
});

it.each(Object.keys(VERSIONS))(
  "on %s, adds nothing to a first write that had the stated length",
  async (version) => {
    const { get } = await serveThrough(version, compression(), (_, response) => {
      response.setHeader("content-type", "text/plain");
      response.setHeader("content-length", PAGE.length);
      response.write(PAGE);
      response.write("more", () => response.end("tail"));
    });
    expect(await get()).toMatchObject({ coding: "gzip", body: PAGE });
  },
);

it("works where an earlier end hands its chunk to write, as under Fastify's inject", async () => {
  for (const sent of [PAGE, LARGE]) {
    const app = Fastify().get(
      "/",
      (_, reply) => reply.hijack() && reply.raw.setHeader("content-type", "text/plain").end(sent),
    );
    app.addHook("onRequest", (request, reply, done) => compression()(request.raw, reply.raw, done));
    expect(zlib.gunzipSync((await app.inject({ url: "/", headers: GZIP })).rawPayload).equals(sent)).toBe(
      true,
    );
  }
});

it("sends the bytes at an offset past 2 GiB", async () => {
  const fd = openSync(join(folder, "sparse"), "w+");
  onTestFinished(() => closeSync(fd));
  writeSync(fd, PAGE, 0, PAGE.length, 3e9);
  const server = http2
    .createServer()
    .on("stream", (stream) => stream.respondWithFD(fd, TYPED, { offset: 3e9, length: PAGE.length }));
  expect((await (await serve("HTTP/2", attach(server, ON))).get()).body).toEqual(PAGE);
});

describe("a core stream", () => {
  const start = (handler) =>
    serve(
      "HTTP/2",
      attach(http2.createServer(), ON).on("stream", (stream) => handler(stream.on("error", () => {}))),
    );

  it("reads a string in the stream's default encoding", async () => {
    const { get } = await start(
      (stream) => stream.respond(TYPED) ?? stream.setDefaultEncoding("hex").end(PAGE.toString("hex")),
    );
    expect(await get()).toMatchObject({ coding: "gzip", body: PAGE });
  });

  it("is reset by a file that cannot be read, and by an error code after a write", async () => {
    const fd = openSync(join(folder, "write-only"), "a");
    onTestFinished(() => closeSync(fd));
    writeSync(fd, PAGE);
    const cut = (stream) => [
      stream.respond(TYPED),
      stream.write(PAGE),
      stream.close(http2.constants.NGHTTP2_INTERNAL_ERROR),
    ];
    await expect((await start((stream) => stream.respondWithFD(fd, TYPED))).get()).rejects.toThrow(
      /INTERNAL_ERROR/,
    );
    // Stock Node 24 ends this body ahead of the reset. The cut then shows in the gzip.
    const stock = await serve(
      "HTTP/2",
      http2.createServer().on("stream", (stream) => cut(stream.on("error", () => {}))),
    );
    const expected = await stock.get().then(
      () => /unexpected end of file/,
      () => /INTERNAL_ERROR/,
    );
    await expect((await start(cut)).get()).rejects.toThrow(expected);
  });
});

describe("the package's options", () => {
  const answerOf = async (make, options, headers, body = PAGE) => {
    const handler = (_, response) => response.setHeader("content-type", "text/plain").end(body);
    return (await serveThrough("HTTP/1.1", make(options), handler)).get("/", headers);
  };

  it.each([
    [{ threshold: 0 }, GZIP, "a line"],
    [{ threshold: false }, GZIP, PAGE],
    [{ threshold: Number.NaN, level: Number.NaN }, GZIP, PAGE],
    [{ threshold: "" }, GZIP, PAGE],
    [{ filter: null }, GZIP, PAGE],
    [{ enforceEncoding: "br" }, {}, PAGE],
    [null, BROWSER, PAGE],
  ])("%o choose the coding that the package does", async (options, headers, body) => {
    const [ours, theirs] = [
      await answerOf(compression, options, headers, body),
      await answerOf(packaged, options, headers, body),
    ];
    expect([ours.coding, ours.body]).toEqual([theirs.coding, theirs.body]);
    expect(ours.coding).toBeDefined();
  });

  it("set brotli's quality by its params, and not by level", async () => {
    const sizeOf = async (options) => (await answerOf(compression, options, BROWSER)).raw.length;
    const quality = (value) => ({ brotli: { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: value } } });
    expect(await sizeOf(quality(0))).toBeGreaterThan(await sizeOf({}));
    expect([await sizeOf({ level: 0 }), await sizeOf(quality(11))]).toEqual([
      await sizeOf(quality(4)),
      await sizeOf(quality(9)),
    ]);
  });
});

it("is the default export of hopzip/compression, and works behind serverless-http", async () => {
  const handler = serverless(express().use(alone({ filter }), sendPage));
  const answer = await handler({ httpMethod: "GET", path: "/", headers: BROWSER }, {});
  expect(zlib.brotliDecompressSync(Buffer.from(answer.body, "base64"))).toEqual(PAGE);
});

it("gives a browser a body that http-proxy-middleware's interceptor can edit", async () => {
  const { port } = await serveThrough("HTTP/1.1", compression(), sendPage);
  const proxy = createProxyMiddleware({
    target: `http://127.0.0.1:${port}`,
    selfHandleResponse: true,
    on: { proxyRes: responseInterceptor(async (body) => `${body}edited`) },
  });
  const { get } = await serve("HTTP/1.1", http.createServer(proxy));
  expect(String((await get("/", BROWSER)).body)).toBe(`${PAGE}edited`);
});

describe.each(Object.keys(VERSIONS))("attach on %s", (version) => {
  const codingWith = async (options, headers) => {
    const handler = (_, response) => response.end(PAGE);
    return (
      await (
        await serve(version, attach(VERSIONS[version].createServer(handler), { ...ON, ...options }))
      ).get("/", headers)
    ).coding;
  };

  it("takes br among its codings, codeCrossSite, and a policy that asks for the length", async () => {
    const crossSite = { ...GZIP, cookie: "a=1", "sec-fetch-site": "cross-site" };
    const policy = ({ length }) => length !== PAGE.length;
    expect([
      await codingWith({ codings: ["br", "gzip"] }, BROWSER),
      await codingWith({}, crossSite),
      await codingWith({ codeCrossSite: true }, crossSite),
      await codingWith({ policy }, GZIP),
    ]).toEqual(["br", undefined, "gzip", undefined]);
  });
});

// macOS has no second loopback address of IPv4.
it.skipIf(process.platform === "darwin")(
  "reaches the second server that Fastify opens for localhost",
  async () => {
    const addresses = ["127.0.0.1", "127.0.0.2"].map((address) => ({ address, family: 4 }));
    const { lookup } = dns;
    const spy = vi.spyOn(dns, "lookup").mockImplementation((host, options, callback) => {
      if (host !== "localhost") lookup(host, options, callback);
      else if (options?.all) callback(null, addresses);
      else (callback ?? options)(null, "127.0.0.1", 4);
    });
    const app = Fastify().get("/", (_, reply) => reply.type("text/plain").send(PAGE));
    onTestFinished(() => spy.mockRestore() ?? app.close());
    attach(app.server, ON);
    await app.listen({ host: "localhost", port: 0 });
    await turn();
    const codings = app.addresses().map(async ({ address, port }) => {
      const response = await fetch(`http://${address}:${port}/`, {
        headers: { ...GZIP, connection: "close" },
      });
      return response.headers.get("content-encoding");
    });
    expect(await Promise.all(codings)).toEqual(["gzip", "gzip"]);
  },
);
