// The server under test, in a process of its own. It answers every request with one body.
import http2, { type Http2ServerRequest, type Http2ServerResponse } from "node:http2";
import { gzipSync } from "node:zlib";
import { attach } from "../../src/node.js";
import { serveOrders } from "./orders.js";
import { SETTINGS, widenWindow } from "./windows.js";

export type ServerKind = "plain" | "hopzip" | "hop only" | "middleware" | "zlib";

type Handler = (request: Http2ServerRequest, response: Http2ServerResponse) => void;
type Middleware = (...args: [...Parameters<Handler>, next: () => void]) => void;

async function handlerFor(kind: ServerKind, body: Uint8Array): Promise<Handler> {
  const respond: Handler = (_request, response) => {
    response.setHeader("content-type", "application/json");
    response.end(body);
  };
  if (kind === "zlib") {
    // zlib at its cheapest: no thread pool, no stream, and one buffer for the output.
    const options = { chunkSize: Math.max(body.length, 64) };
    return (_request, response) => {
      response.writeHead(200, { "content-type": "application/json", "content-encoding": "gzip" });
      response.end(gzipSync(body, options));
    };
  }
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
