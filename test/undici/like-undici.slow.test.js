// Each scenario runs twice: with undici's own agent against a stock server, and with ours against a hopzip server.
import { once } from "node:events";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it, vi } from "vitest";
import { closed, closedPort, text } from "../support/servers.js";
import { describeEachUndici, PROTOCOLS, serve } from "./support.js";

const BODY = text(150_000);
const causeOf = (error) => [error.name, error.cause?.code ?? error.code];
const digest = async (response) => {
  const bytes = Buffer.from(await response.arrayBuffer());
  return [response.status, bytes.length, bytes.equals(BODY)];
};

const ROUTES = {
  "/": (_, response) => response.end(BODY),
  "/echo": async (request, response) => response.end(await buffer(request)),
  "/302": (_, response) => response.writeHead(302, { location: "/" }).end(BODY),
  "/307": (request, response) =>
    request.resume().on("end", () => response.writeHead(307, { location: "/echo" }).end(BODY)),
  "/204": (_, response) => response.writeHead(204).end(),
  "/fields": (_, response) => response.writeHead(200, { "set-cookie": ["a=1", "b=2"] }).end(BODY),
  "/silent"() {},
  "/endless": (_, response) => response.write(BODY),
  "/cut": (request, response) =>
    response.write(BODY, () => setTimeout(() => (request.stream ?? response).destroy(new Error("cut")), 20)),
};

const SCENARIOS = {
  "a download": { run: ({ get }) => get("/").then(digest) },
  "HEAD and 204": {
    run: async ({ get }) => [
      await digest(await get("/", { method: "HEAD" })),
      await digest(await get("/204")),
    ],
  },
  "repeated fields": { run: async ({ get }) => (await get("/fields")).headers.getSetCookie() },
  "an upload": { run: ({ get }) => get("/echo", { method: "POST", body: BODY }).then(digest) },
  "a streamed upload": {
    run({ get }) {
      const body = Readable.toWeb(Readable.from([BODY.subarray(0, 999), BODY.subarray(999)]));
      return get("/echo", { method: "PUT", body, duplex: "half" }).then(digest);
    },
  },
  redirects: {
    run: async ({ get }) => [
      await digest(await get("/302")),
      await digest(await get("/307", { method: "POST", body: String(BODY) })),
    ],
  },
  "a pool of two": {
    options: { connections: 2 },
    async run({ get, sockets }) {
      const results = await Promise.all(Array.from({ length: 8 }, () => get("/").then(digest)));
      return [results, sockets.length <= 2];
    },
  },
  "an abort before the head": {
    async run({ get, server }) {
      const control = new AbortController();
      const outcome = get("/silent", { signal: control.signal }).catch(causeOf);
      const [, response] = await once(server, "request");
      control.abort();
      await closed(response);
      return [await outcome, await digest(await get("/"))];
    },
  },
  "an abort in the body": {
    async run({ get, server }) {
      const control = new AbortController();
      const [[, response], { body }] = await Promise.all([
        once(server, "request"),
        get("/endless", { signal: control.signal }),
      ]);
      const reader = body.getReader();
      await reader.read();
      control.abort();
      // undici 7 resets with NO_ERROR, after which a Node server emits no `close`.
      await vi.waitUntil(() => (response.stream ?? response).closed, 30_000);
      return [await reader.closed.catch(causeOf), await digest(await get("/"))];
    },
  },
  "a cut body": { run: ({ get }) => get("/cut").then(digest).catch(causeOf) },
  // undici 6 has no time-outs on HTTP/2.
  headersTimeout: {
    options: { headersTimeout: 300 },
    applies: (major, protocol) => major > 6 || protocol.startsWith("http"),
    run: ({ get }) => get("/silent").then(digest).catch(causeOf),
  },
  bodyTimeout: {
    options: { bodyTimeout: 300 },
    applies: (major, protocol) => major > 6 || protocol.startsWith("http"),
    run: ({ get }) => get("/endless").then(digest).catch(causeOf),
  },
  maxResponseSize: {
    options: { maxResponseSize: 100_000 },
    run: ({ get }) => get("/").then(digest).catch(causeOf),
  },
  "a closed port": {
    run: async ({ get }) => get(`//127.0.0.1:${await closedPort()}/`).catch(causeOf),
  },
  "close, which waits for a response": {
    async run({ get, dispatcher }) {
      const response = await get("/");
      const [result] = await Promise.all([sleep(20).then(() => digest(response)), dispatcher.close()]);
      return [result, await get("/").catch(causeOf)];
    },
  },
};

describeEachUndici("the agent does as undici's own", ({ library, major, agent, stockAgent }) => {
  describe.each(Object.keys(PROTOCOLS))("over %s", (protocol) => {
    async function play({ run, options }, makeAgent, fetch, serverOptions) {
      const site = await serve(protocol, (...pair) => ROUTES[pair[0].url](...pair), serverOptions);
      const dispatcher = makeAgent({ ...PROTOCOLS[protocol].options, ...options });
      const get = (path, init) => fetch(new URL(path, site.origin), { ...init, dispatcher });
      return run({ ...site, get, dispatcher });
    }

    const scenarios = Object.entries(SCENARIOS).filter(
      ([, { applies }]) => applies?.(major, protocol) ?? true,
    );
    it.each(scenarios)("in %s", async (_, scenario) => {
      // undici's own agent does not work under every Node's fetch, so the oracle is under its own.
      const [expected, ...ours] = await Promise.all([
        play(scenario, stockAgent, library.fetch, false),
        play(scenario, agent, library.fetch),
        play(scenario, agent, globalThis.fetch),
      ]);
      expect(ours).toEqual([expected, expected]);
    });
  });
});
