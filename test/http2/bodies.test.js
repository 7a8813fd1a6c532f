import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createSecureServer } from "node:http2";
import { get } from "node:https";
import net from "node:net";
import { Duplex } from "node:stream";
import tls from "node:tls";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { codecMemory } from "../../src/codec/memory.js";
import { dictionaryCoding } from "../../src/coding/codings.js";
import { attachHttp2, connect, linkOf, parentIdOf, sawEndStream } from "../../src/node/http2/index.js";
import { noise, text } from "../h2/samples.js";
import { describeWith, listShared, readShared } from "../support/needs.js";
import { closed, listen } from "../support/servers.js";
import { certificate } from "../support/tls.js";
import { echo, exchange, readAll, startClient, startPair, startServer } from "./support.js";

const body = text(200_000);
const isCoded = ({ bodyBytes, codedBytes }) => codedBytes < bodyBytes / 2;

describe.each([
  ["TCP", false],
  ["TLS", true],
])("over %s", (_, secure) => {
  it.each(["core", "compatibility"])(
    "the %s API has both bodies coded, and its headers untouched",
    async (api) => {
      const { server, session, link, links } = await startPair({ secure });
      const fields = { "content-length": "200000", "content-range": "bytes 0-199999/300000", etag: '"v1"' };
      if (api === "core") {
        server.on("stream", (stream) => {
          stream.respond({ ":status": 206, ...fields }, { waitForTrailers: true });
          stream.pipe(stream).on("wantTrailers", () => stream.sendTrailers({ digest: "d" }));
        });
      } else {
        server.on("request", (request, response) => {
          request.pipe(response.writeHead(206, fields)).addTrailers({ digest: "d" });
        });
      }
      const result = await exchange(session, { "content-length": body.length }, body);
      expect(result.body.equals(body)).toBe(true);
      expect(result).toMatchObject({ headers: { ":status": 206, ...fields }, trailers: { digest: "d" } });
      expect(result.headers["content-encoding"]).toBeUndefined();
      expect([link.sending, isCoded(link.sent), isCoded(link.received)]).toEqual([
        ["zstd", "gzip", "deflate"],
        true,
        true,
      ]);
      expect(links[0].sent).toMatchObject({
        bodyBytes: body.length,
        codedBytes: link.received.codedBytes,
        contexts: 0,
      });
    },
  );

  it("each write arrives before the next is made", async () => {
    const { server, session, link } = await startPair({ secure });
    server.on("request", echo);
    const stream = session.request({ ":method": "POST", "content-type": "application/grpc" });
    for (let count = 0; count < 50; count++) {
      const event = `data: {"event":"order-updated","number":${count}}\n\n`;
      stream.write(event);
      expect(String(await once(stream, "data"))).toBe(event);
    }
    expect([isCoded(link.sent), isCoded(link.received)]).toEqual([true, true]);
  });

  it.each([
    ["a Cookie", { Cookie: "a=b" }, {}],
    ["a Set-Cookie", {}, { "Set-Cookie": "a=b" }],
  ])(
    "a response in an exchange with %s is coded only if that is safe or wanted",
    async (_, asked, answered) => {
      for (const codeCredentialed of [false, true]) {
        const { server, session, link } = await startPair({ secure, codeCredentialed });
        server.on("stream", (stream) => {
          stream.respond(answered);
          stream.end(body);
        });
        await exchange(session, asked);
        expect(isCoded(link.received)).toBe(codeCredentialed || !secure);
      }
    },
  );

  it.each([[{}], [{ Authorization: "secret" }]])(
    "a request with %j and its push follow the rule on secrets",
    async (asked) => {
      const { server, session, link } = await startPair({ secure });
      server.on("stream", (stream) => {
        stream.pushStream({ ":path": "/pushed" }, (_, pushed) => pushed.end(body));
        stream.resume().on("end", () => stream.end("page"));
      });
      const pushing = once(session, "stream");
      await exchange(session, asked, body);
      const [pushed] = await pushing;
      expect((await readAll(pushed)).equals(body)).toBe(true);
      expect([parentIdOf(pushed), sawEndStream(pushed)]).toEqual([1, true]);
      expect([isCoded(link.sent), isCoded(link.received)]).toEqual(
        Array(2).fill(!(secure && asked.Authorization)),
      );
    },
  );
});

describeWith(["../shared"], "the corpus", () => {
  it("crosses one connection both ways, all files at once, leaving no context behind", async () => {
    const { used } = codecMemory();
    const { server, session } = await startPair({ level: 1 }, { level: 1 });
    server.on("request", echo);
    const files = listShared("corpus").map((name) => readShared("corpus", name));
    const results = await Promise.all(files.map((file) => exchange(session, {}, file)));
    expect(results.map((result, index) => result.body.equals(files[index]))).not.toContain(false);
    expect(codecMemory().used).toBe(used);
  });
});

it.each([
  ["a tiny body", {}, "hello"],
  ["a Content-Encoding", { "Content-Encoding": "br" }, body],
  ["a compressed media type", { "content-type": "image/webp" }, body],
  ["noise", {}, noise(200_000)],
])("leaves %s plain", async (_, fields, content) => {
  const { server, session, link } = await startPair();
  server.on("request", (_, response) => response.writeHead(200, fields).end(content));
  expect((await exchange(session)).body.equals(Buffer.from(content))).toBe(true);
  expect(link.received).toMatchObject({ codedBytes: content.length, codings: [] });
});

