import { once } from "node:events";
import { constants } from "node:http2";
import net from "node:net";
import { gzipSync } from "node:zlib";
import { describe, expect, it, vi } from "vitest";
import { codecMemory } from "../../src/codec/memory.js";
import { createProxy } from "../../src/node.js";
import { chunked, closed, closedPort, listen, sendRaw, text } from "../support/servers.js";
import { certificate } from "../support/tls.js";
import { PAIRS, startChain, startClient, startProxy, startUpstream } from "./support.js";

const BODY = text(300_000);
const ok = (_request, response) => response.end("ok");
const eventually = (check) => vi.waitFor(check, 20_000);

/** Resolves once the upstream has the request and the client has the first of the response's body. */
async function begin({ open, upstream }, head) {
  const call = open("/", head);
  if (head) call.outgoing.write("part");
  else call.end();
  const [request, response] = await once(upstream.server, "request");
  response.write(BODY);
  const { incoming } = await call.response;
  await once(incoming, "readable");
  return { call, incoming, request, response };
}

describe.each(PAIRS)("from %s to %s", (...pair) => {
  it("answers 502 while the upstream is down, and reconnects when it is back", async () => {
    const { fetch, upstream, proxy } = await startChain(pair, ok);
    expect((await fetch()).status).toBe(200);
    upstream.server.stop();
    await eventually(async () => {
      const { status, body } = await fetch("/", { body: BODY });
      expect([status, String(body)]).toEqual([502, "hopzip proxy: the upstream cannot be reached\n"]);
    });
    expect(proxy.errors.at(-1)).toBe("UPSTREAM_UNREACHABLE");
    await startUpstream(pair[1], ok, { port: upstream.port });
    expect((await fetch()).status).toBe(200);
  });

  it("answers 504 for a silent upstream, and cancels the request", async () => {
    const { fetch, upstream, proxy } = await startChain(pair, undefined, { proxy: { responseTimeout: 400 } });
    const responses = [];
    upstream.server.on("request", (_request, response) => responses.push(closed(response)));
    expect((await fetch()).status).toBe(504);
    expect(proxy.errors).toEqual(["UPSTREAM_TIMEOUT"]);
    await Promise.all(responses);
  });

  it("does not repeat a request that the upstream may have processed", async () => {
    const handler = vi.fn((request, response) =>
      request.url === "/" ? response.end() : request.socket.destroy(),
    );
    const { fetch } = await startChain(pair, handler);
    await fetch();
    expect((await fetch("/pay", { body: "10" })).status).toBe(502);
    expect(handler).toHaveBeenCalledTimes(2);
  });

  it.each(["response", "connection"])("breaks a body whose %s the upstream destroys", async (what) => {
    const chain = await startChain(pair, undefined, { upstream: { attached: {} } });
    const { incoming, response } = await begin(chain);
    if (what === "response") response.destroy();
    else chain.upstream.server.stop();
    await expect(incoming.toArray()).rejects.toThrow(/aborted|INTERNAL_ERROR/);
    expect(chain.proxy.errors).toEqual(["RESPONSE_BROKEN"]);
    await eventually(() => expect(codecMemory().used).toBe(0));
  });

  it("passes a client's cancel on, without ending its body", async () => {
    const chain = await startChain(pair);
    const { call, request, response } = await begin(chain, { method: "POST" });
    const endedCleanly = vi.fn();
    request.resume().on("end", () => request.aborted || endedCleanly());
    call.cancel();
    await Promise.all([closed(request), closed(response)]);
    expect(request.aborted).toBe(true);
    expect(endedCleanly).not.toHaveBeenCalled();
    if (request.stream) expect(request.stream.rstCode).toBe(constants.NGHTTP2_CANCEL);
    expect(chain.proxy.errors).toEqual([]);
  });

  it("passes on a cancel that comes before the response", async () => {
    const { open, upstream } = await startChain(pair);
    const call = open("/");
    call.end();
    call.response.catch(() => {});
    const [, response] = await once(upstream.server, "request");
    call.cancel();
    await closed(response);
    expect(response.headersSent).toBe(false);
  });

  it("cuts an exchange that has stopped moving", async () => {
    const chain = await startChain(pair, undefined, { proxy: { bodyTimeout: 500 } });
    const { incoming, response } = await begin(chain);
    const upstreamClosed = closed(response);
    await expect(incoming.toArray()).rejects.toThrow(/aborted|INTERNAL_ERROR/);
    await upstreamClosed;
    expect(chain.proxy.errors).toEqual(["BODY_TIMEOUT"]);
  });

  it("delivers an answer that comes before the request's end, and lets the client finish", async () => {
    const { open } = await startChain(pair, (_request, response) => response.writeHead(413).end("too long"));
    const call = open("/", { method: "POST" });
    call.outgoing.write("part");
    const { status, incoming } = await call.response;
    const [body] = await once(incoming, "data");
    expect([status, String(body)]).toEqual([413, "too long"]);
    call.end(text(12 << 20));
    await closed(call.outgoing);
  });

  it("finishes what is in flight when it is closed", async () => {
    const chain = await startChain(pair);
    const { incoming, response } = await begin(chain);
    const silent = net.connect(chain.proxy.port, "127.0.0.1");
    await once(chain.proxy.server, "connection");
    const proxyClosed = once(chain.proxy.server.close(), "close");
    await closed(silent.resume());
    response.end("tail");
    expect(Buffer.concat(await incoming.toArray()).length).toBe(BODY.length + 4);
    await proxyClosed;
    await new Promise((resolve) => chain.upstream.server.close(resolve));
  });
});

