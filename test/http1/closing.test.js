// Stock Node hands a body to the system at once, where we code it over several turns. Nothing may be lost by that.

import https from "node:https";
import net from "node:net";
import { Readable } from "node:stream";
import tls from "node:tls";
import { runInNewContext } from "node:vm";
import { gunzipSync, gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { decompress } from "../../src/index.js";
import { attach } from "../../src/node.js";
import { parseHttp1 } from "../support/raw-http.js";
import { chunked, listen, text } from "../support/servers.js";
import { certificate } from "../support/tls.js";
import { get, serve } from "./support.js";

const BODY = text(900_000);
const HEAD = "POST / HTTP/1.1\r\nHost: a\r\nTE: gzip\r\n";

async function expectBody(socket) {
  const [{ body }] = parseHttp1(Buffer.concat(await socket.toArray()).toString("latin1"));
  expect(gunzipSync(Buffer.from(body, "latin1")).equals(BODY)).toBe(true);
}

describe.each(["TCP", "TLS"])("on %s, a coded response is whole", (transport) => {
  async function connect(handler) {
    if (transport === "TCP") return net.connect((await serve(handler)).port, "127.0.0.1");
    const port = await listen(attach(https.createServer(certificate(), handler)));
    return tls.connect({ host: "127.0.0.1", port, ca: certificate().cert });
  }

  it("for a client that half-closes", async () => {
    await expectBody((await connect((_request, response) => response.end(BODY))).end(`${HEAD}\r\n`));
  });

  it.each(["end", "destroySoon", "destroy"])("when socket.%s() follows its end", async (method) => {
    const socket = await connect((request, response) => response.end(BODY) && request.socket[method]());
    socket.write(`${HEAD}\r\n`);
    await expectBody(socket);
  });
});

it("a client's half-close waits for a handler that we hold back, on either body", async () => {
  const { port } = await serve(async (request, response) =>
    Readable.from(await request.toArray()).pipe(response),
  );
  const socket = net.connect(port, "127.0.0.1");
  socket.write(`${HEAD}Transfer-Encoding: gzip, chunked\r\n\r\n`);
  await expectBody(socket.end(chunked(gzipSync(BODY))));
});

it("a body whose buffer is transferred while it waits breaks", async () => {
  const { url } = await serve((_request, response) => {
    const bytes = new Uint8Array(BODY);
    response.end(bytes);
    structuredClone(bytes, { transfer: [bytes.buffer] });
  });
  await expect(get(url)).rejects.toThrow(/aborted|hang up/);
});

it("bytes from another realm are coded like any others", async () => {
  const { url } = await serve((_request, response) =>
    response.end(runInNewContext("new Uint8Array(70000).fill(7)")),
  );
  expect(gunzipSync((await get(url)).body).equals(Buffer.alloc(70_000, 7))).toBe(true);
});

it.each(["gzip", "zstd"])(
  "pipelined responses, plain and in %s, keep their order and their bytes",
  async (coding) => {
    const lengths = [200_000, 10, 3000, 100_000, 0, 70_000];
    const { port } = await serve(({ url }, response) => {
      const body = BODY.subarray(0, Number(url.slice(1)));
      response.writeProcessing();
      response.end(body);
    });
    const socket = net.connect(port, "127.0.0.1");
    const close = (at) => (at === lengths.length - 1 ? "Connection: close\r\n" : "");
    socket.write(
      lengths
        .map((length, at) => `GET /${length} HTTP/1.1\r\nHost: a\r\nTE: ${coding}\r\n${close(at)}\r\n`)
        .join(""),
    );
    let rest = Buffer.concat(await socket.toArray())
      .toString("latin1")
      .replaceAll("HTTP/1.1 102 Processing\r\n\r\n", "");
    for (const length of lengths) {
      const [{ body }, after] = parseHttp1(rest);
      const bytes = Buffer.from(body, "latin1");
      expect(
        BODY.subarray(0, length).equals(length < 256 ? bytes : decompress(bytes, { format: coding })),
      ).toBe(true);
      rest = after;
    }
    expect(rest).toBe("");
  },
);
