// `attach(server, { contentEncoding: true })` under real frameworks.
import { once } from "node:events";
import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { getRequestListener } from "@hono/node-server";
import Fastify from "fastify";
import { Hono } from "hono";
import { etag } from "hono/etag";
import { attach, compression, connect, linkOf, request, transferOf } from "hopzip/node";
import Koa from "koa";
import { afterAll, describe, expect, it, onTestFinished } from "vitest";
import { describeWith } from "../support/needs.js";
import { listen } from "../support/servers.js";
import { certificate } from "../support/tls.js";
import { GZIP, LARGE, PAGE, serve, TYPED, VERSIONS } from "./support.js";

const ON = { contentEncoding: true };
const BODIES = { "/page": PAGE, "/large": LARGE, "/stream": LARGE, "/tiny": Buffer.from("ok") };
const bodyFor = (path) =>
  path === "/stream" ? Readable.from([LARGE.subarray(0, 9), LARGE.subarray(9)]) : BODIES[path];
const plainly = ({ url }, response) => {
  response.setHeader("content-type", "text/plain");
  response.end(BODIES[url]);
};

const FRAMEWORKS = {
  Koa: (version) =>
    VERSIONS[version].createServer(
      new Koa()
        .use((context) => Object.assign(context, { type: "text/plain", body: bodyFor(context.path) }))
        .callback(),
    ),
  async Fastify(version) {
    const app = Fastify({ http2: version === "HTTP/2" });
    await app.get("/*", ({ url }, reply) => reply.type("text/plain").send(bodyFor(url))).ready();
    return app.server;
  },
  Hono(version) {
    const app = new Hono().get("*", ({ req: { path }, body }) =>
      body(path === "/stream" ? Readable.toWeb(bodyFor(path)) : String(bodyFor(path)), 200, TYPED),
    );
    return VERSIONS[version].createServer(getRequestListener(app.fetch));
  },
  "compression()": (version) =>
    VERSIONS[version].createServer((...exchange) => compression()(...exchange, () => plainly(...exchange))),
};

/** As a hopzip peer that also sends Accept-Encoding. Resolves to the Content-Encoding, the body, and whether the hop coded it. */
async function askAsPeer(version, origin, path, { headers, ...options } = {}) {
  if (version === "HTTP/1.1") {
    const [response] = await once(request(origin + path, { headers: GZIP, agent: false }).end(), "response");
    return [
      response.headers["content-encoding"],
      await buffer(response),
      transferOf(response).codings.length > 0,
    ];
  }
  const session = connect(origin, options);
  onTestFinished(() => session.destroy());
  const stream = session.request({ ":path": path, ...GZIP, ...headers });
  const [head] = await once(stream, "response");
  return [head["content-encoding"], await buffer(stream), linkOf(session).received.codings.length > 0];
}

describe.each(Object.keys(VERSIONS))("on %s", (version) => {
  it.each(Object.keys(FRAMEWORKS))(
    "under %s, gives a peer the hop and others one Content-Encoding",
    async (name) => {
      const { get, port } = await serve(version, attach(await FRAMEWORKS[name](version), ON));
      for (const [path, expected] of Object.entries(BODIES)) {
        const isCoded = path !== "/tiny";
        const { coding, body, headers } = await get(path);
        expect([path, coding, headers.vary, body.equals(expected)]).toEqual([
          path,
          isCoded ? "gzip" : undefined,
          "Accept-Encoding",
          true,
        ]);
        const [label, received, isOnHop] = await askAsPeer(version, `http://127.0.0.1:${port}`, path);
        expect([path, label, received.equals(expected), isOnHop]).toEqual([path, undefined, true, isCoded]);
      }
    },
  );

  it("codes once when compression() meets an attach without the option", async () => {
    const port = await listen(attach(FRAMEWORKS["compression()"](version)));
    const [label, , isOnHop] = await askAsPeer(version, `http://127.0.0.1:${port}`, "/large");
    expect([label, isOnHop]).toEqual(["gzip", false]);
  });

  it("lets a framework that reads the raw fields find its own ETag", async () => {
    const app = new Hono().use(etag()).get("/", ({ text }) => text(String(PAGE)));
    const listener = getRequestListener(app.fetch);
    const { get } = await serve(version, attach(VERSIONS[version].createServer(listener), ON));
    const tag = (await get()).headers.etag;
    const again = await get("/", { ...GZIP, "if-none-match": tag });
    expect([tag.endsWith('-hopzip-gzip"'), again.status, again.headers.etag]).toEqual([true, 304, tag]);
  });

  it("follows codings, minLength and a policy's refusal", async () => {
    const codingWith = async (options, path = "/page") => {
      const { get } = await serve(
        version,
        attach(VERSIONS[version].createServer(plainly), { ...ON, ...options }),
      );
      return (await get(path, { "accept-encoding": "gzip, deflate" })).coding;
    };
    const policy = ({ request }) => (request[":path"] === "/page" ? false : undefined);
    expect(await codingWith({ contentEncoding: false })).toBe(undefined);
    expect(await codingWith({ codings: ["deflate"] })).toBe("deflate");
    expect(await codingWith({ codings: [] })).toBe(undefined);
    expect(await codingWith({ minLength: PAGE.length + 1 })).toBe(undefined);
    expect([await codingWith({ policy }), await codingWith({ policy }, "/large")]).toEqual([
      undefined,
      "gzip",
    ]);
  });
});

