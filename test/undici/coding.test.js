import { randomBytes } from "node:crypto";
import { channel } from "node:diagnostics_channel";
import { once } from "node:events";
import net from "node:net";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { deflateSync, gzipSync } from "node:zlib";
import { codecMemory } from "hopzip";
import { describe, expect, it, onTestFinished } from "vitest";
import { chunked, listen, plateau, text } from "../support/servers.js";
import { describeEachUndici, PROTOCOLS, serve } from "./support.js";

const BODY = text(200_000);
const send = (_, response) => response.end(BODY);
const echo = async (request, response) => response.end(await buffer(request));
const isBody = async (response) => Buffer.from(await (await response).arrayBuffer()).equals(BODY);

/** A server that is not ours: it answers each head with these bytes, and keeps the heads. */
async function serveRaw(fields, body, { ends = false } = {}) {
  const heads = [];
  const server = net.createServer((socket) =>
    socket
      .on("error", () => {})
      .on("data", (head) => {
        heads.push(String(head));
        socket.write(Buffer.concat([Buffer.from(`HTTP/1.1 200 OK\r\n${fields}\r\n\r\n`), body]));
        if (ends) socket.end();
      }),
  );
  return { heads, origin: `http://127.0.0.1:${await listen(server)}` };
}
const serveGzip = (coded) => serveRaw("Transfer-Encoding: gzip, chunked", chunked(coded));

