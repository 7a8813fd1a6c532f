// `compression` from hopzip/node beside the package that it replaces, which is the oracle.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import http from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import zlib from "node:zlib";
import original from "compression";
import connect from "connect";
import express5 from "express";
import express4 from "express4";
import { compression } from "hopzip/node";
import { afterAll, describe, expect, it } from "vitest";
import { GZIP, LARGE, PAGE, serve, serveThrough, TYPED, VERSIONS } from "./support.js";

const typed = (response, type = "text/plain") => {
  response.setHeader("Content-Type", type);
  return response;
};

const HANDLERS = {
  whole: (response) => typed(response).end(PAGE),
  large: (response) => typed(response).end(LARGE),
  string: (response) => typed(response).end(`é${PAGE}`),
  base64: (response) => typed(response).end(PAGE.toString("base64"), "base64"),
  array: (response) => typed(response).end(new Uint8Array(PAGE)),
  under: (response) => typed(response).end(PAGE.subarray(0, 1023)),
  at: (response) => typed(response).end(PAGE.subarray(0, 1024)),
  untyped: (response) => response.end(PAGE),
  image: (response) => typed(response, "image/png").end(PAGE),
  unknown: (response) => typed(response, "application/x-unheard-of").end(PAGE),
  pieces(response) {
    typed(response).write("a");
    response.flush();
    setImmediate(() => response.end("b"));
  },
  stated(response) {
    response.setHeader("Content-Length", PAGE.length);
    typed(response).write(PAGE);
    response.end();
  },
  head: (response) => response.writeHead(201, { ...TYPED, "X-A": "b" }).end(PAGE),
  headStatedSmall: (response) => response.writeHead(200, { ...TYPED, "Content-Length": 2 }).end("ok"),
  headList: (response) => response.writeHead(200, ["Content-Type", "text/plain", "X-A", "b"]).end(PAGE),
  flushed(response) {
    typed(response).flushHeaders();
    response.end(PAGE);
  },
  noTransform: (response) =>
    response.writeHead(200, { ...TYPED, "Cache-Control": "public, no-transform" }).end(PAGE),
  optedOut(response) {
    delete response.req.headers["accept-encoding"];
    typed(response).end(PAGE);
  },
  varies: (response) => response.writeHead(200, { ...TYPED, Vary: "Origin" }).end(PAGE),
};

const OPTIONS = {
  defaults: () => undefined,
  "a threshold in words": () => ({ threshold: "5.9KB", level: -1 }),
  "a threshold in bytes": () => ({ threshold: 0, level: 9 }),
  "a filter that builds on the default": (used) => ({
    filter: (request, response) =>
      request.url === "/image" || (request.url !== "/whole" && used.filter(request, response)),
  }),
  enforceEncoding: () => ({ enforceEncoding: "deflate" }),
  "options for zlib and brotli": () => ({
    chunkSize: 1024,
    memLevel: 9,
    windowBits: 15,
    strategy: 0,
    brotli: { params: {} },
  }),
};

describe.each(Object.keys(VERSIONS))("on %s", (version) => {
  it.each(Object.keys(OPTIONS))("answers as the package does, with %s", async (name) => {
    const [ours, theirs] = await Promise.all(
      [compression, original].map((used) =>
        serveThrough(version, used(OPTIONS[name](used)), ({ url }, response) =>
          HANDLERS[url.slice(1)](response),
        ),
      ),
    );
    for (const path of Object.keys(HANDLERS).filter((path) => path !== "large" || name === "defaults")) {
      for (const accept of [GZIP, { "accept-encoding": "gzip;q=0.1, deflate" }, {}]) {
        const [got, wanted] = await Promise.all([ours, theirs].map(({ get }) => get(`/${path}`, accept)));
        const seen = ({ status, coding, headers }) => [
          path,
          accept,
          status,
          coding,
          headers.vary,
          headers["x-a"],
        ];
        expect(seen(got)).toEqual(seen(wanted));
        expect(got.body.equals(wanted.body), path).toBe(true);
        expect(Number(got.headers["content-length"] ?? got.raw.length)).toBe(got.raw.length);
      }
    }
  });
});

