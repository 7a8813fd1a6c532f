// The server under test, in a process of its own.
import http from "node:http";
import http2 from "node:http2";
import { createRequire } from "node:module";
import { compression } from "../../src/node.js";
import { serveOrders } from "../http2/orders.js";
import { bodyAt } from "./bodies.js";

export type Stack = "node:http" | "node:http2" | "Express" | "express.static";
export type Layer = keyof typeof LAYERS;

export interface MiddlewareOrder {
  readonly stack: Stack;
  readonly layer: Layer;
  readonly pieces: readonly Uint8Array[];
  /** For express.static. */
  readonly folder?: string | undefined;
}

type Middleware = (request: http.IncomingMessage, response: http.ServerResponse, next: () => void) => void;

/** The peers are not among the package's dependencies, and so neither are their types. */
const require = createRequire(import.meta.url);

const LAYERS = {
  none: () => undefined,
  compression: () => require("compression")(),
  hopzip: () => compression(),
  "hopzip without its cache": () => compression({ cache: false }),
} satisfies Record<string, () => Middleware | undefined>;

function listenerFor({ stack, layer, pieces, folder }: MiddlewareOrder): http.RequestListener {
  const respond: http.RequestListener = ({ url = "" }, response) => {
    response.setHeader("content-type", "application/json");
    // With a validator, a body is a candidate for the cache.
    response.setHeader("etag", `W/"${url}"`);
    response.end(bodyAt(pieces, Number(url.slice(1))));
  };
  const middleware: Middleware | undefined = LAYERS[layer]();
  if (stack === "Express" || stack === "express.static") {
    const express = require("express");
    const app = express();
    if (middleware) app.use(middleware);
    return stack === "Express" ? app.get("/:serial", respond) : app.use(express.static(folder));
  }
  return middleware
    ? (request, response) => middleware(request, response, () => respond(request, response))
    : respond;
}

serveOrders((order: MiddlewareOrder) => {
  const server = (order.stack === "node:http2" ? http2.createServer() : http.createServer()) as http.Server;
  return server.on("request", listenerFor(order));
});
