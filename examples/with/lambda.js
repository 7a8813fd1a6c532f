// An AWS Lambda function, for a function URL or API Gateway.
import express from "express";
import compression from "hopzip/compression";
import serverless from "serverless-http";
import { orders } from "./orders.js";

const app = express();
app.use(compression());
app.get("/orders", (_request, response) => response.json(orders));

export const handler = serverless(app);
