// The proxy's own HTTP/1.1 client, against upstreams that are written out byte by byte.
import { once } from "node:events";
import net from "node:net";
import { gzipSync } from "node:zlib";
import { describe, expect, it, vi } from "vitest";
import { codecMemory } from "../../src/codec/memory.js";
import { parseHttp1 } from "../support/raw-http.js";
import { chunked, listen, plateau, sendRaw, text } from "../support/servers.js";
import { startChain, startClient, startProxy, startUpstream } from "./support.js";

const OK = "HTTP/1.1 200 OK\r\n";
const COMPRESSED = `${OK}Transfer-Encoding: gzip, chunked\r\n\r\n`;

/** The upstream gives each read the same answer. */
async function startAnswering(answer, options) {
  const sockets = [];
  const reads = [];
  const server = net.createServer((socket) => {
    sockets.push(socket.on("error", () => {}));
    socket.on("data", (bytes) => {
      reads.push(String(bytes));
      socket.write(answer);
    });
  });
  const proxy = await startProxy({ to: `http://127.0.0.1:${await listen(server)}` }, options);
  return { sockets, reads, proxy, ...startClient("h2", proxy.url) };
}

describe("a connection", () => {
  it.each([
    ["is kept after a stated length", `${OK}Content-Length: 4\r\n\r\nmine`, 1],
    ["is kept after chunks", `${OK}Transfer-Encoding: chunked\r\n\r\n2\r\nmi\r\n2\r\nne\r\n0\r\n\r\n`, 1],
    [
      "is kept after a compressed body",
      Buffer.concat([Buffer.from(COMPRESSED), chunked(gzipSync("mine"))]),
      1,
    ],
    [
      "is kept if HTTP/1.0 asks",
      "HTTP/1.0 200 OK\r\nConnection: Keep-Alive\r\nContent-Length: 4\r\n\r\nmine",
      1,
    ],
    ["is closed after HTTP/1.0", "HTTP/1.0 200 OK\r\nContent-Length: 4\r\n\r\nmine", 3],
    ["is closed if Connection says so", `${OK}Connection: a, Close\r\nContent-Length: 4\r\n\r\nmine`, 3],
    [
      "is closed if Keep-Alive gives no time",
      `${OK}Keep-Alive: timeout=0\r\nContent-Length: 4\r\n\r\nmine`,
      3,
    ],
    [
      "is closed if a second response follows the first",
      `${OK}Content-Length: 4\r\n\r\nmine${OK}Content-Length: 4\r\n\r\nelse`,
      3,
    ],
  ])("%s", async (_, answer, connections) => {
    const { fetch, sockets, proxy } = await startAnswering(answer);
    for (let round = 0; round < 3; round++) expect(String((await fetch()).body)).toBe("mine");
    expect([sockets.length, proxy.errors]).toEqual([connections, []]);
  });

  it("is closed before the time that Keep-Alive gives", async () => {
    const { fetch, sockets } = await startAnswering(
      `${OK}Keep-Alive: timeout=1\r\nContent-Length: 0\r\n\r\n`,
    );
    await fetch();
    await once(sockets[0], "end");
    expect([(await fetch()).status, sockets.length]).toEqual([200, 2]);
  });

  it("is not reused while an early answer's request is still being sent", async () => {
    const { open, fetch, upstream } = await startChain(["h2", "http/1.1"], ({ url }, response) =>
      response.end(url),
    );
    const call = open("/first", { method: "POST", headers: { "content-length": 1000 } });
    call.outgoing.write("part");
    await once((await call.response).incoming, "data");
    expect([String((await fetch("/second")).body), upstream.server.connectionCount]).toEqual(["/second", 2]);
  });
});