describeEachUndici("the agent", ({ library, major, agent }) => {
  describe.each(Object.entries(PROTOCOLS))("over %s", (protocol, { options, secure }) => {
    it("gets a coded response, by fetch and by request", async () => {
      const { origin, sent } = await serve(protocol, send);
      const dispatcher = agent(options);
      expect(await isBody(fetch(origin, { dispatcher }))).toBe(true);
      expect(await isBody((await library.request(origin, { dispatcher })).body)).toBe(true);
      expect(sent()).toBeLessThan(BODY.length);
    });

    it("works with a stock server", async () => {
      const { origin } = await serve(protocol, echo, false);
      expect(await isBody(fetch(origin, { dispatcher: agent(options), method: "POST", body: BODY }))).toBe(
        true,
      );
    });

    it("asks for nothing with codings: []", async () => {
      const { origin, sent } = await serve(protocol, send);
      expect(await isBody(fetch(origin, { dispatcher: agent({ ...options, codings: [] }) }))).toBe(true);
      expect(sent()).toBeGreaterThan(BODY.length);
    });

    if (!protocol.startsWith("h2")) return;
    it.each([
      [{}, {}, true],
      [{ Authorization: "Bearer secret" }, {}, !secure],
      [{ cookie: "a=b" }, {}, !secure],
      [{ cookie: "a=b" }, { codeCredentialed: true }, true],
    ])("with headers %j and options %j, codes an upload: %s", async (headers, own, isCoded) => {
      const { origin } = await serve(protocol, echo);
      const links = [];
      const dispatcher = agent({ ...options, ...own, connections: 1, onLink: (link) => links.push(link) });
      // The server's settings must have come first.
      await (await fetch(origin, { dispatcher })).text();
      expect(await isBody(fetch(origin, { dispatcher, method: "POST", body: BODY, headers }))).toBe(true);
      expect(links.map(({ sent }) => sent.codedBytes < BODY.length / 2)).toEqual([isCoded]);
    });
  });

  it.each(["h2c", "h2"])(
    "shares a history between small requests over %s, but not between users",
    async (protocol) => {
      const { origin } = await serve(protocol, echo, { share: true, codeCredentialed: true });
      let link;
      const options = { h2c: true, share: true, codeCredentialed: true, connections: 1 };
      const dispatcher = agent({ ...options, onLink: (opened) => (link = opened) });
      const body = randomBytes(500).toString("hex");
      async function costFor(cookie) {
        const before = [link?.sent.codedBytes ?? 0, link?.received.codedBytes ?? 0];
        expect(
          await (await fetch(origin, { dispatcher, method: "POST", body, headers: { cookie } })).text(),
        ).toBe(body);
        return [link.sent.codedBytes - before[0], link.received.codedBytes - before[1]];
      }
      for (let n = 0; n < 4; n++) await costFor("user=a");
      expect(Math.max(...(await costFor("user=a")))).toBeLessThan(50);
      for (let n = 0; n < 2; n++) expect(Math.min(...(await costFor("user=b")))).toBeGreaterThan(500);
    },
  );

  it("takes HTTP/2 where TLS offers it, but with undici 6 only when asked", async () => {
    const { origin } = await serve("h2", (request, response) => response.end(request.httpVersion));
    const versionWith = async (options) => (await fetch(origin, { dispatcher: agent(options) })).text();
    expect(await versionWith()).toBe(major > 6 ? "2.0" : "1.1");
    expect(await versionWith({ allowH2: false })).toBe("1.1");
  });

  it("opens a WebSocket to a server that also speaks HTTP/2", async () => {
    const { origin, server } = await serve("h2", send);
    server.on("upgrade", (request, socket) => socket.destroy(void server.emit("asked", request.headers)));
    const socket = new library.WebSocket(origin.replace("http", "ws"), { dispatcher: agent() });
    socket.onerror = () => {};
    const [headers] = await once(server, "asked");
    expect([headers.upgrade, headers.te]).toEqual(["websocket", undefined]);
  });

  it("leaves alone what goes through a tunnel", async () => {
    const { origin, server } = await serve("http", send);
    server.on("connect", (_, socket) => socket.write("HTTP/1.1 200 OK\r\n\r\n") && socket.pipe(socket));
    const { socket } = await library.connect(origin, { dispatcher: agent({ allowH2: true }), path: "x:1" });
    const head = "GET / HTTP/1.1\r\nconnection: close\r\n\r\n";
    socket.write(head, "latin1");
    expect(String((await once(socket, "data"))[0])).toBe(head);
    socket.destroy();
  });

  it("keeps the caller's factory, connector and interceptors", async () => {
    const { origin, sent } = await serve("http", send);
    const used = [];
    const dispatcher = agent({
      factory: (...pool) => used.push("factory") && new library.Pool(...pool),
      connect: (...target) => used.push("connect") && library.buildConnector({})(...target),
    }).compose(library.interceptors.redirect({ maxRedirections: 1 }));
    expect(await isBody((await library.request(origin, { dispatcher })).body)).toBe(true);
    expect([used, sent() < BODY.length]).toEqual([["factory", "connect"], true]);
  });

  it("refuses a bad option at once", () => {
    for (const options of [{ level: 99 }, { h2c: "yes" }, { codings: ["br"] }]) {
      expect(() => agent(options)).toThrow(expect.objectContaining({ code: "INVALID_OPTION" }));
    }
  });

  describe("on HTTP/1.1", () => {
    it.each([
      [{}, ["te: gzip"]],
      [{ TE: "trailers" }, ["te: gzip", "TE: trailers"]],
      [{ te: "x-gzip" }, ["te: x-gzip"]],
    ])("given %j, sends %j, and names TE in Connection", async (headers, lines) => {
      const { origin, heads } = await serveGzip(gzipSync(BODY));
      const response = await library.request(origin, { dispatcher: agent({ codings: ["gzip"] }), headers });
      expect(await isBody(response.body)).toBe(true);
      expect(response.headers["transfer-encoding"]).toBe("chunked");
      expect(heads[0].match(/^(te|connection): [^\r]*/gim)).toEqual(["connection: keep-alive, TE", ...lines]);
    });

    it.each([
      [
        "two layers",
        "deflate\r\nTransfer-Encoding: gzip, chunked",
        chunked(gzipSync(deflateSync(BODY))),
        "chunked",
      ],
      ["a body that ends with the connection", "gzip\r\nConnection: close", gzipSync(BODY), null],
      ["a closing connection", "gzip, chunked\r\nConnection: close", chunked(gzipSync(BODY)), "chunked"],
    ])("decodes %s for a slow reader", async (_, fields, body, label) => {
      const { origin } = await serveRaw(`Transfer-Encoding: ${fields}`, body, { ends: true });
      const response = await fetch(origin, { dispatcher: agent() });
      await sleep(30);
      expect([await isBody(response), response.headers.get("transfer-encoding")]).toEqual([true, label]);
    });

    it("passes trailers on", async () => {
      const body = Buffer.concat([chunked(gzipSync(BODY)).subarray(0, -2), Buffer.from("sum: 7\r\n\r\n")]);
      const { origin } = await serveRaw("Transfer-Encoding: gzip, chunked", body);
      const response = await library.request(origin, { dispatcher: agent() });
      expect([await isBody(response.body), response.trailers.sum]).toEqual([true, "7"]);
    });

    it("delivers each event as it comes", async () => {
      const { origin } = await serve("http", (_, response) => response.write("data: 1\n\n"));
      const { value } = await (await fetch(origin, { dispatcher: agent() })).body.getReader().read();
      expect(String(Buffer.from(value))).toBe("data: 1\n\n");
    });

    it.each([
      ["TRUNCATED", "gzip", gzipSync(BODY).subarray(0, -3), {}],
      ["CHECKSUM_MISMATCH", "gzip", gzipSync(BODY).fill(0, gzipSync(BODY).length - 8), {}],
      ["WRONG_FORMAT", "gzip", BODY, {}],
      ["UNSUPPORTED_CODING", "br", BODY, {}],
      ["OUTPUT_LIMIT", "gzip", gzipSync(BODY), { maxResponseLength: 1000 }],
    ])("fails with %s, and frees the decoder", async (code, coding, coded, options) => {
      const { origin } = await serveRaw(`Transfer-Encoding: ${coding}, chunked`, chunked(coded));
      const before = codecMemory().used;
      await expect(isBody(fetch(origin, { dispatcher: agent(options) }))).rejects.toMatchObject({
        cause: { code },
      });
      expect(codecMemory().used).toBeLessThanOrEqual(before);
    });

    it("decodes no faster than the caller reads, and can be aborted after the last coded byte", async () => {
      const { origin } = await serveGzip(gzipSync(Buffer.alloc(20 << 20)));
      const control = new AbortController();
      const { body } = await library.request(origin, { dispatcher: agent(), signal: control.signal });
      expect(await plateau(() => body.readableLength)).toBeLessThan(1 << 18);
      control.abort();
      await expect(buffer(body)).rejects.toMatchObject({ name: "AbortError" });
    });

    it("says why an upload went plain", async () => {
      const { origin } = await serve("http", echo, false);
      const reports = [];
      const keep = (report) => reports.push(report);
      channel("hopzip:body").subscribe(keep);
      onTestFinished(() => channel("hopzip:body").unsubscribe(keep));
      const dispatcher = agent();
      for (const body of [null, BODY])
        await isBody(fetch(`${origin}/up`, { dispatcher, method: "POST", body }));
      expect(reports).toMatchObject([
        { kind: "request", method: "POST", path: "/up", reason: "not-accepted" },
      ]);
    });
  });
});
