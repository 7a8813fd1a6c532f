import { serve } from "@hono/node-server";
import { Hono } from "hono";
import { attach } from "hopzip/node";
import { address, announce, orders } from "./orders.js";

const app = new Hono();
app.get("/orders", (context) => context.json(orders));

const server = serve({ fetch: app.fetch, hostname: address.host, port: address.port }, () =>
  announce(server),
);
attach(server, { contentEncoding: true });
