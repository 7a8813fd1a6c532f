import express from "express";
import compression from "hopzip/compression";
import { address, announce, orders } from "./orders.js";

const app = express();
app.use(compression());
app.get("/orders", (_request, response) => response.json(orders));

const server = app.listen(address, () => announce(server));
