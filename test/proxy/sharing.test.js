import { createHash } from "node:crypto";
import { promisify } from "node:util";
import { describe, expect, it, onTestFinished } from "vitest";
import { createClient, startServer } from "../../examples/grpc/setup.js";
import { Meter } from "../../src/proxy/meter.js";
import { createMeteredProxy } from "../../src/proxy/server.js";
import { listen, sendRaw } from "../support/servers.js";
import { startClient, startProxy, startUpstream } from "./support.js";

/** Text that shrinks to little only against a copy of itself. */
const secret = (seed) =>
  Array.from({ length: 8 }, (_, n) => createHash("sha512").update(`${seed} ${n}`).digest("hex")).join("");

/** A pair of proxies. `cost` resolves to the coded bytes that an action sent each way on their link. */
async function startPair(to, share) {
  const far = await startProxy({ to }, { share });
  const meter = new Meter();
  const port = await listen(createMeteredProxy({ to: `h2c://127.0.0.1:${far.port}`, share }, meter));
  async function cost(action) {
    const before = meter.upstream.total();
    await action();
    const after = meter.upstream.total();
    return ["sent", "received"].map((way) => after[way].codedBytes - before[way].codedBytes);
  }
  return { port, cost, meter, url: `http://127.0.0.1:${port}` };
}

describe.each([
  ["true", true],
  ["a function", () => "one key for all"],
])("with share: %s", (_name, share) => {
  it.each(["http/1.1", "h2"])(
    "a body's coded size does not depend on another client on %s",
    async (protocol) => {
      const echo = async (request, response) => response.end(Buffer.concat(await request.toArray()));
      const { to } = await startUpstream("http/1.1", echo);
      async function costsOfGuesses(victimsText) {
        const { url, cost } = await startPair(to, share);
        const [victim, guesser] = [0, 1].map(() => startClient(protocol, url, { codings: [] }));
        const post = (client, body) => client.fetch("/", { body, headers: { host: "shop.example" } });
        for (let n = 0; n < 3; n++) await post(victim, victimsText);
        const costs = [];
        for (let n = 0; n < 4; n++) costs.push(await cost(() => post(guesser, secret("guess"))));
        return costs;
      }
      const right = await costsOfGuesses(secret("guess"));
      expect(right).toEqual(await costsOfGuesses(secret("other")));
      // The guesser does gain from its own history.
      for (const way of [0, 1]) expect(right[3][way]).toBeLessThan(right[0][way] / 5);
    },
  );
});

it("refuses a share that is neither a flag nor a function", async () => {
  await expect(startProxy({ to: "h2c://127.0.0.1:1" }, { share: "yes" })).rejects.toThrow(/share must be/);
});

describe("unary gRPC calls through a pair of proxies", () => {
  const CALLS = 40;
  const line = (n) =>
    `203.0.113.${n} - - "GET /catalog/item/${n * 7919} HTTP/1.1" 200 "https://shop.example/" "Mozilla/5.0 (X11; Linux x86_64) Gecko/20100101 Firefox/128.0"`;

  async function callThrough(share) {
    const server = await startServer();
    const { port, meter } = await startPair(`h2c://127.0.0.1:${server.port}`, share);
    const client = createClient(port);
    onTestFinished(() => [client, server].map((part) => part.close()));
    for (let n = 0; n < CALLS; n++) await promisify(client.put).call(client, { text: line(n) });
    return { ...meter.upstream.total(), bodies: meter.upstream.bodies };
  }

  it.each([false, true])("have tiny replies that do not grow, with share: %s", async (share) => {
    const { received } = await callThrough(share);
    expect(received.bodyBytes).toBeGreaterThan(CALLS * 5);
    expect(received.codedBytes).toBe(received.bodyBytes);
  });

  it("gain from sharing, and are counted as shared", async () => {
    const { sent, bodies } = await callThrough(true);
    expect(sent.codedBytes).toBeLessThan(sent.bodyBytes / 2);
    expect(bodies.get(JSON.stringify({ coding: "zstd", shared: "true" }))).toBeGreaterThan(CALLS - 3);
  });
});

it("shows a share function the headers as they are sent, however the client wrote them", async () => {
  const seen = [];
  const share = ({ request }) => String(seen.push(request));
  const { port } = await startPair(
    (await startUpstream("http/1.1", (_request, response) => response.end())).to,
    share,
  );
  const body = secret("any");
  const lines = [
    ...[
      "POST / HTTP/1.1",
      "Host: a",
      "Connection: close, X-Hop",
      "X-Hop: 1",
      `Content-Length: ${body.length}`,
    ],
    ...["X-User: ann", "x-user: bob", "COOKIE: a=1", "Cookie: b=2"],
  ];
  await sendRaw(port, `${lines.join("\r\n")}\r\n\r\n${body}`);
  expect(seen[0]).toMatchObject({ "x-user": ["ann", "bob"], cookie: "a=1; b=2" });
  expect(seen[0]).not.toHaveProperty("x-hop");
});
