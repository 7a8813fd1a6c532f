import { once } from "node:events";
import http from "node:http";
import { connect, constants, createServer } from "node:http2";
import net from "node:net";
import { PassThrough, Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { describe, expect, it, onTestFinished } from "vitest";
import { pushAssets } from "../../src/push/index.js";
import { asset, closed, listen, md5, serve, serveSite } from "./support.js";

function stockSession(origin, settings) {
  const session = connect(origin, { settings });
  onTestFinished(() => session.destroy());
  return session;
}

/** Visits with plain node:http2. */
async function stockVisit(origin, headers = {}, settings = {}) {
  const session = stockSession(origin, settings);
  const seen = { pushes: [], hints: [], order: [] };
  session.on("stream", (stream, promise) => {
    seen.order.push("promise");
    seen.pushes.push(
      Promise.all([once(stream, "push"), text(stream)]).then(
        ([[response], body]) => ({ promise, response, body }),
        (error) => ({ promise, error }),
      ),
    );
  });
  const request = session.request({ ":path": "/", ...headers });
  request.on("headers", (hint) => seen.hints.push(hint)).on("response", () => seen.order.push("response"));
  return { ...seen, page: await text(request), pushes: await Promise.all(seen.pushes) };
}

const named = (fields) => Object.fromEntries(Object.entries(fields));

describe("a promise", () => {
  it("carries request fields only, and goes out before the response", async () => {
    const headers = {
      "Cache-Control": "public, max-age=60",
      vary: "Accept-Language, X-Absent",
      "x-own": "1",
    };
    const style = {
      path: "/a.css?v=2",
      headers: { ETag: '"v1"', "content-type": "text/css; charset=utf-8", ...headers },
    };
    const { origin } = await serveSite([{ ...style, body: "é", match: ["/", "/docs/*"] }]);
    const { pushes, order } = await stockVisit(origin, {
      "accept-language": "de",
      accept: "text/html",
      cookie: "a=1",
    });
    expect(order).toEqual(["promise", "response"]);
    expect(named(pushes[0].promise)).toEqual({
      ":method": "GET",
      ":scheme": "http",
      ":authority": new URL(origin).host,
      ":path": "/a.css?v=2",
      accept: "text/css",
      "accept-language": "de",
      "cache-control": "max-age=60",
      "if-match": '"v1"',
      "push-asset-key": md5("/a.css"),
    });
    expect(pushes[0].response).toMatchObject({
      ":status": 200,
      etag: '"v1"',
      "content-length": "2",
      "x-own": "1",
      "push-asset-match": "/;/docs/*",
    });
    expect(pushes[0].body).toBe("é");
  });

  it("repeats the client's Accept when the response varies on it", async () => {
    const { origin } = await serveSite([asset("/a", "v1", { headers: { vary: "accept" } })]);
    expect((await stockVisit(origin, { accept: "text/*" })).pushes[0].promise.accept).toBe("text/*");
    expect((await stockVisit(origin)).pushes[0].promise.accept).toBeUndefined();
  });
});

describe("what is pushed", () => {
  const [OLD, NEW] = ["Mon, 01 Jan 2024 00:00:00 GMT", "Wed, 01 Jan 2025 00:00:00 GMT"];
  const assets = [
    asset("/a.css", "a1", { headers: { "last-modified": OLD } }),
    asset("/b.png", "b1", { headers: { "last-modified": NEW, "content-type": "image/png" }, name: "logo" }),
    asset("/docs.css", "d1", { match: ["/docs/*"] }),
  ];
  const [A, B] = [md5("/a.css"), md5("logo")];

  it.each([
    [{}, ["/a.css", "/b.png"]],
    [{ ":path": "/docs/x?y" }, ["/a.css", "/b.png", "/docs.css"]],
    [{ "push-assets": "*" }, ["/a.css", "/b.png"]],
    [{ "push-assets": `${A}=etag("a1");${B}=etag(b1);` }, []],
    [{ "push-assets": `${A}=etag("a0"),last-modified(${OLD});${B}=etag(W/"b1")` }, ["/a.css"]],
    [{ "push-assets": `${A}=last-modified(${OLD});${B}=last-modified(${OLD})` }, ["/b.png"]],
    [{ "push-assets": `${A}=etag(;;(";${B}=no-push` }, ["/a.css"]],
    [{ "push-accept": "image/*" }, ["/b.png"]],
    [{ "push-accept": "*/*, Image/PNG;q=0" }, ["/a.css"]],
    [{ "push-if-match": '"x", "b1"' }, ["/b.png"]],
    [{ "push-if-match": "*" }, ["/a.css", "/b.png"]],
    [{ "push-if-modified-since": OLD }, ["/b.png"]],
    [{ "push-if-modified-since": "3000" }, ["/a.css", "/b.png"]],
  ])("for %j is %j", async (headers, paths) => {
    const { pushes, hints, page } = await stockVisit((await serveSite(assets)).origin, headers);
    expect(pushes.map(({ promise }) => promise[":path"])).toEqual(paths);
    expect({ hints, page }).toEqual({ hints: [], page: "page" });
  });

  it("never makes a body that is not pushed", async () => {
    let made = 0;
    const body = async () => Readable.from([`call ${++made}`]);
    const { origin } = await serveSite([asset("/a", "v1", { body })]);
    await stockVisit(origin, { "push-assets": `${md5("/a")}=etag("v1")` });
    expect((await stockVisit(origin)).pushes[0].body).toBe("call 1");
  });

  it.each([
    { path: "a.css" },
    { path: "//host/a" },
    { path: "/a>; rel=x" },
    { body: 1 },
    { match: "/a" },
    { match: ["/a;/b"] },
  ])("refuses the asset %j", (fault) => {
    expect(() => pushAssets({}, {}, [{ ...asset("/a"), ...fault }])).toThrow(
      expect.objectContaining({ code: "INVALID_OPTION" }),
    );
  });
});

describe("103 Early Hints", () => {
  const assets = [asset("/a.css"), asset("/b.js", "v1", { headers: { "content-type": "text/javascript" } })];
  const LINKS = "</a.css>; rel=preload; as=style, </b.js>; rel=preload; as=script";
  const handler = (request, response) =>
    response.end(JSON.stringify(pushAssets(response, request.headers, assets)));

  it.each([{ enablePush: false }, { maxConcurrentStreams: 0 }])(
    "go to a client with %j",
    async (settings) => {
      const { hints, pushes, page } = await stockVisit(await listen(createServer(handler)), {}, settings);
      expect(hints.map(named)).toEqual([{ ":status": 103, link: LINKS }]);
      expect(pushes).toEqual([]);
      expect(JSON.parse(page)).toEqual({ promised: [], hinted: ["/a.css", "/b.js"] });
    },
  );

  it.each(["1.1", "1.0"])("give way to a Link on the response on HTTP/%s", async (version) => {
    const origin = await listen(http.createServer(handler));
    const socket = net.connect(new URL(origin).port, "127.0.0.1");
    socket.write(`GET / HTTP/${version}\r\nHost: a\r\nConnection: close\r\n\r\n`);
    const answer = await text(socket);
    expect(answer).toMatch(/^HTTP\/1.1 200/);
    expect(answer).toContain(`\r\nlink: ${LINKS}\r\n`);
  });

  it("give way to a Link, beside the handler's own, for an HTTP/1.1 client behind a proxy", async () => {
    const server = createServer((request, response) =>
      handler(request, response.setHeader("link", "</own>") ?? response),
    );
    const session = stockSession(await listen(server), { enablePush: false });
    const request = session.request({ via: "1.1 proxy" }).resume();
    const hints = [];
    const [response] = await once(
      request.on("headers", (hint) => hints.push(hint)),
      "response",
    );
    expect([hints, response.link]).toEqual([[], `</own>, ${LINKS}`]);
  });

  it("take the place of pushes past maxOpenPushes, until those are done", async () => {
    const site = await serveSite(assets, { maxOpenPushes: 1 });
    const session = stockSession(site.origin);
    session.on("stream", (stream) => stream.resume());
    for (let round = 0; round < 2; round++) {
      const request = session.request().resume();
      const [[pushed], [hint]] = await Promise.all([once(session, "stream"), once(request, "headers")]);
      expect(hint.link).toBe("</b.js>; rel=preload; as=script");
      await closed(pushed);
      await new Promise((resolve) => session.ping(resolve));
    }
    expect(site.promised).toEqual([["/a.css"], ["/a.css"]]);
  });
});

describe("a push that goes wrong", () => {
  it.each(["NGHTTP2_CANCEL", "NGHTTP2_REFUSED_STREAM", "NGHTTP2_INTERNAL_ERROR"])(
    "by %s frees its source, and disturbs nothing",
    async (code) => {
      const [source, errors] = [new PassThrough(), []];
      const { origin } = await serveSite([asset("/a", "v1", { body: () => source })], {
        onError: (e) => errors.push(e),
      });
      const session = stockSession(origin);
      session.on("stream", (stream) => stream.on("error", () => {}).close(constants[code]));
      expect(await text(session.request())).toBe("page");
      await closed(source);
      expect(await text(session.request())).toBe("page");
      expect(errors).toEqual([]);
    },
  );

  it("by NO_ERROR in the middle of a write frees its source", async () => {
    const source = new PassThrough();
    source.write(Buffer.alloc(1 << 20));
    const { origin } = await serveSite([asset("/a", "v1", { body: () => source })]);
    const session = stockSession(origin);
    session.request().resume();
    const [pushed] = await once(session, "stream");
    await once(pushed, "readable");
    pushed.close(constants.NGHTTP2_NO_ERROR);
    await expect.poll(() => source.destroyed, { timeout: 10_000 }).toBe(true);
  });

  async function* breaks() {
    yield "half";
    throw new Error("no disk");
  }

  it.each([
    ["at once", () => Promise.reject(new Error("no disk"))],
    ["half-way", breaks],
  ])("%s on the server is reset and reported", async (_, body) => {
    const errors = [];
    const onError = (error, { path }) => errors.push([path, error.message]);
    const { origin } = await serveSite([asset("/a", "v1", { body }), asset("/b")], { onError });
    const { pushes, page } = await stockVisit(origin);
    expect(pushes.map(({ error, body }) => error?.code ?? body)).toEqual(["ERR_HTTP2_STREAM_ERROR", "/b v1"]);
    expect({ page, errors }).toEqual({ page: "page", errors: [["/a", "no disk"]] });
  });

  it("is not even tried once the parent is gone", async () => {
    let settle;
    const result = new Promise((resolve) => (settle = resolve));
    const { origin } = await serve((stream, headers) => {
      stream
        .on("close", () => settle(pushAssets(stream, headers, [asset("/a")])))
        .close(constants.NGHTTP2_CANCEL);
    });
    stockSession(origin).request().resume();
    expect(await result).toEqual({ promised: [], hinted: [] });
  });
});
