// Exchanges on which the agent once did less than undici's own, or on which undici's HTTP/2 does less than its HTTP/1.1.
import { once } from "node:events";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { setImmediate } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { text } from "../support/servers.js";
import { describeEachUndici, PROTOCOLS, serve } from "./support.js";

const BODY = text(300_000);
const send = (_, response) => response.end(BODY);
const echo = async (request, response) => response.end(await buffer(request));
const withTrailers = (_, response) => {
  response.addTrailers({ sum: "7" });
  response.write(BODY);
  response.end();
};

describeEachUndici("the agent", ({ library, major, agent, stockAgent }) => {
  const legacyHandler = (members) => ({
    onConnect() {},
    onHeaders() {},
    onData() {},
    onComplete() {},
    ...members,
  });

  describe.each(Object.entries(PROTOCOLS))("over %s", (protocol, { options }) => {
    it("holds a compressed response to maxResponseLength, and a plain one to nothing", async () => {
      const get = async (serverOptions, maxResponseLength) => {
        const { origin } = await serve(protocol, send, serverOptions);
        const response = fetch(origin, { dispatcher: agent({ ...options, maxResponseLength }) });
        return response
          .then(({ body }) => buffer(body))
          .then(
            ({ length }) => length,
            ({ cause }) => cause.code,
          );
      };
      expect([await get({}, 1000), await get({}, BODY.length), await get(false, 1000)]).toEqual([
        "OUTPUT_LIMIT",
        BODY.length,
        BODY.length,
      ]);
    });

    it.each([
      [{ te: "gzip" }],
      [{ TE: "trailers, deflate", "proxy-connection": "keep-alive", "http2-settings": "" }],
      [{ From: "a", from: "b" }],
    ])("serves a request with the headers %j", async (headers) => {
      const { origin } = await serve(protocol, send);
      const { body } = await library.request(origin, { dispatcher: agent(options), headers });
      expect((await buffer(body)).equals(BODY)).toBe(true);
    });

    it("ends an upload that turns out to be empty", async () => {
      const { origin } = await serve(protocol, echo);
      const dispatcher = agent(options);
      const empty = new Readable();
      empty.push(null);
      const responses = [
        await library.request(origin, { dispatcher, method: "POST", body: empty }).then(({ body }) => body),
        await fetch(origin, { dispatcher, method: "POST", body: "" }),
      ];
      expect(await Promise.all(responses.map((response) => response.text()))).toEqual(["", ""]);
    });

    it("gives a slow reader all of a body that has trailers", async () => {
      const { origin } = await serve(protocol, withTrailers);
      const { body, trailers } = await library.request(origin, { dispatcher: agent(options) });
      let length = 0;
      for await (const chunk of body) length += await setImmediate(chunk.length);
      // undici 6 reads no trailers on HTTP/2.
      expect([length, trailers.sum]).toEqual([
        BODY.length,
        major === 6 && protocol.startsWith("h2") ? undefined : "7",
      ]);
    });
  });

  it.each([
    [true, BODY],
    [false, BODY],
    [false, Buffer.alloc(0)],
  ])(
    "lets the retry interceptor repeat a call that got an error page (throwOnError %s, %#)",
    async (throwOnError, page) => {
      for (const protocol of ["http", "h2"]) {
        let attempts = 0;
        const { origin } = await serve(protocol, (_, response) =>
          ++attempts < 3 ? response.writeHead(503).end(page) : response.end("done"),
        );
        const dispatcher = agent({}).compose(library.interceptors.retry({ minTimeout: 1, throwOnError }));
        const outcome = await library.request(origin, { dispatcher }).then(({ body }) => body.text());
        expect([outcome, attempts]).toEqual(["done", 3]);
      }
    },
  );

  it("keeps a header that has blanks around its value", async () => {
    const { origin } = await serve("h2c", (request, response) => response.end(request.headers["x-a"]));
    const { body } = await library.request(origin, {
      dispatcher: agent({ h2c: true }),
      headers: { "x-a": " a b " },
    });
    expect(await body.text()).toBe("a b");
  });

  it.runIf(major === 7)("lets the retry interceptor repeat a call that the server gave up on", async () => {
    let attempts = 0;
    const { origin } = await serve("h2", (_, response) =>
      ++attempts < 2 ? response.destroy(new Error("cut")) : response.end("done"),
    );
    const dispatcher = agent({}).compose(library.interceptors.retry({ minTimeout: 1 }));
    expect(await (await library.request(origin, { dispatcher })).body.text()).toBe("done");
  });

  it("aborts an upgrade on TLS when it is destroyed", async () => {
    const { origin, server } = await serve("h2", send);
    const dispatcher = agent({ share: true });
    const upgrade = dispatcher.upgrade({ origin, path: "/" }).catch(({ code }) => code);
    if (major < 8) await once(server, "upgrade");
    await dispatcher.destroy();
    expect(await upgrade).toBe("UND_ERR_DESTROYED");
  });

  it("holds a response to maxResponseSize on the HTTP/2 that it picks by itself", async () => {
    const { origin } = await serve("h2", send);
    const response = library.request(origin, { dispatcher: agent({ share: true, maxResponseSize: 1000 }) });
    await expect(response.then(({ body }) => body.text())).rejects.toMatchObject({
      code: "UND_ERR_RES_EXCEEDED_MAX_SIZE",
    });
  });

  it("lets a factory add to the options of connect", async () => {
    const { origin } = await serve("https", send);
    const factory = (target, pool) =>
      new library.Pool(target, { ...pool, connect: { ...pool.connect, timeout: 9000 } });
    const { body } = await library.request(origin, { dispatcher: agent({ factory }) });
    expect((await buffer(body)).equals(BODY)).toBe(true);
  });

  if (major > 7) return;

  it("gives a legacy handler the trailers of HTTP/2 in the form that undici does", async () => {
    const { origin } = await serve("h2c", withTrailers, false);
    const shapeWith = (makeAgent) =>
      new Promise((resolve, onError) => {
        const onComplete = (trailers) => resolve([Array.isArray(trailers), Object.entries(trailers)]);
        makeAgent({ h2c: true }).dispatch(
          { origin, path: "/", method: "GET" },
          legacyHandler({ onComplete, onError }),
        );
      });
    expect(await shapeWith(agent)).toEqual(await shapeWith(stockAgent));
  });

  it.each(["onConnect", "onHeaders", "onData", "onComplete", "onError"])(
    "refuses a handler without %s as undici does",
    async (name) => {
      const { origin } = await serve("http", send);
      const refusalWith = (makeAgent) =>
        new Promise((_, onError) => {
          makeAgent().dispatch(
            { origin, path: "/", method: "GET" },
            legacyHandler({ onError, [name]: undefined }),
          );
        }).catch(({ code, message }) => [code, message]);
      expect(await refusalWith(agent)).toEqual(await refusalWith(stockAgent));
    },
  );
});