it("refuses a contentEncoding that is no flag", () => {
  expect(() => attach(http.createServer(), { contentEncoding: "gzip" })).toThrow(
    "contentEncoding must be true or false",
  );
});

describeWith(["openssl"], "on TLS", () => {
  it("gives a peer Content-Encoding where the hop's rule on secrets would leave it plain", async () => {
    const port = await listen(attach(http2.createSecureServer(certificate(), plainly), ON));
    const ask = (headers) =>
      askAsPeer("HTTP/2", `https://127.0.0.1:${port}`, "/page", { ca: certificate().cert, headers });
    expect(await ask({})).toEqual([undefined, PAGE, true]);
    expect(await ask({ cookie: "a=b" })).toEqual(["gzip", expect.anything(), false]);
  });
});

describe("on HTTP/2's core API", () => {
  const folder = mkdtempSync(join(tmpdir(), "hopzip-attach-"));
  const file = join(folder, "large.txt");
  writeFileSync(file, LARGE);
  afterAll(() => rmSync(folder, { recursive: true }));
  const start = (listener) => serve("HTTP/2", attach(http2.createServer(), ON).on("stream", listener));

  it("delivers a body that is ended and then closed, whatever the case of its fields", async () => {
    const { get, port } = await start((stream) => {
      stream.respond({ "Content-Type": "text/plain", "Content-Length": LARGE.length, ETag: '"v1"' });
      stream.end(LARGE).close();
    });
    const { headers, body } = await get();
    expect([headers.etag, headers["content-length"], body.equals(LARGE)]).toEqual([
      'W/"v1-hopzip-gzip"',
      undefined,
      true,
    ]);
    const [label, , isOnHop] = await askAsPeer("HTTP/2", `http://127.0.0.1:${port}`, "/");
    expect([label, isOnHop]).toEqual([undefined, true]);
  });

  it("codes a file, by path or descriptor, after the application's statCheck", async () => {
    const fd = openSync(file);
    onTestFinished(() => closeSync(fd));
    const { get } = await start((stream, { ":path": path }) => {
      const statCheck = ({ size }, headers) => {
        headers["x-size"] = size;
      };
      const options = { offset: 7, length: 200_000, statCheck };
      if (path === "/fd") stream.respondWithFD(fd, TYPED, options);
      else stream.respondWithFile(file, TYPED, options);
    });
    for (const path of ["/path", "/fd"]) {
      for (const accept of [GZIP, {}]) {
        const { coding, headers, body } = await get(path, accept);
        expect([coding, headers.vary, headers["x-size"]]).toEqual([
          accept["accept-encoding"],
          "Accept-Encoding",
          `${LARGE.length}`,
        ]);
        expect(body.equals(LARGE.subarray(7, 200_007))).toBe(true);
      }
    }
  });

  it("raises no error of its own when a client cancels a download", async () => {
    const errors = [];
    let served;
    const { open } = await start((stream) => {
      served = once(
        stream.on("error", (error) => errors.push(error)),
        "close",
      );
      stream.respond({ ...TYPED, "content-length": LARGE.length });
      stream.write(PAGE);
    });
    (await open()).stream.close(http2.constants.NGHTTP2_CANCEL);
    await served;
    expect(errors).toEqual([]);
  });

  it("leaves gRPC, and answers without a body, as they are", async () => {
    const { get } = await start((stream, { ":path": path }) => {
      if (path === "/empty") return stream.respond(TYPED, { endStream: true });
      stream.respond({ "content-type": "application/grpc+proto" });
      stream.end(PAGE);
    });
    expect([(await get("/empty")).coding, (await get("/grpc")).coding]).toEqual([undefined, undefined]);
  });
});
