import { attach } from "hopzip/node";
import Koa from "koa";
import { address, announce, orders } from "./orders.js";

const app = new Koa();
app.use((context) => {
  context.body = orders;
});

const server = app.listen(address, () => announce(server));
attach(server, { contentEncoding: true });
