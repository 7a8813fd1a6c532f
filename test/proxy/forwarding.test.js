import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { sensitiveHeaders } from "node:http2";
import net from "node:net";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { describe, expect, it, vi } from "vitest";
import { dictionaryCoding } from "../../src/coding/codings.js";
import { linkOf, transferOf } from "../../src/node.js";
import { listen, plateau, sendRaw, text } from "../support/servers.js";
import { certificate } from "../support/tls.js";
import { PAIRS, startChain, startClient, startProxy, startUpstream } from "./support.js";

const BODY = text(300_000);
const echo = (request, response) => request.pipe(response);
const codingsOf = (message) =>
  message.session || message.stream
    ? linkOf(message.stream ?? message).received.codings
    : (transferOf(message)?.codings ?? []);

describe.each(PAIRS)("from %s to %s", (...pair) => {
  const [clientVersion, upstreamVersion] = pair.map((protocol) => (protocol === "h2" ? "2" : "1.1"));

  it.each([
    [false, false],
    [true, false],
    [false, true],
    [true, true],
  ])("codes each hop on its own (TLS before: %s, behind: %s)", async (before, behind) => {
    let upstreamGot;
    const handler = (request, response) => {
      request.once("data", () => {
        upstreamGot = [...codingsOf(request)];
      });
      echo(request, response);
    };
    const { open, session } = await startChain(pair, handler, {
      client: { codings: ["deflate"], codeRequests: true },
      proxy: { tls: before ? certificate() : undefined, codeRequests: true },
      upstream: { secure: behind, attached: { codings: ["gzip"] } },
    });
    const call = open("/", { method: "POST" });
    call.end(BODY);
    const { incoming, headers } = await call.response;
    expect(Buffer.concat(await incoming.toArray()).equals(BODY)).toBe(true);
    expect(upstreamGot).toEqual(["gzip"]);
    expect(session ? linkOf(session).received.codings : codingsOf(incoming)).toEqual(["deflate"]);
    expect(headers).not.toHaveProperty("content-encoding");
  });

  it("gives a stock client the representation as it was, from a coded hop", async () => {
    const sent = gzipSync(BODY);
    const fields = {
      etag: '"v1"',
      vary: "Accept-Encoding",
      "content-encoding": "gzip",
      "content-range": `bytes 0-${sent.length - 1}/999999`,
      "set-cookie": ["a=1; Expires=Sun, 06 Nov 1994 08:49:37 GMT", "b=2"],
    };
    const { fetch } = await startChain(
      pair,
      (_request, response) => response.writeHead(206, fields).end(sent),
      {
        client: { codings: [] },
        upstream: { attached: { policy: () => true } },
      },
    );
    const { status, headers, body } = await fetch();
    expect([status, body.equals(sent)]).toEqual([206, true]);
    expect(headers).toMatchObject({ ...fields, via: `${upstreamVersion} hopzip` });
  });

  it("adds Via and Forwarded, and keeps the host, the target and te: trailers", async () => {
    const { fetch, proxy } = await startChain(pair, (request, response) => {
      response.end(
        JSON.stringify({ url: request.url, host: request.headers[":authority"], ...request.headers }),
      );
    });
    const headers = { te: "trailers", via: "1.1 edge", forwarded: "for=192.0.2.1", cookie: ["a=1", "b=2"] };
    const seen = JSON.parse((await fetch("//a/../%2e?q=%20", { headers })).body);
    expect(seen).toMatchObject({
      url: "//a/../%2e?q=%20",
      host: `127.0.0.1:${proxy.port}`,
      cookie: "a=1; b=2",
      via: `1.1 edge, ${clientVersion} hopzip`,
      forwarded: `for=192.0.2.1, for=127.0.0.1;host="127.0.0.1:${proxy.port}";proto=http`,
    });
    expect(seen.te).toMatch(/trailers$/);
  });

  it("carries trailers both ways", async () => {
    const { fetch } = await startChain(pair, async (request, response) => {
      await request.toArray();
      response.setHeader("Trailer", "echo");
      if (pair[1] === "h2") response.setHeader("Content-Length", BODY.length);
      response.addTrailers({ echo: request.trailers.sum });
      response.end(BODY);
    });
    const { body, trailers } = await fetch("/", {
      body: BODY,
      headers: { trailer: "sum" },
      trailers: { sum: "7" },
    });
    expect([body.equals(BODY), trailers]).toEqual([true, { echo: "7" }]);
  });

  it("carries 1xx responses, and leaves the 100 to the upstream", async () => {
    const { open, upstream } = await startChain(pair, echo);
    upstream.server.on("checkContinue", (request, response) => {
      response.writeEarlyHints({ link: "</a.css>; rel=preload" });
      response.writeContinue();
      echo(request, response);
    });
    const call = open("/", { method: "POST", headers: { expect: "100-continue" } });
    await once(call.outgoing, "continue");
    call.end("hi");
    expect((await (await call.response).incoming.toArray()).join("")).toBe("hi");
    expect(call.information).toEqual([
      [103, "</a.css>; rel=preload"],
      [100, undefined],
    ]);
  });

  it("carries a conversation in both directions at once", async () => {
    const options = {
      client: { codeRequests: true },
      proxy: { codeRequests: true },
      upstream: { attached: {} },
    };
    const call = (await startChain(pair, echo, options)).open("/", { method: "POST" });
    call.outgoing.write("one");
    const replies = (await call.response).incoming[Symbol.asyncIterator]();
    expect(String((await replies.next()).value)).toBe("one");
    call.outgoing.write("two");
    expect(String((await replies.next()).value)).toBe("two");
    call.end();
    expect((await replies.next()).done).toBe(true);
  });

  it("passes a head on before there is any body", async () => {
    const { open } = await startChain(pair, (_request, response) => response.flushHeaders());
    const call = open("/");
    call.end();
    expect((await call.response).status).toBe(200);
  });

  it.each([
    ["HEAD", 200, "300000"],
    ["GET", 304, "300000"],
    ["GET", 204, undefined],
    ["GET", 200, "0"],
  ])("keeps the length of a %s's %i that has no body", async (method, status, length) => {
    const fields = length ? { "content-length": length } : {};
    const { fetch } = await startChain(pair, (_request, response) =>
      response.writeHead(status, fields).end(),
    );
    const answer = await fetch("/", { method });
    expect([answer.status, answer.headers["content-length"], answer.body.length]).toEqual([
      status,
      length,
      0,
    ]);
  });

  it("reuses its upstream connection", async () => {
    const { fetch, upstream } = await startChain(pair, echo, { upstream: { attached: {} } });
    for (let round = 0; round < 5; round++)
      expect((await fetch("/", { body: BODY })).body.length).toBe(BODY.length);
    expect(upstream.server.connectionCount).toBe(1);
  });

  it("holds back both senders while nobody reads", async () => {
    const piece = randomBytes(1 << 20);
    const pieces = { up: 0, down: 0 };
    const flood = (way) =>
      new Readable({
        read() {
          this.push(pieces[way]++ < 500 ? piece : null);
        },
      });
    const { open, proxy } = await startChain(pair, (_request, response) => flood("down").pipe(response));
    const call = open("/", { method: "POST" });
    flood("up").pipe(call.outgoing);
    await call.response;
    await plateau(() => pieces.up + pieces.down);
    expect(proxy.errors).toEqual([]);
    expect(pieces.up).toBeLessThan(100);
    expect(pieces.down).toBeLessThan(100);
  });
});

