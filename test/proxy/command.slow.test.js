import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import net from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { brotliDecompressSync } from "node:zlib";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { linkOf } from "../../src/node.js";
import { get } from "../http1/support.js";
import { describeWith } from "../support/needs.js";
import { closedPort, listen, text } from "../support/servers.js";
import { certificate } from "../support/tls.js";
import { startClient, startUpstream } from "./support.js";

const BODY = text(300_000);

function launch(...flags) {
  const child = spawn(process.execPath, ["dist/src/cli/main.js", "proxy", ...flags]);
  onTestFinished(() => child.kill("SIGKILL"));
  const stderr = child.stderr.toArray().then((chunks) => chunks.join(""));
  return { child, stderr, exit: once(child, "exit").then(([code]) => code) };
}

async function start(to, ...flags) {
  const proxy = launch("--listen", "127.0.0.1:0", "--to", to, ...flags);
  const [banner] = await once(proxy.child.stdout, "data");
  const [, url] = /^Proxying (\S+)/.exec(banner);
  const scrape = async () => String((await get(/Metrics at (\S+)/.exec(banner)[1], {})).body);
  return { ...proxy, url, scrape };
}

/** Adds up the series of a counter that have these labels. */
function sum(metrics, name, labels = "") {
  const lines = metrics.split("\n").filter((line) => line.startsWith(`hopzip_proxy_${name}{${labels}`));
  return lines.reduce((total, line) => total + Number(line.split(" ").at(-1)), 0);
}

