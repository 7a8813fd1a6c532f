import { once } from "node:events";
import { constants } from "node:http2";
import net from "node:net";
import { describe, expect, it, vi } from "vitest";
import { closed, listen, plateau, sendRaw, text } from "../support/servers.js";
import { startChain, startClient, startProxy } from "./support.js";

const BODY = text(300_000);
const TO_HTTP2 = ["http/1.1", "h2"];
const echo = (request, response) => request.pipe(response);

describe("connections to the upstream", () => {
  it.each([
    ["h2", 1, 2],
    ["h2", 3, 6],
    ["http/1.1", 3, 3],
  ])(
    "on %s, at most %i, carry %i requests at once, and the rest wait",
    async (protocol, maxConnections, most) => {
      const held = [];
      const { fetch, upstream, proxy } = await startChain(
        ["h2", protocol],
        (_request, response) => held.push(response),
        {
          upstream: { settings: { maxConcurrentStreams: 2 } },
          proxy: { maxConnections },
        },
      );
      const answers = Promise.all(Array.from({ length: 12 }, () => fetch()));
      for (let left = 12; left > 0; left -= most) {
        await vi.waitFor(() => expect(held).toHaveLength(most), 20_000);
        for (const response of held.splice(0)) response.end();
      }
      expect((await answers).map(({ status }) => status)).toEqual(Array(12).fill(200));
      expect([upstream.server.connectionCount, proxy.errors]).toEqual([maxConnections, []]);
    },
  );

  it("are replaced after GOAWAY, and each request is processed once", async () => {
    const seen = [];
    const { fetch, upstream } = await startChain(TO_HTTP2, (request, response) => {
      if (seen.push(request.url) % 7 === 0) request.stream.session.close();
      echo(request, response);
    });
    const client = async (_, number) => {
      for (let round = 0; round < 10; round++) {
        const path = `/${number}/${round}`;
        expect(String((await fetch(path, { body: path })).body)).toBe(path);
      }
    };
    await Promise.all(Array.from({ length: 4 }, client));
    expect([seen.length, new Set(seen).size]).toEqual([40, 40]);
    expect(upstream.server.connectionCount).toBeGreaterThan(3);
  });

  /** Refuses the first `times` streams once `after` bytes of each are in, and echoes the others. */
  async function startRefusing(times, after, proxy) {
    const chain = await startChain(TO_HTTP2, undefined, { proxy });
    const counts = { streams: 0 };
    chain.upstream.server.on("stream", (stream) => {
      stream.on("error", () => {});
      if (++counts.streams > times) return stream.pipe(stream);
      let received = 0;
      stream.on("data", ({ length }) => {
        received += length;
        if (received >= after) stream.close(constants.NGHTTP2_REFUSED_STREAM);
      });
    });
    return { ...chain, counts };
  }

  it.each([1, BODY.length])("get a request again that was refused after %i bytes", async (after) => {
    const { fetch, counts } = await startRefusing(2, after);
    expect((await fetch("/", { body: BODY })).body.equals(BODY)).toBe(true);
    expect(counts.streams).toBe(3);
  });

  it.each([
    ["is always refused", Infinity, 1, BODY, 8, {}],
    ["is refused maxAttempts times", Infinity, 1, BODY, 2, { maxAttempts: 2 }],
    ["is too long to keep", 1, 2 << 20, text(3 << 20), 1, {}],
  ])("give 502 for a request that %s", async (_name, times, after, body, attempts, options) => {
    const { fetch, counts, proxy } = await startRefusing(times, after, options);
    expect((await fetch("/", { body })).status).toBe(502);
    expect([counts.streams, proxy.errors]).toEqual([attempts, ["UPSTREAM_REFUSED"]]);
  });

  it("are not lost to the upstream's limit on resets when many clients cancel", async () => {
    const { open, upstream, proxy } = await startChain(["h2", "h2"]);
    upstream.server.on("stream", (stream, headers) => {
      stream.on("error", () => {}).respond();
      if (headers[":path"] === "/echo") stream.pipe(stream);
    });
    const bystander = open("/echo", { method: "POST" });
    await bystander.response;
    for (let round = 0; round < 4; round++) {
      const client = startClient("h2", proxy.url);
      const calls = Array.from({ length: 400 }, () => client.open("/"));
      await Promise.all(calls.map(({ response }) => response));
      for (const call of calls) call.cancel();
      await client.open("/").response;
    }
    bystander.end("still here");
    expect((await bystander.outgoing.toArray()).join("")).toBe("still here");
  });

  it("may close while a slow client is still reading a whole response", async () => {
    const body = text(4 << 20);
    const { open, upstream } = await startChain(["h2", "h2"], undefined, {
      client: { window: 65_535 },
      proxy: { window: 8 << 20 },
    });
    const call = open("/");
    const [request, response] = await once(upstream.server, "request");
    const { session } = request.stream;
    response.addTrailers({ sum: "7" });
    await closed(response.end(body));
    await new Promise((resolve) => session.ping(resolve));
    upstream.server.stop();
    await plateau(() => call.outgoing.readableLength);
    expect(Buffer.concat(await call.outgoing.toArray()).equals(body)).toBe(true);
    expect(call.trailers()).toEqual({ sum: "7" });
  });

  it("are dropped when an idle HTTP/1.1 upstream sends what nobody asked for", async () => {
    const sockets = [];
    const answer = (body) => `HTTP/1.1 200 OK\r\nKeep-Alive: timeout=60\r\nContent-Length: 4\r\n\r\n${body}`;
    const server = net.createServer((socket) =>
      sockets.push(socket.on("data", () => socket.write(answer("mine")))),
    );
    const proxy = await startProxy({ to: `http://127.0.0.1:${await listen(server)}` });
    const { fetch } = startClient("h2", proxy.url);
    await fetch();
    sockets[0].write(answer("else"));
    await closed(sockets[0]);
    expect(String((await fetch()).body)).toBe("mine");
  });
});