describe("a broken body", () => {
  const badChecksum = Buffer.concat([gzipSync(BODY).subarray(0, -8), Buffer.alloc(8)]);
  async function rawUpstream(answer) {
    const server = net.createServer((socket) =>
      socket.on("error", () => {}).once("data", () => answer(socket)),
    );
    return { to: `http://127.0.0.1:${await listen(server)}` };
  }

  it.each(["http/1.1", "h2"])("with a wrong checksum does not end cleanly on %s", async (protocol) => {
    const upstream = await rawUpstream((socket) => {
      socket.write("HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n");
      socket.write(chunked(badChecksum));
    });
    const { fetch } = startClient(protocol, (await startProxy(upstream)).url);
    await expect(fetch()).rejects.toThrow(/aborted|hang up|INTERNAL_ERROR/);
  });

  it("that ends with its connection is told by a reset, on both hops", async () => {
    let upstreamSocket;
    const upstream = await rawUpstream((socket) => {
      upstreamSocket = socket;
      socket.write("HTTP/1.0 200 OK\r\n\r\npart");
    });
    const client = net.connect((await startProxy(upstream)).port, "127.0.0.1");
    client.write("GET / HTTP/1.0\r\n\r\n");
    let received = "";
    client.on("data", (chunk) => {
      received += chunk;
      if (received.endsWith("part")) upstreamSocket.resetAndDestroy();
    });
    await expect(once(client, "end")).rejects.toMatchObject({ code: "ECONNRESET" });
  });

  it("is not completed by its Content-Length when the break comes after the last byte", async () => {
    const { fetch, upstream } = await startChain(["http/1.1", "h2"], undefined, { client: { codings: [] } });
    upstream.server.on("stream", (stream) => {
      stream.on("error", () => {}).respond({ "content-length": 5 });
      stream.write("whole", () => stream.session.ping(() => stream.destroy(new Error("a late fault"))));
    });
    await expect(fetch()).rejects.toThrow(/aborted|hang up/);
  });

  it("in a coded request gets 400, and does not end cleanly upstream", async () => {
    const outcomes = [];
    const upstream = await startUpstream("http/1.1", (request) => {
      outcomes.push(closed(request.resume()).then(() => request.complete));
    });
    const proxy = await startProxy(upstream);
    const head = "POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: gzip, chunked\r\n\r\n";
    expect(String(await sendRaw(proxy.port, head, chunked(badChecksum)))).toMatch(/^HTTP\/1.1 400/);
    await eventually(() => expect(proxy.errors).toEqual(["REQUEST_BROKEN"]));
    await eventually(async () => expect(await Promise.all(outcomes)).toEqual([false]));
  });

  it.each([
    "not HTTP\r\n\r\n",
    "HTTP/1.1 200 OK\r\nTransfer-Encoding: br, chunked\r\n\r\n0\r\n\r\n",
    "HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n",
    "HTTP/1.1 999 Odd\r\nContent-Length: 0\r\n\r\n",
  ])("is never begun for the response %j", async (answer) => {
    const proxy = await startProxy(await rawUpstream((socket) => socket.write(answer)));
    expect((await startClient("h2", proxy.url).fetch()).status).toBe(502);
  });
});