describe("hopzip proxy", () => {
  it("counts requests, errors, and bytes before and after coding", async () => {
    const upstream = await startUpstream("h2", (_request, response) => response.end(BODY), { attached: {} });
    const { url, scrape, child, stderr } = await start(upstream.to, "--metrics", "127.0.0.1:0");
    const [plain, coded] = [await get(url, {}), await get(url)];
    const live = await scrape();
    expect(sum(live, "body_bytes_total", 'hop="client",direction="sent"')).toBe(2 * BODY.length);
    expect(sum(live, "coded_bytes_total", 'hop="client",direction="sent"')).toBe(
      plain.body.length + coded.body.length,
    );
    expect(sum(live, "bodies_total", 'hop="client",coding="gzip",shared="false"')).toBe(1);
    expect(sum(live, "bodies_total", 'hop="client",coding="none",reason="not-accepted"')).toBe(1);
    upstream.server.stop();
    expect((await get(url)).status).toBe(502);

    const metrics = await scrape();
    expect(sum(metrics, "requests_total", 'version="1.1",status="200"')).toBe(2);
    expect(sum(metrics, "requests_total", 'version="1.1",status="502"')).toBe(1);
    expect(sum(metrics, "errors_total")).toBe(1);
    for (const scraped of [live, metrics]) {
      expect(sum(scraped, "body_bytes_total", 'hop="upstream",direction="received"')).toBe(2 * BODY.length);
      expect(sum(scraped, "coded_bytes_total", 'hop="upstream",direction="received"')).toBeLessThan(
        BODY.length,
      );
    }
    child.kill();
    expect(await stderr).toMatch(/^hopzip: the upstream (cannot be reached|gave no usable response): /);
  });

  it.each([1, 2])("drains on SIGTERM with %i worker(s)", async (workers) => {
    const upstream = await startUpstream("http/1.1");
    const { url, child, exit, scrape } = await start(
      upstream.to,
      "--workers",
      workers,
      "--metrics",
      "127.0.0.1:0",
    );
    const responses = [];
    upstream.server.on("request", (_request, response) => responses.push(response.writeHead(200)));
    const answers = Promise.all([get(url, {}), startClient("h2", url).fetch()]);
    await vi.waitFor(() => expect(responses).toHaveLength(2), 20_000);
    expect(new Set((await scrape()).match(/worker="\d+"/g)).size).toBe(workers === 1 ? 0 : workers);

    child.kill("SIGTERM");
    await once(child.stderr, "readable");
    expect(child.exitCode).toBe(null);
    for (const response of responses) response.end(BODY);
    expect((await answers).map(({ body }) => body.equals(BODY))).toEqual([true, true]);
    expect(await exit).toBe(0);
  });

  it("takes TLS, a CA, a dictionary and the credentials opt-in, and cuts what outlasts the drain", async () => {
    const folder = mkdtempSync(join(tmpdir(), "hopzip-proxy-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const files = { ...certificate(), ca: certificate().cert, dictionary: BODY.subarray(0, 9000) };
    const flags = Object.entries(files).flatMap(([name, content]) => {
      writeFileSync(join(folder, name), content);
      return [`--${name}`, join(folder, name)];
    });
    flags.push("--codings", "deflate", "--level", "1", "--code-credentialed", "--drain-timeout", "0.1");
    const { to } = await startUpstream("h2", (_request, response) => response.write(BODY), { secure: true });
    const { url, child, exit } = await start(to, ...flags);

    const { open, session } = startClient("h2", url);
    const { incoming } = await open("/", { headers: { cookie: "a=1" } }).response;
    await once(incoming, "readable");
    expect(linkOf(session)).toMatchObject({ peerAccepts: [128, 2], received: { codings: ["deflate"] } });
    child.kill("SIGTERM");
    expect(await exit).toBe(0);
  });

  it("reports a mistake in one line", async () => {
    const taken = `127.0.0.1:${await listen(net.createServer())}`;
    const to = `http://127.0.0.1:${await closedPort()}`;
    for (const [expected, ...flags] of [
      ["must be an http://, h2c:// or https:// URL", "--listen", "0", "--to", "backend:80"],
      [`cannot listen on ${taken}: address already in use`, "--listen", taken, "--to", to, "--workers", "2"],
    ]) {
      const { stderr, exit } = launch(...flags);
      expect((await stderr).split("\n")).toEqual([expect.stringContaining(expected), ""]);
      expect(await exit).toBe(1);
    }
  });
});

describeWith(["/proc/thread-self/children"], "hopzip proxy --workers", () => {
  it("replaces a worker that dies, and takes its workers with it when it is killed", async () => {
    const upstream = await startUpstream("http/1.1", (_request, response) => response.end("ok"));
    const { url, child, stderr } = await start(upstream.to, "--workers", "2");
    const workers = () => readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, "utf8").match(/\d+/g);
    const [first] = workers();
    process.kill(Number(first), "SIGKILL");
    await vi.waitFor(() => expect(workers().filter((pid) => pid !== first)).toHaveLength(2), 30_000);
    expect((await get(url)).status).toBe(200);
    child.kill("SIGKILL");
    // The workers share this pipe, so it ends only when they have all gone.
    expect(await stderr).toContain(`worker ${first} ended with SIGKILL; starting another`);
  });
});

it("closes a client past --max-clients of every worker", async () => {
  const upstream = await startUpstream("http/1.1", (_request, response) => response.end());
  const { url } = await start(upstream.to, "--workers", "2", "--max-clients", "1");
  let closedCount = 0;
  for (let count = 0; count < 5; count++) {
    const socket = net.connect(new URL(url).port, "127.0.0.1");
    socket.on("error", () => {}).on("close", () => closedCount++);
    onTestFinished(() => socket.destroy());
    socket.resume();
  }
  await vi.waitFor(() => expect(closedCount).toBeGreaterThanOrEqual(3), 20_000);
});

it("takes sizes with units, and refuses a codec memory in which nothing would fit", async () => {
  const upstream = await startUpstream("http/1.1", (_request, response) => response.end());
  const { url } = await start(upstream.to, "--max-header-size", "2KiB", "--max-retry-memory", "0");
  const statusFor = async (length) => (await get(url, { filler: "x".repeat(length) })).status;
  expect([await statusFor(1500), await statusFor(2500)]).toEqual([200, 431]);
  for (const size of ["0", "1023k", "1.5 gigs"]) {
    const { stderr, exit } = launch("--listen", "127.0.0.1:0", "--to", upstream.to, "--codec-memory", size);
    expect([await exit, await stderr]).toEqual([1, expect.stringContaining("at least 1048576 bytes")]);
  }
});

it("compresses for browsers with --content-encoding, in the formats of --codings", async () => {
  const upstream = await startUpstream("h2", (_request, response) => response.end(BODY));
  const { url } = await start(upstream.to, "--content-encoding", "--codings", "br,gzip");
  const { body } = await get(url, { "accept-encoding": "gzip, br, zstd" });
  expect(brotliDecompressSync(body).equals(BODY)).toBe(true);
});