const folder = mkdtempSync(join(tmpdir(), "hopzip-middleware-"));
afterAll(() => rmSync(folder, { recursive: true }));
for (const name of ["page.txt", "film.mp4"]) writeFileSync(join(folder, name), PAGE);
writeFileSync(join(folder, "large.txt"), LARGE);

describe.each([
  ["Express 4", express4],
  ["Express 5", express5],
])("in %s", (_, express) => {
  const start = (etag = "weak") => {
    const app = express().set("etag", etag).use(compression()).use(express.static(folder));
    app.get("/json", (_, response) => response.json({ text: String(PAGE) }));
    app.get("/fault", (_, response) => response.type("text").writeHead(99));
    app.use((_error, _request, response, _next) => response.status(500).end("failed"));
    return serve("HTTP/1.1", http.createServer(app));
  };

  it.each(["weak", "strong"])(
    "revalidates a %s ETag, and describes the same body in a HEAD",
    async (etag) => {
      const { get } = await start(etag);
      const first = await get("/json");
      expect([first.coding, JSON.parse(first.body).text]).toEqual(["gzip", String(PAGE)]);
      expect(first.headers.etag).toMatch(etag === "weak" ? /^W\/"[^"]+"$/ : /^W\/".+-hopzip-gzip"$/);
      const again = await get("/json", { ...GZIP, "if-none-match": first.headers.etag });
      const head = await get("/json", GZIP, "HEAD");
      expect([again.status, head.status]).toEqual([304, 200]);
      for (const { headers } of [again, head]) {
        expect([headers.etag, headers.vary, headers["content-length"]]).toEqual([
          first.headers.etag,
          "Accept-Encoding",
          undefined,
        ]);
      }
    },
  );

  it("codes files, and never joins a plain range to one", async () => {
    const { get } = await start();
    expect((await get("/large.txt")).body.equals(LARGE)).toBe(true);
    for (const [path, coding, resumed] of [
      ["/page.txt", "gzip", 200],
      ["/film.mp4", undefined, 206],
    ]) {
      const { headers, ...first } = await get(path);
      expect([first.coding, first.body, headers["accept-ranges"]]).toEqual([
        coding,
        PAGE,
        coding ? undefined : "bytes",
      ]);
      for (const validator of [headers.etag, headers["last-modified"]]) {
        const range = { range: "bytes=30-", "if-range": validator };
        expect((await get(path, { ...GZIP, ...range })).status).toBe(resumed);
        expect((await get(path, range)).status).toBe(206);
      }
      const part = await get(path, { ...GZIP, range: "bytes=30-" });
      expect([part.status, part.raw]).toEqual([206, PAGE.subarray(30)]);
    }
  });

  it("leaves no label on the error page after a head that Node refused", async () => {
    const { status, coding, body } = await (await start()).get("/fault");
    expect([status, coding, String(body)]).toEqual([500, undefined, "failed"]);
  });
});

it("works in Connect, twice over, and on either side of the package", async () => {
  for (const layers of [
    [compression],
    [compression, compression],
    [compression, original],
    [original, compression],
  ]) {
    const app = connect();
    for (const layer of layers) app.use(layer());
    app.use(({ url }, response) => HANDLERS[url.slice(1)](response));
    const { get } = await serve("HTTP/1.1", http.createServer(app));
    for (const [path, expected] of [
      ["/whole", PAGE],
      ["/head", PAGE],
      ["/large", LARGE],
    ]) {
      expect(zlib.gunzipSync((await get(path)).raw).equals(expected)).toBe(true);
    }
  }
});

it.each([{ level: 10 }, { threshold: "lots" }, { threshold: -1 }, { filter: "text" }, { codings: ["lzma"] }])(
  "refuses %o at once, by name",
  (options) => {
    const message = expect.stringContaining(Object.keys(options)[0]);
    expect(() => compression(options)).toThrow(expect.objectContaining({ code: "INVALID_OPTION", message }));
  },
);