it("codes a file that Node sends by itself", async () => {
  const { server, session, link } = await startPair();
  server.on("stream", (stream) => stream.respondWithFile("src/h2/hop.ts"));
  expect((await exchange(session)).body.equals(readFileSync("src/h2/hop.ts"))).toBe(true);
  expect(isCoded(link.received)).toBe(true);
});

it("lets a policy pick a stack, with a dictionary, from a pushed stream's own headers", async () => {
  const codings = ["gzip", dictionaryCoding(text(1000), { name: "orders" })];
  const policy = vi.fn(({ request }) => request[":path"] === "/pushed" && { codings: ["orders", "gzip"] });
  const { server, session, link } = await startPair({ codings, policy }, { codings });
  server.on("request", (_, response) => {
    response.createPushResponse({ ":path": "/pushed" }, (_, pushed) => pushed.end(text(1000)));
    response.end();
  });
  session.request({ ":path": "/page" }).resume();
  const [pushed] = await once(session, "stream");
  expect(await readAll(pushed)).toEqual(text(1000));
  expect(policy.mock.calls[0][0]).toMatchObject({
    length: 1000,
    response: { ":status": 200 },
    parent: { request: { ":path": "/page" } },
  });
  expect(link.received.codings).toEqual(["orders", "gzip"]);
  expect(link.received.codedBytes).toBeLessThan(70);
});

it("switches codings in the middle of a body, unseen by the application", async () => {
  const { server, session, link, links } = await startPair();
  server.on("request", echo);
  const stream = session.request({ ":method": "POST" });
  const ping = () => new Promise((resolve) => session.ping(resolve));
  await ping();
  const onSettings = vi.fn();
  session.on("localSettings", onSettings);
  for (const codings of [["gzip"], [], ["deflate"]]) {
    linkOf(stream).setCodings(codings);
    await ping();
    stream.write(text(1000));
    expect((await once(stream, "data"))[0]).toEqual(text(1000));
    expect([links[0].sending, link.received.contexts]).toEqual([codings, codings.length]);
  }
  expect([link.sent.codings, link.received.codings]).toEqual(Array(2).fill(["gzip", "deflate"]));
  expect(onSettings).not.toHaveBeenCalled();
});

it("tells a real end from a reset that Node shows as one", async () => {
  const { server, session } = await startPair();
  server.on("stream", (stream, headers) => {
    stream.write(body, () => (headers[":path"] === "/whole" ? stream.end() : stream.destroy()));
  });
  const streams = ["/whole", "/cut"].map((path) => session.request({ ":path": path }).resume());
  await Promise.all(streams.map(closed));
  expect(streams.map(sawEndStream)).toEqual([true, false]);
});

it("leaves the HTTP/1.1 connections of an allowHTTP1 server to Node", async () => {
  const server = createSecureServer({ ...certificate(), allowHTTP1: true }, (request, response) => {
    response.end(`${request.httpVersion} ${linkOf(request.stream ?? request.socket) !== undefined}`);
  });
  attachHttp2(server);
  const url = `https://127.0.0.1:${await listen(server)}`;
  const [response] = await once(get(url, { ca: certificate().cert }), "response");
  expect(String(await response.toArray())).toBe("1.1 false");
  expect(String((await exchange(await startClient(url))).body)).toBe("2.0 true");
});

describe("what the application does to a request's headers", () => {
  it("cannot lift the rule on secrets, for the response or for its push", async () => {
    const { server, session, link } = await startPair({ secure: true });
    server.on("request", (request, response) => {
      delete request.headers.authorization;
      response.createPushResponse({ ":path": "/pushed" }, (_, pushed) => pushed.end(text(5000)));
      response.end(text(5000));
    });
    const pushed = once(session, "stream").then(([stream]) => readAll(stream));
    await Promise.all([pushed, exchange(session, { authorization: "secret" })]);
    expect(link.received).toMatchObject({ bodyBytes: 10_000, codings: [] });
  });

  it("is not seen by the policy", async () => {
    const policy = ({ request }) => request[":path"] !== "/private/report";
    const { server, session, link } = await startPair({ policy });
    server.on("request", (request, response) => {
      request.url = "/report";
      response.end(text(5000));
    });
    await exchange(session, { ":path": "/private/report" });
    expect(link.received).toMatchObject({ bodyBytes: 5000, codings: [] });
  });
});

it("an https URL counts as encrypted, also over a stream that hides its TLS", async () => {
  const { server, port, url } = await startServer({ secure: true });
  server.on("request", echo);
  const socket = tls.connect(port, "127.0.0.1", { ca: certificate().cert, ALPNProtocols: ["h2"] });
  const createConnection = () => Duplex.from({ readable: socket, writable: socket });
  const session = await startClient(url, { createConnection });
  await exchange(session, { authorization: "secret" }, text(5000));
  expect(linkOf(session).sent.codings).toEqual([]);
  await exchange(session, {}, text(5000));
  expect(linkOf(session).sent.codings).toEqual(["zstd"]);
});

it.each([["http://127.0.0.1:0"], [{ protocol: "http:", hostname: "127.0.0.1", port: 0 }]])(
  "port 0 in %j does not become port 80",
  (authority) => {
    const dial = vi.spyOn(net, "connect").mockImplementation(() => new net.Socket());
    onTestFinished(() => dial.mockRestore());
    connect(authority)
      .on("error", () => {})
      .destroy();
    expect(dial).toHaveBeenCalledWith(expect.objectContaining({ port: 0 }));
  },
);
