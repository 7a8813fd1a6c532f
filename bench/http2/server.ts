// The server under test, in a process of its own. It answers /LENGTH/OFFSET with that part of its source.
import http2, { type Http2ServerRequest, type Http2ServerResponse } from "node:http2";
import { gzipSync } from "node:zlib";
import { ZSTD } from "../../src/coding/codings.js";
import { compress } from "../../src/index.js";
import { attach } from "../../src/node.js";
import { offsetOf } from "./client.js";
import { serveOrders } from "./orders.js";
import { SETTINGS, widenWindow } from "./windows.js";

export type ServerKind = "plain" | "hopzip" | "hop only" | "middleware" | "zlib" | "floor";

type Handler = (request: Http2ServerRequest, response: Http2ServerResponse) => void;
type Middleware = (...args: [...Parameters<Handler>, next: () => void]) => void;

async function handlerFor(kind: ServerKind, source: Buffer): Promise<Handler> {
  let count = 0;
  function bodyFor({ url }: Http2ServerRequest): Buffer {
    const slash = url.indexOf("/", 1);
    const length = Number(url.slice(1, slash));
    // h2load has only one path, so it leaves the offset to the server.
    const offset = Number(url.slice(slash + 1) || offsetOf(count++, source, length));
    return source.subarray(offset, offset + length);
  }
  const respond: Handler = (request, response) => {
    response.setHeader("content-type", "application/json");
    response.end(bodyFor(request));
  };
  const encodedBy =
    (coding: string, encode: (body: Buffer) => Uint8Array): Handler =>
    (request, response) => {
      response.setHeader("content-type", "application/json");
      response.setHeader("content-encoding", coding);
      response.end(encode(bodyFor(request)));
    };
  // zlib at its cheapest: no thread pool, no stream, and one buffer for the output.
  if (kind === "zlib")
    return encodedBy("gzip", (body) => gzipSync(body, { chunkSize: Math.max(body.length, 64) }));
  const asOnHop = { format: "zstd", level: ZSTD.level } as const;
  if (kind === "floor") return encodedBy("zstd", (body) => compress(body, asOnHop));
  if (kind !== "middleware") return respond;
  // Its types know only Express, but it serves node:http2's compatibility API too.
  const middleware = (await import("compression")).default() as unknown as Middleware;
  return (request, response) => middleware(request, response, () => respond(request, response));
}

serveOrders(async ({ kind, body }: { kind: ServerKind; body: Uint8Array }) => {
  const server = http2.createServer(SETTINGS, await handlerFor(kind, Buffer.from(body)));
  if (kind === "hopzip" || kind === "hop only") attach(server, kind === "hopzip" ? {} : { codings: [] });
  else server.on("session", widenWindow);
  return server;
});
