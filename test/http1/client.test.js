import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { deflateSync, gunzipSync, gzipSync } from "node:zlib";
import { describe, expect, it, onTestFinished } from "vitest";
import { request, transferOf } from "../../src/node.js";
import { chunked, listen, text } from "../support/servers.js";
import { serve } from "./support.js";

const BODY = text(300_000);
const CODED = gzipSync(BODY);

async function read(outgoing) {
  const [response] = await once(outgoing, "response");
  return { response, body: Buffer.concat(await response.toArray()) };
}

async function answerWith(head, body = "") {
  const server = net.createServer((socket) => {
    socket
      .on("error", () => {})
      .once("data", () => socket.end(Buffer.concat([`${head}\r\n\r\n`, body].map(Buffer.from))));
  });
  return `http://127.0.0.1:${await listen(server)}/`;
}

/** What a stock server sees of a request. */
async function observe(options, send = (outgoing) => outgoing.end(BODY)) {
  const server = http.createServer();
  const outgoing = request(`http://127.0.0.1:${await listen(server)}/`, { method: "POST", ...options });
  send(outgoing.on("error", () => {}));
  const [incoming] = await once(server, "request");
  return { headers: incoming.headers, body: Buffer.concat(await incoming.toArray()) };
}

describe("request", () => {
  it("gets a coded body from an attached server, counts it, and reuses the connection", async () => {
    const { url } = await serve((_request, response) => response.end(BODY));
    const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
    onTestFinished(() => agent.destroy());
    const ports = new Set();
    for (let round = 0; round < 3; round++) {
      const outgoing = request(url, { agent }, ({ socket }) => ports.add(socket.localPort));
      const { response, body } = await read(outgoing.end());
      expect(body.equals(BODY)).toBe(true);
      expect(transferOf(response)).toMatchObject({ codings: ["zstd"], bodyBytes: BODY.length });
      expect(transferOf(response).codedBytes).toBeLessThan(BODY.length / 3);
    }
    expect(ports.size).toBe(1);
  });

  it.each([
    [{}, "zstd, gzip;q=0.5, deflate;q=0.25", "keep-alive, TE"],
    [{ codings: ["deflate"], headers: ["te", "trailers"], agent: false }, "deflate, trailers", "close, TE"],
    [{ headers: { TE: "gzip", Connection: "TE" } }, "gzip", "TE"],
    [{ codings: [] }, undefined, "keep-alive"],
  ])("asks for codings, and sends its own body plain: %j", async (options, te, connection) => {
    const { headers, body } = await observe(options);
    expect([headers.te, headers.connection, headers["content-length"]]).toEqual([te, connection, "300000"]);
    expect(body.equals(BODY)).toBe(true);
  });

  it.each([
    ["at once", {}, undefined],
    ["with a length", { "Content-Length": BODY.length }, undefined],
    [
      "after a 100",
      { Expect: "100-continue" },
      (outgoing) => outgoing.on("continue", () => outgoing.end(BODY)),
    ],
  ])("codes its body when told to: %s", async (_name, given, send) => {
    const { headers, body } = await observe({ codeRequests: true, headers: given }, send);
    expect([headers["transfer-encoding"], headers["content-length"]]).toEqual(["gzip, chunked", undefined]);
    expect(gunzipSync(body).equals(BODY)).toBe(true);
  });

  it("does not code the body that a GET lacks", async () => {
    const { headers } = await observe({ codeRequests: true, method: "GET" }, (outgoing) => outgoing.end());
    expect(headers).not.toHaveProperty("transfer-encoding");
  });

  it.each([
    ["Transfer-Encoding: gzip, deflate, chunked", chunked(deflateSync(CODED)), ["gzip", "deflate"]],
    ["Transfer-Encoding: gzip", CODED, ["gzip"]],
    [`Content-Length: ${BODY.length}`, BODY, []],
  ])("reads a response with %s, though the server has closed", async (field, sent, codings) => {
    const { response, body } = await read(
      request(await answerWith(`HTTP/1.1 200 OK\r\n${field}`, sent)).end(),
    );
    expect(body.equals(BODY)).toBe(true);
    expect(transferOf(response)).toMatchObject({ codings, bodyBytes: BODY.length });
  });

  it.each([
    ["HEAD", 200],
    ["GET", 304],
  ])("expects no body for %s and %i", async (method, status) => {
    const url = await answerWith(`HTTP/1.1 ${status} X\r\nTransfer-Encoding: gzip, chunked`);
    expect((await read(request(url, { method }).end())).body).toHaveLength(0);
  });

  it.each([
    ["TRUNCATED", "1.1", "gzip, chunked", chunked(CODED.subarray(0, -1))],
    ["TRUNCATED", "1.1", "gzip", CODED.subarray(0, 5000)],
    ["ECONNRESET", "1.1", "gzip, chunked", chunked(CODED).subarray(0, 5000)],
    ["OUTPUT_LIMIT", "1.1", "gzip, chunked", chunked(gzipSync(text(BODY.length + 1)))],
    ["UNSUPPORTED_CODING", "1.1", "br, chunked", chunked(CODED)],
    ["BAD_FRAMING", "1.0", "gzip, chunked", chunked(CODED)],
  ])("fails with %s for HTTP/%s and %s", async (code, version, codings, sent) => {
    const url = await answerWith(`HTTP/${version} 200 OK\r\nTransfer-Encoding: ${codings}`, sent);
    await expect(read(request(url, { maxResponseLength: BODY.length }).end())).rejects.toMatchObject({
      code,
    });
  });

  it("refuses bad options before it connects", async () => {
    const { url } = await serve();
    for (const options of [{ codeRequests: "yes" }, { maxResponseLength: -1 }, { level: 10 }]) {
      expect(() => request(url, options)).toThrow(expect.objectContaining({ code: "INVALID_OPTION" }));
    }
  });
});

it.each([
  ["http://127.0.0.1:0/", {}, /port 0/],
  ["https://127.0.0.1:00/", {}, /port 0/],
  ["http://127.0.0.1:8080/", { port: 0 }, /port 0/],
  [{ host: "127.0.0.1" }, {}, /a URL first/],
])("a request to %j with %j is refused before any connection", (url, options, message) => {
  const agent = { addRequest: () => expect.unreachable() };
  expect(() => request(url, { ...options, agent })).toThrow(message);
});