describe("the proxy", () => {
  const show = (request, response) => response.end(JSON.stringify([request.url, request.headers]));
  const lastLine = (answer) => JSON.parse(/\[.*\]/.exec(answer)[0]);

  it.each(["http/1.1", "h2"])("drops hop-by-hop fields on the way to %s", async (protocol) => {
    const { port } = await startProxy(await startUpstream(protocol, show), { codings: [] });
    const lines = [
      ...[
        "GET / HTTP/1.1",
        "Host: a",
        "Connection: close, X-Hop, Upgrade",
        "Connection: HTTP2-Settings",
        "X-Hop: 1",
      ],
      ...[
        "Upgrade: h2c",
        "HTTP2-Settings: AA",
        "Keep-Alive: 1",
        "Proxy-Connection: a",
        "Proxy-Authorization: a",
      ],
      ...["TE: br", "X-End: 1", 'Forwarded: for="open'],
    ];
    const [, headers] = lastLine(await sendRaw(port, `${lines.join("\r\n")}\r\n\r\n`));
    const own = /^(:.*|host|connection)$/;
    expect(Object.keys(headers).filter((name) => !own.test(name))).toEqual(["x-end", "forwarded", "via"]);
    expect(headers.connection ?? "keep-alive").toBe("keep-alive");
    expect(headers.forwarded).toBe('for=127.0.0.1;host="a";proto=http');
  });

  it.each(["http/1.1", "h2"])(
    "drops them on the way back to %s, and joins repeated fields",
    async (protocol) => {
      const { fetch } = await startChain([protocol, "http/1.1"], (_request, response) => {
        const nosniff = ["X-Content-Type-Options", "nosniff"];
        response.writeHead(200, ["Connection", "X-Hop", "X-Hop", "1", ...nosniff, ...nosniff]).end();
      });
      const { headers } = await fetch();
      expect(headers).not.toHaveProperty("x-hop");
      expect(headers["x-content-type-options"]).toBe("nosniff, nosniff");
    },
  );

  it("frames a body itself, though Connection names Content-Length", async () => {
    const urls = [];
    const upstream = await startUpstream("http/1.1", (request, response) => {
      urls.push(request.url);
      echo(request, response);
    });
    const inner = "GET /inner HTTP/1.1\r\nHost: a\r\n\r\n";
    const head = `GET / HTTP/1.1\r\nHost: a\r\nConnection: close, content-length\r\nContent-Length: ${inner.length}`;
    expect(String(await sendRaw((await startProxy(upstream)).port, `${head}\r\n\r\n${inner}`))).toContain(
      inner,
    );
    expect(urls).toEqual(["/"]);
  });

  it.each(["http/1.1", "h2"])(
    "talks only to its %s upstream, whatever the request names",
    async (protocol) => {
      const other = await startUpstream("http/1.1", show);
      const elsewhere = `127.0.0.1:${other.port}`;
      const proxy = await startProxy(await startUpstream(protocol, show, { secure: true }));
      for (const [target, host] of [
        [`http://${elsewhere}/a?b`, "ignored"],
        ["/a?b", elsewhere],
      ]) {
        const sent = `GET ${target} HTTP/1.1\r\nHost: ${host}\r\nConnection: close\r\n\r\n`;
        const [url, headers] = lastLine(await sendRaw(proxy.port, sent));
        expect([url, headers.host ?? headers[":authority"]]).toEqual(["/a?b", elsewhere]);
      }
      const { status } = await startClient("h2", proxy.url).fetch("/", {
        headers: { ":authority": elsewhere },
      });
      expect([status, other.server.connectionCount]).toEqual([200, 0]);
    },
  );

  it.each(["Host: a\r\nHost: b", 'Host: a";for=x', "Host: user@a"])("refuses %j", async (host) => {
    const upstream = await startUpstream("http/1.1", show);
    const sent = `GET / HTTP/1.1\r\n${host}\r\nConnection: close\r\n\r\n`;
    expect(String(await sendRaw((await startProxy(upstream)).port, sent))).toMatch(/^HTTP\/1.1 400/);
    expect(upstream.server.connectionCount).toBe(0);
  });

  it("serves HTTP/1.0 without chunks or codings", async () => {
    const upstream = await startUpstream("h2", (_request, response) =>
      response.writeHead(200, { trailer: "a" }).end(BODY),
    );
    const answer = await sendRaw((await startProxy(upstream)).port, "GET / HTTP/1.0\r\nTE: gzip\r\n\r\n");
    expect(answer.subarray(answer.indexOf("\r\n\r\n") + 4).equals(BODY)).toBe(true);
  });

  it("keeps a field out of HPACK's tables if the client did", async () => {
    const { fetch } = await startChain(["h2", "h2"], ({ headers }, response) =>
      response.end(`${headers[sensitiveHeaders]}`),
    );
    const { body } = await fetch("/", { headers: { "x-key": "1", [sensitiveHeaders]: ["x-key"] } });
    expect(String(body)).toBe("x-key");
  });

  it.each([
    [false, []],
    [true, ["zstd"]],
  ])("codes a credentialed exchange on TLS only if told to: %s", async (codeCredentialed, codings) => {
    const { open } = await startChain(["http/1.1", "h2"], (_request, response) => response.end(BODY), {
      proxy: { tls: certificate(), codeCredentialed },
    });
    const call = open("/", { headers: { cookie: "a=1" } });
    call.end();
    expect(codingsOf((await call.response).incoming)).toEqual(codings);
  });

  it("uses a dictionary between a pair", async () => {
    const codings = [dictionaryCoding(BODY.subarray(0, 20_000), { name: "orders" }), "gzip"];
    const onLink = vi.fn();
    const far = await startProxy(await startUpstream("http/1.1", echo), { codings, onLink });
    const near = await startProxy({ to: `h2c://127.0.0.1:${far.port}` }, { codings });
    const sent = BODY.subarray(0, 5000);
    expect((await startClient("http/1.1", near.url).fetch("/", { body: sent })).body).toEqual(sent);
    const [[link]] = onLink.mock.calls;
    expect([link.sent.codings, link.received.codings]).toEqual([["orders"], ["orders"]]);
  });
});

