// What is peculiar to node:http, seen on a raw socket beside stock Node.
import http from "node:http";
import net from "node:net";
import zlib from "node:zlib";
import { compression } from "hopzip/node";
import { expect, it } from "vitest";
import { sendRaw } from "../support/servers.js";
import { LARGE, PAGE, serveThrough } from "./support.js";

const stock = (_request, _response, next) => next();
const asBytes = (text) => Buffer.from(text).toString("latin1");

async function exchange(middleware, handler, version = "1.1") {
  const { port } = await serveThrough("HTTP/1.1", middleware, (_, response) =>
    handler(response.setHeader("Content-Type", "text/plain")),
  );
  const bytes = await sendRaw(
    port,
    `GET / HTTP/${version}\r\nHost: a\r\nAccept-Encoding: gzip\r\nConnection: close\r\n\r\n`,
  );
  const end = bytes.indexOf("\r\n\r\n");
  return { lines: bytes.toString("latin1", 0, end).split("\r\n"), body: bytes.subarray(end + 4) };
}

const ENDINGS = {
  end: (response, body) => response.end(body),
  write: (response, body) => response.write(body, () => response.end()),
  writeHead: (response, body) => response.writeHead(200).end(body),
};

it.each(Object.keys(ENDINGS))("sends the bytes of fields as stock Node does, after %s", async (ending) => {
  for (const body of [String(PAGE), PAGE, String(LARGE.subarray(0, 100_000))]) {
    for (const lengthAt of [undefined, 0, 2]) {
      const fields = [
        ["Content-Disposition", asBytes('attachment; filename="café.txt"')],
        ["X-Name", "café"],
      ];
      if (lengthAt !== undefined) fields.splice(lengthAt, 0, ["Content-Length", body.length]);
      const handler = (response) => ENDINGS[ending](response.setHeaders(new Map(fields)), body);
      const [wanted, got] = [await exchange(stock, handler), await exchange(compression(), handler)];
      const named = ({ lines }) => lines.filter((line) => line.includes("caf"));
      expect([lengthAt, named(got)]).toEqual([lengthAt, named(wanted)]);
      expect(got.lines).toContain("Content-Encoding: gzip");
    }
  }
});

it("lets no file name add a field", async () => {
  for (const body of [String(PAGE), PAGE]) {
    const value = asBytes("a\u010d\u010aX-Added: 1");
    const { lines } = await exchange(compression(), (response) =>
      response.setHeader("Content-Disposition", value).end(body),
    );
    expect(lines.filter((line) => line.includes("X-Added"))).toEqual([`Content-Disposition: ${value}`]);
  }
});

it("keeps the Content-Length that Node gives a plain body", async () => {
  expect((await exchange(compression(), (response) => response.end("ok"))).lines).toContain(
    "Content-Length: 2",
  );
  expect((await exchange(compression(), (response) => response.end())).lines).toContain("Content-Length: 0");
});

it("codes for HTTP/1.0, which has no chunks", async () => {
  for (const sent of [PAGE, LARGE]) {
    const { body } = await exchange(compression(), (response) => response.end(sent), "1.0");
    expect(zlib.gunzipSync(body).equals(sent)).toBe(true);
  }
});

it("leaves a body plain that is given to Node's own end", async () => {
  const { lines, body } = await exchange(compression(), (response) =>
    http.ServerResponse.prototype.end.call(response, PAGE),
  );
  expect([lines.join().includes("Content-Encoding"), body]).toEqual([false, PAGE]);
});

it("delivers a large body before the socket ends, whichever side ends it", async () => {
  const ending = (response) => response.end(LARGE).socket.destroySoon();
  expect(zlib.gunzipSync((await exchange(compression(), ending, "1.0")).body).equals(LARGE)).toBe(true);

  const { port } = await serveThrough("HTTP/1.1", compression({ filter: () => true }), (_, response) =>
    response.end(LARGE),
  );
  const halfClosed = net
    .connect(port, "127.0.0.1")
    .end("GET / HTTP/1.1\r\nHost: a\r\nAccept-Encoding: gzip\r\n\r\n");
  expect(Buffer.concat(await halfClosed.toArray()).toString("latin1")).toMatch(
    /Content-Encoding: gzip.*\r\n0\r\n\r\n$/s,
  );
});

it("answers pipelined requests in order", async () => {
  const { port } = await serveThrough("HTTP/1.1", compression({ filter: () => true }), ({ url }, response) =>
    response.setHeader("X-Path", url).end(url === "/b" ? PAGE : LARGE),
  );
  const ask = (path, more = "") => `GET ${path} HTTP/1.1\r\nHost: a\r\nAccept-Encoding: gzip\r\n${more}\r\n`;
  const answers = (await sendRaw(port, ask("/a"), ask("/b"), ask("/c", "Connection: close\r\n"))).toString(
    "latin1",
  );
  expect(answers.match(/X-Path: \S+|\r\n0\r\n\r\n/g).map((part) => part.trim())).toEqual([
    "X-Path: /a",
    "0",
    "X-Path: /b",
    "X-Path: /c",
    "0",
  ]);
});
