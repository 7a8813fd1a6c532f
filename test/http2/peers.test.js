import { once } from "node:events";
import http2 from "node:http2";
import net from "node:net";
import { duplexPair } from "node:stream";
import { promisify } from "node:util";
import { describe, expect, it } from "vitest";
import { attachHttp2, connect, linkOf, wrapSocket } from "../../src/node/http2/index.js";
import { text } from "../h2/samples.js";
import * as w from "../h2/wire.js";
import { describeWith } from "../support/needs.js";
import { listen, run } from "../support/servers.js";
import {
  echo,
  endOf,
  exchange,
  framesOn,
  ofType,
  rawClient,
  requestFrame,
  startClient,
  startPair,
  startServer,
} from "./support.js";

const body = text(100_000);
const serve = (_, response) => response.end(body);

describeWith(["curl", "nghttp", "h2load"], "stock programs get ordinary HTTP/2", () => {
  it.each([false, true])("curl, nghttp and h2load (TLS: %s)", async (secure) => {
    const { server, url, links } = await startServer({ secure });
    server.on("request", serve);
    expect((await run("curl", "-sSk", "--http2-prior-knowledge", url)).equals(body)).toBe(true);
    expect((await run("nghttp", "--padding=7", "--data=package.json", url)).equals(body)).toBe(true);
    expect(String(await run("h2load", "-n200", "-c2", "-m10", url))).toMatch(/200 succeeded, 0 failed/);
    expect(links.flatMap(({ sending, sent }) => [...sending, ...sent.codings])).toEqual([]);
    expect(links.reduce((sum, { sent }) => sum + sent.codedBytes, 0)).toBe(202 * body.length);
  });
});

it.each([
  ["client", {}, { stock: true }],
  ["server", { stock: true }, {}],
])("a stock node:http2 %s gets ordinary HTTP/2", async (_, serverOptions, clientOptions) => {
  const { server, session, link, links } = await startPair(serverOptions, clientOptions);
  server.on("request", echo);
  expect((await exchange(session, {}, body)).body.equals(body)).toBe(true);
  expect(link ?? links[0]).toMatchObject({ sending: [], peerAccepts: [], sent: { codedBytes: body.length } });
});

describe("the second implementation", () => {
  it("is echoed by an attached server", async () => {
    const { server, port } = await startServer();
    server.on("request", echo);
    const client = await rawClient(port, w.offer(w.DEFLATE));
    const send = w.context(1, [w.DEFLATE, w.GZIP]);
    client.send(
      requestFrame(1),
      send(body.subarray(0, 40_000)),
      send(body.subarray(40_000, 60_000), w.FINISH | w.END_STREAM),
    );
    await client.until(endOf(1));
    expect(w.bodyOf(client.frames, 1).equals(body.subarray(0, 60_000))).toBe(true);
    expect(client.frames.find(ofType(w.ENCODED_DATA)).payload[0]).toBe(w.DEFLATE);
  });

  it.each([
    ["core", "stream", (stream) => stream.end("é".repeat(15_000))],
    ["compatibility", "request", (_, response) => response.end("é".repeat(15_000))],
  ])("gets one frame for the %s API's one end()", async (_, event, handler) => {
    const { server, port } = await startServer();
    server.on(event, handler);
    const client = await rawClient(port);
    client.send(requestFrame(1, w.END_STREAM));
    await client.until(endOf(1));
    expect(client.frames.filter(ofType(w.ENCODED_DATA)).map(({ flags }) => flags & ~w.END_STREAM)).toEqual([
      w.BEGIN | w.FINISH,
    ]);
    expect(String(w.bodyOf(client.frames, 1))).toBe("é".repeat(15_000));
  });

  it("serves our client", async () => {
    const server = net.createServer(async (socket) => {
      const peer = framesOn(socket);
      peer.send(w.offer(w.GZIP), w.ack());
      await peer.until(endOf(1));
      const reply = w.bodyOf(peer.frames, 1).subarray(0, 65_535);
      peer.send(w.headers(1, 0, { ":status": "200" }), w.context(1)(reply, w.FINISH | w.END_STREAM));
    });
    const session = await startClient(`http://127.0.0.1:${await listen(server)}`);
    expect((await exchange(session, {}, text(65_535))).body.equals(text(65_535))).toBe(true);
    expect(linkOf(session).sent.codings).toEqual(["gzip"]);
  });
});

describe("sockets from elsewhere", () => {
  it("a server takes a connection whose first bytes were read and put back", async () => {
    const server = http2.createServer(serve);
    attachHttp2(server);
    const front = net.createServer((socket) => {
      socket.once("data", (first) => {
        socket.pause().unshift(first);
        server.emit("connection", socket);
      });
    });
    const session = await promisify(connect)(`http://127.0.0.1:${await listen(front)}`);
    expect((await exchange(session)).body.equals(body)).toBe(true);
    expect(linkOf(session).received.codings).toEqual(["zstd"]);
    session.destroy();
  });

  it("wrapSocket puts node:http2 on any Duplex, and finds its headers", async () => {
    const [near, far] = duplexPair();
    const server = http2.createServer(echo);
    server.emit("connection", wrapSocket(far, { role: "server" }));
    const createConnection = () => wrapSocket(near, { role: "client", secure: true });
    const session = await startClient("http://localhost", { stock: true, createConnection });
    await exchange(session, { cookie: "a=b" }, body);
    expect(linkOf(session).sent.codings).toEqual([]);
    expect((await exchange(session, {}, body)).body.equals(body)).toBe(true);
    expect([linkOf(session).sent.codings, linkOf(near).received.codings]).toEqual([["zstd"], ["zstd"]]);
  });

  it("wrapSocket gives another stack a stream of plain frames", async () => {
    const { server, port, links } = await startServer();
    server.on("request", (_, response) => response.end(text(60_000)));
    const socket = wrapSocket(net.connect(port, "127.0.0.1"), { role: "client" });
    const stack = framesOn(socket);
    stack.send(w.PREFACE, w.settings(), requestFrame(1, w.END_STREAM));
    await stack.until(endOf(1));
    expect(stack.frames.some(ofType(w.ENCODED_DATA))).toBe(false);
    expect(w.bodyOf(stack.frames, 1).equals(text(60_000))).toBe(true);
    expect(links[0].sent.codings).toEqual(["zstd"]);
    await once(socket.end(), "close");
  });

  it("mistakes are refused at once", () => {
    const server = http2.createServer();
    expect(() => attachHttp2(server, { window: 1 })).toThrow(/window must be at least 65535/);
    attachHttp2(server);
    expect(() => attachHttp2(server)).toThrow(/attached already/);
    expect(() => connect("http://127.0.0.1", { level: 11 })).toThrow(/level/);
    expect(() => wrapSocket({}, { role: "client" })).toThrow(TypeError);
    const wrapped = wrapSocket(duplexPair()[0], { role: "client" });
    expect(() => wrapSocket(wrapped, { role: "client" })).toThrow(/wrapped already/);
  });
});
