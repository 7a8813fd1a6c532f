import { createServer } from "node:http";
import { attach } from "hopzip/node";
import next from "next";
import { address, announce } from "../orders.js";

const app = next({ dev: false });
await app.prepare();
const server = attach(createServer(app.getRequestHandler()), { contentEncoding: true });

server.listen(address, () => announce(server));