describe("pipelined requests", () => {
  const get = (path, more = "") => `GET ${path} HTTP/1.1\r\nHost: a\r\nTE: gzip\r\n${more}\r\n`;

  it("reach the upstream one after another", async () => {
    const events = [];
    const { proxy } = await startChain(TO_HTTP2, ({ url }, response) => {
      events.push(`begin ${url}`);
      response.write(BODY, () => response.end(void events.push(`end ${url}`)));
    });
    const answer = await sendRaw(proxy.port, get("/1") + get("/2", "Connection: close\r\n"));
    expect(String(answer).match(/HTTP\/1.1 200/g)).toHaveLength(2);
    expect(events).toEqual(["begin /1", "end /1", "begin /2", "end /2"]);
  });

  it("are cut past maxStreams", async () => {
    const { proxy } = await startChain(TO_HTTP2, () => {}, { proxy: { maxStreams: 10 } });
    expect(await sendRaw(proxy.port, get("/").repeat(11))).toHaveLength(0);
  });
});

describe("the port", () => {
  it("keeps backpressure when the first read already holds pipelined bodies", async () => {
    const { proxy } = await startChain(TO_HTTP2, () => {});
    const socket = net.connect(proxy.port, "127.0.0.1").on("error", () => {});
    const post = (length) => Buffer.from(`POST / HTTP/1.1\r\nHost: a\r\nContent-Length: ${length}\r\n\r\n`);
    socket.write(Buffer.concat([post(20_000), text(20_000), post(1e9), text(16 << 20)]));
    const [accepted] = await once(proxy.server, "connection");
    expect(await plateau(() => accepted.bytesRead)).toBeLessThan(1 << 20);
    socket.destroy();
  });

  it("tells the versions apart when the first bytes come one by one", async () => {
    const { proxy } = await startChain(TO_HTTP2, (request, response) => response.end(request.method));
    const socket = net.connect(proxy.port, "127.0.0.1").setNoDelay();
    const [accepted] = await once(proxy.server, "connection");
    for (const letter of "PR") {
      socket.write(letter);
      await once(accepted, "data");
    }
    socket.write("OPFIND / HTTP/1.0\r\n\r\n");
    expect((await socket.toArray()).join("")).toMatch(/\r\n\r\nPROPFIND$/);
  });
});