describe.each(["http", "h2c"])("a pair of proxies that are linked by %s", (scheme) => {
  /** Resolves to the request's head as the upstream got it, and to the whole answer. Both are raw, as Latin-1. */
  async function cross(fields, answerFields, options) {
    let seen = "";
    const upstream = net.createServer((socket) => {
      socket
        .on("error", () => {})
        .on("data", (bytes) => {
          seen += bytes.toString("latin1");
          if (seen.endsWith("\r\n\r\n")) socket.write(`HTTP/1.1 200 OK\r\n${answerFields}\r\n`, "latin1");
        });
    });
    const far = await startProxy({ to: `http://127.0.0.1:${await listen(upstream)}` }, options);
    const near = await startProxy({ to: `${scheme}://127.0.0.1:${far.port}` }, options);
    const client = net.connect(near.port, "127.0.0.1");
    client.write(`POST / HTTP/1.1\r\nHost: a\r\n${fields}Content-Length: 1\r\n\r\n`, "latin1");
    let answer = "";
    for await (const bytes of client) {
      answer += bytes.toString("latin1");
      if (answer.includes("\r\n\r\n")) break;
    }
    return { seen, answer };
  }

  it.each([
    ["bytes past ASCII", `x-name: ${Buffer.from("café €").toString("latin1")}\r\n`],
    ["1200 fields", Array.from({ length: 1200 }, (_, n) => `x-${n}: 1\r\n`).join("")],
    ["a field of 40 kB", `x-token: ${"a".repeat(40_000)}\r\n`],
  ])("carries %s both ways, in heads that go ahead of their bodies", async (_, fields) => {
    const { seen, answer } = await cross(fields, fields);
    expect([seen.includes(fields), answer.includes(fields)]).toEqual([true, true]);
  });

  it("refuses a head past maxHeaderSize", async () => {
    const field = `x-token: ${"a".repeat(3000)}\r\n`;
    expect((await cross(field, "", { maxHeaderSize: 2000 })).answer).toMatch(/^HTTP\/1.1 431/);
    expect((await cross("", field, { maxHeaderSize: 2000 })).answer).toMatch(/^HTTP\/1.1 502/);
  });
});
