import Fastify from "fastify";
import { attach } from "hopzip/node";
import { address, announce, orders } from "./orders.js";

const app = Fastify();
attach(app.server, { contentEncoding: true });
app.get("/orders", async () => orders);

await app.listen(address);
announce(app.server);
