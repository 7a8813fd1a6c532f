import { randomBytes } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import net from "node:net";
import { deflateSync, gzipSync } from "node:zlib";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { codecMemory, setCodecMemoryLimit } from "../../src/codec/memory.js";
import { chunked, plateau, sendRaw, text } from "../support/servers.js";
import { serve } from "./support.js";

const BODY = text(300_000);
const NEXT = "GET /next HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n";
const head = (codings, more = "") =>
  `POST / HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: ${codings}\r\n${more}\r\n`;
const statuses = (answer) =>
  [...String(answer).matchAll(/HTTP\/1\.1 (\d+)/g)].map((match) => Number(match[1]));
const allFreed = () => vi.waitFor(() => expect(codecMemory().used).toBe(0), 20_000);

/** Each request's outcome, its body or its error, is added to `outcomes`. */
async function serveReader(options) {
  const outcomes = [];
  const handler = (request, response) => {
    const outcome = request.toArray().then(Buffer.concat, (error) => error);
    outcomes.push(outcome.finally(() => response.end()));
  };
  return { ...(await serve(handler, options)), outcomes };
}

describe("a coded request", () => {
  it.each([
    ["X-Gzip, chunked", gzipSync(BODY)],
    ["deflate\r\nTransfer-Encoding: chunked", deflateSync(BODY)],
    ["gzip, chunked", Buffer.concat([gzipSync(BODY.subarray(0, 9)), gzipSync(BODY.subarray(9))])],
    ["deflate, gzip, gzip, deflate, chunked", deflateSync(gzipSync(gzipSync(deflateSync(BODY))))],
  ])("reaches the handler decoded, and the connection lives on: %j", async (codings, coded) => {
    const { port, outcomes } = await serveReader({ maxRequestLength: BODY.length });
    expect(statuses(await sendRaw(port, head(codings), chunked(coded), NEXT))).toEqual([200, 200]);
    expect((await outcomes[0]).equals(BODY)).toBe(true);
    await allFreed();
  });

  it("shows the handler its trailers, and no coding in its fields", async () => {
    const { server, port } = await serve();
    const socket = net.connect(port, "127.0.0.1");
    socket.write(head("gzip, chunked"));
    socket.write(chunked(gzipSync("hi")).subarray(0, -2));
    socket.write("Sum: 7\r\n\r\n");
    const [request] = await once(server, "request");
    expect((await request.setEncoding("utf8").toArray()).join("")).toBe("hi");
    expect(request.trailers).toEqual({ sum: "7" });
    expect(request.headers["transfer-encoding"]).toBe("chunked");
    expect(request.rawHeaders).toEqual(["Host", "x", "Transfer-Encoding", "chunked"]);
    socket.destroy();
  });

  it("is decoded once when a checkContinue listener emits it again", async () => {
    const { server, port, outcomes } = await serveReader();
    server.on("checkContinue", (request, response) => {
      response.writeContinue();
      server.emit("request", request, response);
    });
    const sent = [head("gzip, chunked", "Expect: 100-continue\r\n"), chunked(gzipSync(BODY)), NEXT];
    expect(statuses(await sendRaw(port, ...sent))).toEqual([100, 200, 200]);
    expect((await outcomes[0]).equals(BODY)).toBe(true);
  });

  it("may be left unread", async () => {
    const { port } = await serve((_request, response) => setImmediate(() => response.end()));
    const coded = chunked(gzipSync(randomBytes(1 << 20)));
    expect(statuses(await sendRaw(port, head("gzip, chunked"), coded, NEXT))).toEqual([200, 200]);
    await allFreed();
  });

  it.each([
    [501, head("br, chunked")],
    [501, head("gzip, gzip, gzip, gzip, gzip, chunked")],
    [400, head("gzip")],
    [400, head("chunked, gzip")],
    [400, head("gzip;x=1, chunked")],
    [400, head("gzip, chunked", "Content-Length: 5\r\n")],
    [400, head("chunked", "Connection: keep-alive\r\n").replace("1.1", "1.0")],
  ])("gets %i and a close, unseen by the handler, for %j", async (status, sent) => {
    const { port, outcomes } = await serveReader();
    expect(statuses(await sendRaw(port, `${sent}0\r\n\r\n${NEXT}`))).toEqual([status]);
    expect(outcomes).toEqual([]);
  });

  const whole = gzipSync(BODY);
  const flipped = Buffer.from(whole).fill(0, whole.length - 8, whole.length - 4);
  const bomb = gzipSync(Buffer.alloc(32 << 20));
  const emptyMembers = Buffer.alloc(20 * 500_000, gzipSync(""));
  it.each([
    [400, "TRUNCATED", "gzip", whole.subarray(0, -3)],
    [400, "TRUNCATED", "gzip", Buffer.alloc(0)],
    [400, "CHECKSUM_MISMATCH", "gzip", flipped],
    [400, "WRONG_FORMAT", "gzip", BODY],
    [413, "OUTPUT_LIMIT", "gzip", bomb],
    [413, "OUTPUT_LIMIT", "gzip, gzip, gzip, gzip", gzipSync(gzipSync(gzipSync(bomb)))],
    [413, "OUTPUT_LIMIT", "gzip, gzip", gzipSync(emptyMembers)],
  ])("gets %i, and the handler %s, for a bad %s body", async (status, code, codings, coded) => {
    const { port, outcomes } = await serveReader({ maxRequestLength: 1 << 20 });
    expect(statuses(await sendRaw(port, head(`${codings}, chunked`), chunked(coded)))).toEqual([status]);
    expect(await outcomes[0]).toMatchObject({ code });
    await allFreed();
  });

  it("is refused in its turn behind a pipelined request", async () => {
    const { port } = await serve((_request, response) => setImmediate(() => response.end()));
    const sent = `GET / HTTP/1.1\r\nHost: x\r\n\r\n${head("br, chunked")}0\r\n\r\n`;
    expect(statuses(await sendRaw(port, sent))).toEqual([200, 501]);
  });

  it("gets 503 while the codec's memory is spent", async () => {
    const { limit } = codecMemory();
    onTestFinished(() => setCodecMemoryLimit(limit));
    setCodecMemoryLimit(0);
    expect(
      statuses(await sendRaw((await serveReader()).port, head("gzip, chunked"), chunked(whole))),
    ).toEqual([503]);
  });

  it("is decoded and read no faster than the handler reads", async () => {
    const { server, url } = await serve();
    const outgoing = http.request(url, { method: "POST", headers: { "Transfer-Encoding": "gzip, chunked" } });
    outgoing.on("error", () => {}).write(Buffer.alloc(bomb.length * 200, bomb));
    const [request] = await once(server, "request");
    for (let reads = 0; reads < 100; reads++) {
      while (request.read() === null) await once(request, "readable");
    }
    expect(await plateau(() => request.socket.bytesRead)).toBeLessThan(1 << 20);
    expect(request.readableLength).toBeLessThanOrEqual(128 << 10);
    request.destroy();
    await allFreed();
  });

  it("lets the event loop turn while a small input decodes to a large body", async () => {
    let turns = 0;
    const { port } = await serve((request, response) => {
      request.resume().on("end", () => response.end());
      const turn = () => request.readableEnded || setImmediate(turn, turns++);
      turn();
    });
    await sendRaw(port, head("gzip, chunked"), chunked(bomb), NEXT);
    expect(turns).toBeGreaterThanOrEqual(32);
  });

  it("frees its decoder when the client goes silent and then leaves", async () => {
    const { port } = await serve((_request, response) => response.end());
    const socket = net.connect(port, "127.0.0.1");
    socket.write(head("gzip, chunked"));
    await once(socket, "data");
    socket.destroy();
    await allFreed();
  });
});

it("never hands over coded bytes because Node dropped the Transfer-Encoding among too many fields", async () => {
  const { port, outcomes } = await serveReader();
  const fields = `Host: x\r\n${"a: b\r\n".repeat(1200)}Transfer-Encoding: gzip, chunked\r\nConnection: close`;
  const answer = await sendRaw(port, `POST / HTTP/1.1\r\n${fields}\r\n\r\n`, chunked(gzipSync("hello")));
  // Later versions of Node refuse it themselves.
  expect(String(statuses(answer))).toMatch(/^(400|431)$/);
  expect(outcomes).toEqual([]);
});
