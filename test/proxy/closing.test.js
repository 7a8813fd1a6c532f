// Peers that close, or half-close, at awkward moments.
import { once } from "node:events";
import net from "node:net";
import { setTimeout } from "node:timers/promises";
import tls from "node:tls";
import { Worker } from "node:worker_threads";
import { describe, expect, it, onTestFinished } from "vitest";
import { parseHttp1 } from "../support/raw-http.js";
import { closed, listen, text } from "../support/servers.js";
import { certificate } from "../support/tls.js";
import { PAIRS, startChain, startClient, startProxy, startUpstream } from "./support.js";

const UPLOAD = text(4 << 20);

/** On a thread of its own, so that its reset can arrive between two of the proxy's writes. */
async function startRefuser(answer, options) {
  const source = `
    const { workerData: { answer, options }, parentPort } = require("node:worker_threads");
    const onSocket = (socket) => socket.on("error", () => {}).once("data", () => socket.pause().write(answer, () => socket.destroy()));
    const server = require(options ? "node:tls" : "node:net").createServer(options ?? {}, onSocket);
    server.listen(0, "127.0.0.1", () => parentPort.postMessage(server.address().port));`;
  const worker = new Worker(source, { eval: true, workerData: { answer, options } });
  onTestFinished(() => worker.terminate());
  const [port] = await once(worker, "message");
  return { to: `${options ? "https" : "http"}://127.0.0.1:${port}`, ca: options?.cert };
}

describe("an answer to an upload that the upstream has not read", () => {
  const REFUSAL = "HTTP/1.1 413 Too Large\r\nContent-Length: 9\r\n\r\ntoo large";

  it.each([
    ["http/1.1", "TCP"],
    ["h2", "TCP"],
    ["http/1.1", "TLS"],
  ])("reaches a client on %s from an upstream on %s", async (protocol, transport) => {
    const proxy = await startProxy(
      await startRefuser(REFUSAL, transport === "TLS" ? certificate() : undefined),
    );
    for (let round = 0; round < 8; round++) {
      const call = startClient(protocol, proxy.url).open("/", { method: "POST" });
      call.end(UPLOAD);
      const { status, incoming } = await call.response;
      expect([status, String(await once(incoming, "data"))]).toEqual([413, "too large"]);
    }
    expect(proxy.errors).toEqual([]);
  });

  it("reaches a client that reads only when it has sent all, on a connection that is to close", async () => {
    const { port } = await startProxy(await startRefuser(REFUSAL));
    const socket = net.connect(port, "127.0.0.1").pause();
    socket.write(
      `POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Length: ${UPLOAD.length * 4}\r\n\r\n`,
    );
    for (let part = 0; part < 4; part++) await new Promise((resolve) => socket.write(UPLOAD, resolve));
    expect((await socket.toArray()).join("")).toMatch(/^HTTP\/1.1 413 .*too large$/s);
  });
});

describe.each(PAIRS)("a kept-alive connection that the upstream has closed, from %s to %s", (...pair) => {
  /** After a warm-up, each connection so far closes at its next bytes, unread, as if its FIN were on the way. */
  async function start(options) {
    const seen = [];
    const upstream = await startUpstream(pair[1], async (request, response) => {
      const body = Buffer.concat(await request.toArray());
      seen.push(request.method);
      await setTimeout(request.url === "/slow" ? 50 : 0);
      response.end(String(body.length));
    });
    const links = [];
    const relay = net.createServer((near) => {
      const far = net.connect(upstream.port, "127.0.0.1").on("error", () => {});
      near
        .on("error", () => {})
        .pipe(far)
        .pipe(near);
      links.push(near);
    });
    const to = upstream.to.replace(/\d+$/, await listen(relay));
    const { fetch } = startClient(pair[0], (await startProxy({ to }, options)).url);
    await Promise.all([fetch("/slow"), fetch("/slow"), fetch("/slow")]);
    await setTimeout(20);
    seen.length = 0;
    for (const near of links)
      near
        .unpipe()
        .once("data", () => near.destroy())
        .resume();
    return { fetch, seen };
  }

  it.each([
    ["GET", undefined],
    ["PUT", text(200_000)],
  ])("costs a %s nothing, however many such connections there are", async (method, body) => {
    const { fetch, seen } = await start({ maxConnections: 3 });
    const response = await fetch("/", { method, body });
    expect([response.status, String(response.body), seen]).toEqual([
      200,
      String(body?.length ?? 0),
      [method],
    ]);
  });

  it.each([
    ["a POST", "POST", {}],
    ["a PATCH", "PATCH", {}],
    ["a PUT whose body was not kept", "PUT", { maxRetryMemory: 0 }],
  ])("fails %s", async (_name, method, options) => {
    const { fetch, seen } = await start(options);
    expect([(await fetch("/", { method, body: text(200_000) })).status, seen]).toEqual([502, []]);
  });
});

it.each([
  ["on a new connection", [""], 1],
  ["a second time", ["HTTP/1.1 204 Fine\r\n\r\n", "", ""], 3],
  ["once its response has begun", ["HTTP/1.1 204 Fine\r\n\r\n", "HTTP/1.1 2"], 2],
])("a GET is not repeated %s", async (_name, answers, expected) => {
  let requests = 0;
  const upstream = net.createServer((socket) =>
    socket.on("data", () => {
      const answer = answers[requests++] ?? "";
      socket[answer.endsWith("\n") ? "write" : "end"](answer);
    }),
  );
  const proxy = await startProxy({ to: `http://127.0.0.1:${await listen(upstream)}` });
  const { fetch } = startClient("http/1.1", proxy.url);
  if (answers.length > 1) await fetch();
  expect([(await fetch()).status, requests]).toEqual([502, expected]);
});

describe.each([
  ["http/1.1", "TCP"],
  ["h2", "TCP"],
  ["http/1.1", "TLS"],
])("with an upstream on %s, a client on %s", (protocol, transport) => {
  const ca = transport === "TLS" ? certificate().cert : undefined;
  async function start(handler, times = 1) {
    const chain = await startChain(["http/1.1", protocol], handler, { proxy: { tls: ca && certificate() } });
    const socket = (ca ? tls : net).connect({ host: "127.0.0.1", port: chain.proxy.port, ca });
    socket.write("GET / HTTP/1.1\r\nHost: a\r\n\r\n".repeat(times));
    return { socket, ...chain };
  }

  it("that has finished sending gets each slow response, and then a close", async () => {
    const delays = [600, 0];
    const { socket } = await start(
      (_request, response) => setTimeout(delays.shift()).then(() => response.end("late")),
      2,
    );
    const [first, rest] = parseHttp1((await socket.end().toArray()).join(""));
    const whole = { start: [200], body: "late" };
    expect([first, ...parseHttp1(rest)]).toMatchObject([whole, whole, ""]);
  });

  it("that finishes sending during a quiet body gets the rest", async () => {
    const { socket } = await start((_request, response) => {
      response.write("early, ");
      void setTimeout(600).then(() => response.end("late"));
    });
    await once(socket, "readable");
    expect(parseHttp1((await socket.end().toArray()).join(""))[0].body).toBe("early, late");
  });

  it.each(["before the response", "during a quiet body"])(
    "that leaves %s cancels its request",
    async (when) => {
      const { socket, upstream, proxy } = await start();
      const [, response] = await once(upstream.server, "request");
      if (when.startsWith("during")) await Promise.all([once(socket, "data"), response.write("early")]);
      socket.destroy();
      await closed(response);
      expect([response.writableEnded, proxy.errors]).toEqual([false, []]);
    },
  );
});
