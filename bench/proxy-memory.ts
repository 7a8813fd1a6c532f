// Sends 1 GB through a proxy to a reader that is slower than the sender, and prints the proxy's memory on the way.
// Both hops are coded. Run: node dist/bench/proxy-memory.js [CLIENT UPSTREAM], each "h1" or "h2".
import { fork } from "node:child_process";
import { createHash, type Hash } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import type { AddressInfo, Server } from "node:net";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { attach, connect, createProxy, request } from "../src/node.js";

const MB = 1e6;
const TOTAL = 1000 * MB;
const SAMPLE_EVERY = 100 * MB;
const READER_BYTES_PER_MS = 20_000;
/** Half-way, the reader stops altogether. A proxy without backpressure would take in the rest meanwhile. */
const FULL_STOP_MS = 5000;

interface Upstream {
  sent: number;
  readonly hash: Hash;
  readonly server: Server;
  readonly url: string;
}

async function listen(server: Server): Promise<number> {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return (server.address() as AddressInfo).port;
}

async function runProxy(to: string): Promise<void> {
  const port = await listen(createProxy({ to }));
  process.on("message", () =>
    process.send?.({ now: process.memoryUsage.rss(), peak: process.resourceUsage().maxRSS * 1024 }),
  );
  process.on("disconnect", () => process.exit());
  process.send?.(port);
}

async function startUpstream(version: string): Promise<Upstream> {
  const piece = Buffer.alloc(MB, readFileSync(new URL("../../package-lock.json", import.meta.url)));
  const upstream = { sent: 0, hash: createHash("sha1") };
  function* body(): Generator<Buffer> {
    for (; upstream.sent < TOTAL; upstream.sent += piece.length) {
      upstream.hash.update(piece);
      yield piece;
    }
  }
  const handler = (_request: unknown, response: NodeJS.WritableStream) =>
    Readable.from(body(), { objectMode: false }).pipe(response);
  const server = attach(version === "h2" ? http2.createServer(handler) : http.createServer(handler));
  const url = `${version === "h2" ? "h2c" : "http"}://127.0.0.1:${await listen(server)}`;
  return Object.assign(upstream, { server, url });
}

async function open(version: string, url: string): Promise<AsyncIterable<Buffer>> {
  if (version === "h1") return (await once(request(url, { agent: false }).end(), "response"))[0];
  const session = connect(url);
  return session.request().on("close", () => session.close());
}

async function measure(clientVersion: string, upstreamVersion: string): Promise<void> {
  const upstream = await startUpstream(upstreamVersion);
  const proxy = fork(new URL(import.meta.url), ["proxy", upstream.url]);
  const [port] = await once(proxy, "message");
  const memory = async (): Promise<{ now: number; peak: number }> => {
    proxy.send("memory?");
    return (await once(proxy, "message"))[0];
  };

  const samples = [(await memory()).now];
  const hash = createHash("sha1");
  let [received, lead, owedMs] = [0, 0, 0];
  for await (const chunk of await open(clientVersion, `http://127.0.0.1:${port}`)) {
    hash.update(chunk);
    received += chunk.length;
    lead = Math.max(lead, upstream.sent - received);
    owedMs += chunk.length / READER_BYTES_PER_MS;
    if (received >= samples.length * SAMPLE_EVERY) {
      if (samples.length * SAMPLE_EVERY === TOTAL / 2) await sleep(FULL_STOP_MS);
      samples.push((await memory()).now);
    }
    if (owedMs >= 20) {
      await sleep(owedMs);
      owedMs = 0;
    }
  }
  if (received !== TOTAL || hash.digest("hex") !== upstream.hash.digest("hex"))
    throw new Error("the body differs");

  const { peak } = await memory();
  proxy.disconnect();
  upstream.server.close();
  const cells = [...samples, peak, lead].map((bytes) => (bytes / MB).toFixed(0).padStart(6));
  console.log(`${clientVersion} to ${upstreamVersion}${cells.join("")}`);
}

const [first, second] = process.argv.slice(2);
if (first === "proxy" && second) {
  await runProxy(second);
} else {
  const marks = Array.from({ length: TOTAL / SAMPLE_EVERY + 1 }, (_, index) => (index * SAMPLE_EVERY) / MB);
  console.log(
    "The proxy's resident MB after so many MB read, its peak, and the most that the sender was ahead:",
  );
  console.log(`        ${[...marks, "peak", "ahead"].map((mark) => String(mark).padStart(6)).join("")}`);
  for (const client of first ? [first] : ["h1", "h2"]) {
    for (const upstream of second ? [second] : ["h1", "h2"]) await measure(client, upstream);
  }
}
