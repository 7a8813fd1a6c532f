import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import http2 from "node:http2";
import https from "node:https";
import net from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import Fastify from "fastify";
import { afterAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { attach, request, transferOf } from "../../src/node.js";
import { serve } from "../http1/support.js";
import { describeWith } from "../support/needs.js";
import { closedPort, listen, run, text } from "../support/servers.js";
import { certificate } from "../support/tls.js";
import { startClient, startProxy, startUpstream } from "./support.js";

const BODY = text(300_000);
const folder = mkdtempSync(join(tmpdir(), "hopzip-peers-"));
afterAll(() => rmSync(folder, { recursive: true }));

function file(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

async function curl(...args) {
  const body = await run("curl", "-sS", "-D", join(folder, "head"), ...args);
  return { head: readFileSync(join(folder, "head"), "latin1"), body };
}

function sendFile(request, response) {
  const [, first = 0, last = BODY.length - 1] = /(\d+)-(\d+)/.exec(request.headers.range)?.map(Number) ?? [];
  const range = request.headers.range && { "Content-Range": `bytes ${first}-${last}/${BODY.length}` };
  response.writeHead(range ? 206 : 200, { ETag: '"v1"', "Content-Length": last - first + 1, ...range });
  response.write(BODY.subarray(first, first + 100));
  setImmediate(() => response.end(BODY.subarray(first + 100, last + 1)));
}

describeWith(["curl", "openssl"], "curl", () => {
  it("decodes with --tr-encoding, a range too", async () => {
    const { url } = await serve(sendFile);
    const whole = await curl("--tr-encoding", url);
    expect(whole.head).toContain("Transfer-Encoding: gzip, chunked");
    expect(whole.body.equals(BODY)).toBe(true);
    const { head, body } = await curl("--tr-encoding", "-r", "1000-99999", url);
    expect(head).toMatch(/ 206 .*ETag: "v1".*Content-Range: bytes 1000-99999\/300000.*gzip, chunked/s);
    expect(body.equals(BODY.subarray(1000, 100_000))).toBe(true);
  });

  it.each([
    ["https", () => https.createServer(certificate(), sendFile)],
    ["allowHTTP1", () => http2.createSecureServer({ ...certificate(), allowHTTP1: true }, sendFile)],
  ])("gets a coded body from an %s server, but not with a cookie", async (_name, create) => {
    const url = `https://127.0.0.1:${await listen(attach(create()))}/`;
    const flags = ["--http1.1", "--tr-encoding", "--cacert", file("ca.pem", certificate().cert), url];
    const { head, body } = await curl(...flags);
    expect([head.includes("gzip, chunked"), body.equals(BODY)]).toEqual([true, true]);
    expect((await curl(...flags, "-b", "a=1")).head).toContain("Content-Length: 300000");
  });

  it("uploads a coded body", async () => {
    const { url } = await serve((request, response) => request.pipe(response));
    const upload = [
      "-H",
      "Transfer-Encoding: gzip, chunked",
      "--data-binary",
      `@${file("up.gz", gzipSync(BODY))}`,
    ];
    expect((await curl(...upload, url)).body.equals(BODY)).toBe(true);
  });

  it.each([
    ["--tr-encoding", /^HTTP\/1.1 206.*gzip, chunked/s],
    ["--http1.0", /^HTTP\/1.1 206.*Content-Length: 99000/s],
    ["--http2", /^HTTP\/1.1 206/],
    ["--http2-prior-knowledge", /^HTTP\/2 206/],
  ])("fetches a range through a pair of proxies with %s", async (flag, expected) => {
    const far = await startProxy(await startUpstream("http/1.1", sendFile));
    const near = await startProxy({ to: `h2c://127.0.0.1:${far.port}` });
    const { head, body } = await curl(flag, "-r", "1000-99999", near.url);
    expect(head).toMatch(expected);
    expect(body.equals(BODY.subarray(1000, 100_000))).toBe(true);
  });
});

describeWith(["nghttp", "nghttpd"], "nghttp2", () => {
  async function startNghttpd(...flags) {
    const port = await closedPort();
    const args = ["--no-tls", "-a", "127.0.0.1", "-d", folder, ...flags, port];
    const child = spawn("nghttpd", args, { stdio: "ignore" });
    onTestFinished(() => child.kill());
    const probe = async () => {
      const socket = net.connect(port, "127.0.0.1");
      await once(socket, "connect");
      socket.destroy();
    };
    await vi.waitFor(probe, 20_000);
    const far = await startProxy({ to: `h2c://127.0.0.1:${port}` });
    return startProxy({ to: `h2c://127.0.0.1:${far.port}` });
  }

  it("carries nghttp's upload to nghttpd and back through a pair", async () => {
    const { url } = await startNghttpd("--echo-upload");
    expect((await run("nghttp", "-d", file("upload", BODY), url)).equals(BODY)).toBe(true);
  });

  it("carries nghttpd's pushes and trailers to nghttp", async () => {
    file("page.html", "page");
    file("style.css", "pushed style");
    const { url } = await startNghttpd("--push=/page.html=/style.css", "--trailer=sum: 7");
    const output = String(await run("nghttp", "-v", `${url}/page.html`));
    for (const part of ["recv PUSH_PROMISE", "pushed style", "sum: 7"]) expect(output).toContain(part);
    expect(String(await run("nghttp", "--no-push", `${url}/page.html`))).toBe("page");
  });

  it("serves HTTP/1.1 clients from an nghttpd that takes two streams at a time", async () => {
    file("body.txt", BODY);
    const { fetch } = startClient("http/1.1", (await startNghttpd("-m", "2")).url);
    const answers = await Promise.all(Array.from({ length: 8 }, () => fetch("/body.txt")));
    expect(answers.map(({ body }) => body.equals(BODY))).toEqual(Array(8).fill(true));
  });
});

describe("Fastify", () => {
  it.each([
    ["HTTP/2", { http2: true }, "h2c"],
    ["HTTP/1.1", {}, "http"],
  ])("on %s parses a coded request and codes its reply, behind a proxy", async (_name, options, scheme) => {
    const app = Fastify({ ...options, forceCloseConnections: true }).post("/", async ({ body }) => ({
      echo: body,
    }));
    attach(app.server);
    await app.ready();
    const { url } = await startProxy(
      { to: `${scheme}://127.0.0.1:${await listen(app.server)}` },
      { codeRequests: true },
    );
    const sent = [String(BODY)];
    const outgoing = request(url, { method: "POST", headers: { "Content-Type": "application/json" } });
    const [response] = await once(outgoing.end(JSON.stringify(sent)), "response");
    expect(JSON.parse(Buffer.concat(await response.toArray()))).toEqual({ echo: sent });
    expect(transferOf(response).codings).toEqual(["zstd"]);
  });

  it("runs as the example shows", async () => {
    const output = String(await run(process.execPath, "examples/fastify.js"));
    expect(output).toContain("2000 orders priced, for 1498750 cents");
    const sizes = [...output.matchAll(/(\d+) bytes, sent as (\d+) of zstd/g)];
    expect(sizes.map(([, body, coded]) => coded < body / 4)).toEqual([true, true]);
  });
});
