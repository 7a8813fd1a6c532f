// The proxy on a Node that no longer calls one of its hooks.
import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { setTimeout } from "node:timers/promises";
import { expect, it, onTestFinished, vi } from "vitest";
import { parseHttp1 } from "../support/raw-http.js";
import { sendRaw } from "../support/servers.js";
import { startChain } from "./support.js";

const PAIR = ["http/1.1", "http/1.1"];

it("sends a half-closed client a whole response if the socket's writes pass our hook by", async () => {
  const late = (_request, response) => setTimeout(600).then(() => response.end("late"));
  const { proxy } = await startChain(PAIR, late);
  proxy.server.http1.on("connection", (socket) => {
    delete socket._write;
    delete socket._writev;
  });
  const answer = await net
    .connect(proxy.port, "127.0.0.1")
    .end("GET / HTTP/1.1\r\nHost: a\r\n\r\n")
    .toArray();
  expect(parseHttp1(answer.join(""))).toMatchObject([{ start: [200], body: "late" }, ""]);
});

it("refuses a request whose offer to upgrade Node has taken, rather than lose its body", async () => {
  const { createServer } = http;
  const spy = vi
    .spyOn(http, "createServer")
    .mockImplementation(({ IncomingMessage: _, ...options }, handler) => createServer(options, handler));
  onTestFinished(() => spy.mockRestore());
  const { proxy, upstream } = await startChain(PAIR);
  const head =
    "POST / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: h2c\r\nTransfer-Encoding: chunked";
  expect(String(await sendRaw(proxy.port, `${head}\r\n\r\n2\r\nhi\r\n0\r\n\r\n`))).toMatch(/^HTTP\/1.1 501/);
  expect(upstream.server.connectionCount).toBe(0);
});

it("does not take a client for gone if the socket cannot say who its peer is", async () => {
  const late = (_request, response) => setTimeout(600).then(() => response.end("late"));
  const { proxy } = await startChain(PAIR, late);
  const client = net.connect(proxy.port, "127.0.0.1").end("GET / HTTP/1.1\r\nHost: a\r\n\r\n");
  const [accepted] = await once(proxy.server.http1, "connection");
  accepted._handle.getpeername = undefined;
  expect(parseHttp1((await client.toArray()).join(""))[0].body).toBe("late");
});
