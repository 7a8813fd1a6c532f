// The server under test, in a process of its own. It answers every request with one body.
import http from "node:http";
import http2 from "node:http2";
import { createRequire } from "node:module";
import { compression } from "../../src/node.js";
import { serveOrders } from "../http2/orders.js";

export type Stack = "node:http" | "node:http2" | "Express";
export type Layer = "none" | "hopzip" | "compression";

export interface MiddlewareOrder {
  readonly stack: Stack;
  readonly layer: Layer;
  readonly body: Uint8Array;
}

type Middleware = (request: http.IncomingMessage, response: http.ServerResponse, next: () => void) => void;

/** The peers are not among the package's dependencies, and so neither are their types. */
const require = createRequire(import.meta.url);

function listenerFor({ stack, layer, body }: MiddlewareOrder): http.RequestListener {
  const bytes = Buffer.from(body);
  const respond: http.RequestListener = (_request, response) => {
    response.setHeader("content-type", "application/json");
    response.end(bytes);
  };
  const middleware: Middleware | undefined =
    layer === "none" ? undefined : (layer === "hopzip" ? compression : require("compression"))();
  if (stack === "Express") {
    const app = require("express")();
    if (middleware) app.use(middleware);
    return app.get("/", respond);
  }
  return middleware
    ? (request, response) => middleware(request, response, () => respond(request, response))
    : respond;
}

serveOrders((order: MiddlewareOrder) => {
  const server = (order.stack === "node:http2" ? http2.createServer() : http.createServer()) as http.Server;
  return server.on("request", listenerFor(order));
});