describe("the upstream's address", () => {
  it.each(["http", "h2c", "https"])("gives 502 for a closed %s port", async (scheme) => {
    const proxy = await startProxy({ to: `${scheme}://127.0.0.1:${await closedPort()}` });
    expect((await startClient("http/1.1", proxy.url).fetch()).status).toBe(502);
  });

  it.each(["h2c", "https"])("gives 504 where a %s peer accepts and then says nothing", async (scheme) => {
    const port = await listen(net.createServer((socket) => socket.on("error", () => {})));
    const proxy = await startProxy({ to: `${scheme}://127.0.0.1:${port}` }, { responseTimeout: 100 });
    expect((await startClient("http/1.1", proxy.url).fetch()).status).toBe(504);
  });

  it.each(["http/1.1", "h2"])("must have a trusted certificate, on %s", async (protocol) => {
    const handler = vi.fn(ok);
    const { to } = await startUpstream(protocol, handler, { secure: true });
    for (const ca of [undefined, certificate("another").cert]) {
      const onError = vi.fn();
      const proxy = await startProxy({ to, ca }, { onError });
      expect((await startClient("h2", proxy.url).fetch()).status).toBe(502);
      expect(onError.mock.calls[0][0].cause.code).toBe("DEPTH_ZERO_SELF_SIGNED_CERT");
    }
    expect(handler).not.toHaveBeenCalled();
  });

  it.each([
    undefined,
    { to: "localhost:8080" },
    { to: "ftp://localhost" },
    { to: "h2c://" },
    { to: "h2c://a%b" },
    { to: "http://localhost:0" },
    { to: "h2c://localhost:0" },
    { to: "http://localhost/api" },
    { to: "http://localhost", ca: "x" },
    { to: "http://localhost", maxStreams: 0 },
    { to: "http://localhost", level: 10 },
    { to: "http://localhost", onError: 1 },
  ])("and the other options are checked at once: %j", (options) => {
    expect(() => createProxy(options)).toThrow(expect.objectContaining({ code: "INVALID_OPTION" }));
  });
});

describe("a head that HTTP/2 stacks would drop their connection for", () => {
  const joinsPast64KiB = "a: \xfe\r\n".repeat(25_000);

  it.each([
    ["one joined field", joinsPast64KiB],
    ["many fields", Array.from({ length: 5 }, (_, n) => `x-${n}: ${"\xfe".repeat(60_000)}\r\n`).join("")],
  ])("fails only its own request: %s", async (_, fields) => {
    const { upstream, proxy, fetch } = await startChain(["http/1.1", "h2"], (_, response) => response.end(), {
      proxy: { maxHeaderSize: 1e6 },
    });
    const answer = await sendRaw(
      proxy.port,
      `GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n${fields}\r\n`,
    );
    expect(String(answer)).toMatch(/^HTTP\/1.1 400/);
    expect([(await fetch()).status, upstream.server.connectionCount]).toEqual([200, 1]);
  });

  it("is left out as an interim response, and is a 502 as a final one", async () => {
    const { fetch } = await startChain(["h2", "http/1.1"], ({ socket }) => {
      socket.write(`HTTP/1.1 103 Early Hints\r\n${joinsPast64KiB}\r\n`, "latin1");
      socket.end(`HTTP/1.1 200 OK\r\n${joinsPast64KiB}\r\n`, "latin1");
    });
    expect(await fetch()).toMatchObject({ status: 502, information: [] });
  });
});
