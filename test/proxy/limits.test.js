import { once } from "node:events";
import { constants } from "node:http2";
import net from "node:net";
import { expect, it, onTestFinished, vi } from "vitest";
import * as w from "../h2/wire.js";
import { closed, sendRaw, text } from "../support/servers.js";
import { startChain } from "./support.js";

const hello = (_request, response) => response.end("hello");
const countClients = (server) =>
  new Promise((resolve) => server.getConnections((_, count) => resolve(count)));

/** A client that sends these bytes, and never closes its half of the connection. */
async function linger(port, bytes) {
  const socket = net.connect({ host: "127.0.0.1", port, allowHalfOpen: true });
  onTestFinished(() => socket.destroy());
  await once(
    socket.on("error", () => {}),
    "connect",
  );
  socket.resume().write(bytes);
  return socket;
}

it.each([
  ["says nothing", "", "headTimeout"],
  ["stops within the preface", "PRI * HT", "headTimeout"],
  ["stops before its SETTINGS", w.PREFACE, "headTimeout"],
  ["stops within a head", "GET / HTTP/1.1\r\nHost:", "headTimeout"],
  ["is idle on HTTP/1.1", "GET / HTTP/1.1\r\nHost: x\r\n\r\n", "keepAliveTimeout"],
  ["is idle on HTTP/2, and ignores GOAWAY", Buffer.concat([w.PREFACE, w.settings()]), "keepAliveTimeout"],
])("a client that %s loses its connection", async (_, bytes, limit) => {
  const { proxy } = await startChain(["http/1.1", "h2"], hello, { proxy: { [limit]: 100 } });
  await Promise.all([once(proxy.server, "connection"), linger(proxy.port, bytes)]);
  await vi.waitFor(async () => expect(await countClients(proxy.server)).toBe(0), 20_000);
});

it.each(["h2", "http/1.1"])("keepAliveTimeout spares a quiet exchange on %s", async (protocol) => {
  const late = (request, response) => setTimeout(hello, 1500, request, response);
  const { fetch } = await startChain([protocol, "h2"], late, { proxy: { keepAliveTimeout: 200 } });
  expect(String((await fetch()).body)).toBe("hello");
});

it("every limit can be lifted", async () => {
  const names = ["headTimeout", "keepAliveTimeout", "maxClients", "maxAttempts", "maxRetryMemory"];
  const proxy = Object.fromEntries(names.map((name) => [name, Infinity]));
  const warn = vi.spyOn(process, "emitWarning");
  onTestFinished(() => warn.mockRestore());
  for (const protocol of ["h2", "http/1.1"]) {
    const { fetch } = await startChain([protocol, "h2"], hello, { proxy });
    for (const _ of [1, 2]) expect(String((await fetch()).body)).toBe("hello");
  }
  expect(warn).not.toHaveBeenCalled();
});

it("a client past maxClients is closed at once, and the others are served", async () => {
  const { proxy, fetch } = await startChain(["h2", "h2"], hello, { proxy: { maxClients: 1 } });
  await fetch();
  await closed(net.connect(proxy.port, "127.0.0.1").resume());
  expect(String((await fetch()).body)).toBe("hello");
});

it("unfinished uploads share maxRetryMemory, and give it back when they are cancelled", async () => {
  const piece = text(9000);
  const { upstream, open, fetch } = await startChain(["h2", "h2"], undefined, {
    proxy: { maxRetryMemory: 640_000 },
  });
  const refused = new Set();
  let [parkedBytes, parked] = [0, 0];
  upstream.server.on("stream", (stream, { ":path": path }) => {
    stream.on("error", () => {});
    if (path === "/park") {
      parked++;
      stream
        .on("close", () => parked--)
        .on("data", ({ length }) => {
          parkedBytes += length;
        });
    } else if (refused.has(path)) {
      stream.pipe(stream);
    } else {
      refused.add(path);
      stream.once("data", () => stream.close(constants.NGHTTP2_REFUSED_STREAM));
    }
  });
  const calls = Array.from({ length: 80 }, () => open("/park", { method: "POST" }));
  for (const { outgoing, response } of calls) {
    response.catch(() => {});
    outgoing.write(piece);
  }
  await vi.waitFor(() => expect(parkedBytes).toBe(80 * piece.length), 20_000);
  expect((await fetch("/while-spent", { body: piece })).status).toBe(502);

  for (const call of calls) call.cancel();
  await vi.waitFor(() => expect(parked).toBe(0), 20_000);
  expect((await fetch("/afterwards", { body: piece })).body).toEqual(piece);
});

it.each([
  ["OPTIONS", "5", /^HTTP.1.1 200.*left: 4$/s],
  ["TRACE", "1", /^HTTP.1.1 200.*left: 0$/s],
  ["GET", "0", /^HTTP.1.1 200.*left: 0$/s],
  ["OPTIONS", "many", /^HTTP.1.1 200.*left: many$/s],
  ["OPTIONS", "0", /^HTTP.1.1 200.*Content-Length: 0\r\n/s],
  ["TRACE", "0", /^HTTP.1.1 501/],
])("%s with Max-Forwards: %s", async (method, count, expected) => {
  const tell = (request, response) => response.end(`left: ${request.headers["max-forwards"]}`);
  const { proxy } = await startChain(["http/1.1", "http/1.1"], tell);
  const head = `${method} / HTTP/1.1\r\nHost: x\r\nMax-Forwards: ${count}\r\nConnection: close\r\n\r\n`;
  expect(String(await sendRaw(proxy.port, head))).toMatch(expected);
});