describe("a request", () => {
  it.each([
    ["GET", undefined, "\r\n"],
    ["POST", undefined, "Content-Length: 0\r\n\r\n"],
    ["DELETE", "0", "Content-Length: 0\r\n\r\n"],
  ])("without a body is framed as Node frames it: %s", async (method, length, ending) => {
    const { session, reads } = await startAnswering(`${OK}Content-Length: 0\r\n\r\n`, { codings: [] });
    await once(
      session.request({ ":method": method, "content-length": length }, { endStream: true }),
      "response",
    );
    expect(reads[0].split("Connection: keep-alive\r\n")[1]).toBe(ending);
  });

  it.each([false, true])("goes on after an empty write (codeRequests: %s)", async (codeRequests) => {
    const { open } = await startChain(["h2", "http/1.1"], (request, response) => request.pipe(response), {
      proxy: { codeRequests },
      upstream: { attached: {} },
    });
    const call = open("/", { method: "POST" });
    for (const piece of ["one ", "", "two "])
      await new Promise((resolve) => call.outgoing.write(piece, resolve));
    call.end("three");
    expect((await (await call.response).incoming.toArray()).join("")).toBe("one two three");
  });

  it("gets a 502 if the policy throws, and is not sent", async () => {
    const policy = () => JSON.parse("{");
    const { proxy, reads } = await startAnswering(OK, { codeRequests: true, policy });
    const sent = "POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Length: 2\r\n\r\nhi";
    expect([String(await sendRaw(proxy.port, sent)).slice(0, 12), reads]).toEqual(["HTTP/1.1 502", []]);
  });

  it("that waited for a 100 leaves its client's connection open", async () => {
    const { port } = await startProxy(
      await startUpstream("http/1.1", (request, response) => request.pipe(response)),
    );
    const socket = net.connect(port, "127.0.0.1");
    socket.write("POST / HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nContent-Length: 3\r\n\r\n");
    expect(String(await once(socket, "data"))).toMatch(/^HTTP\/1.1 100/);
    socket.write("onePOST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Length: 3\r\n\r\ntwo");
    const [first, rest] = parseHttp1((await socket.toArray()).join(""));
    expect([first.body, parseHttp1(rest)[0].body]).toEqual(["one", "two"]);
  });
});

describe("a compressed response", () => {
  const bomb = Buffer.concat([Buffer.from(COMPRESSED), chunked(gzipSync(Buffer.alloc(40 << 20)))]);

  it("is cut at maxResponseLength", async () => {
    const { fetch, proxy } = await startAnswering(bomb, { maxResponseLength: 100_000 });
    await expect(fetch()).rejects.toThrow(/INTERNAL_ERROR/);
    expect(proxy.errors).toEqual(["RESPONSE_BROKEN"]);
  });

  it("is decoded no faster than the client reads, and frees its decoder when the client leaves", async () => {
    const { proxy } = await startAnswering(bomb);
    const client = net.connect(proxy.port, "127.0.0.1").pause();
    const accepted = await new Promise((resolve) =>
      proxy.server.on("connection", (socket) => socket.remotePort === client.localPort && resolve(socket)),
    );
    client.write("GET / HTTP/1.1\r\nHost: a\r\n\r\n");
    await vi.waitFor(() => expect(accepted.bytesWritten).toBeGreaterThan(0), 20_000);
    expect(await plateau(() => accepted.bytesWritten)).toBeLessThan(20 << 20);
    expect(codecMemory().used).toBeGreaterThan(0);
    client.destroy();
    await vi.waitFor(() => expect(codecMemory().used).toBe(0), 20_000);
  });
});

it("keeps the bodies of many connections apart, although they read into one buffer", async () => {
  const bodyOf = (path) => Buffer.concat([Buffer.from(path), text(200_000)]).fill(path, 100_000);
  const { fetch } = await startChain(["h2", "http/1.1"], ({ url }, response) => response.end(bodyOf(url)), {
    client: { window: 65_535 },
  });
  const paths = Array.from({ length: 16 }, (_, index) => `/${index}`);
  const answers = await Promise.all(paths.map((path) => fetch(path)));
  expect(answers.map(({ body }, index) => body.equals(bodyOf(paths[index])))).toEqual(paths.map(() => true));
});
