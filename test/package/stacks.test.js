// Real layers that handle a compressed body, under the `compression` package and under ours.
import { once } from "node:events";
import http from "node:http";
import { buffer } from "node:stream/consumers";
import zlib from "node:zlib";
import { createAdaptorServer } from "@hono/node-server";
import theirs from "compression";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import { compress } from "hopzip";
import ours from "hopzip/compression";
import { withCompression } from "hopzip/fetch";
import { attach } from "hopzip/node";
import { createProxyMiddleware, responseInterceptor } from "http-proxy-middleware";
import serverless from "serverless-http";
import { describe, expect, it } from "vitest";
import { listen } from "../support/servers.js";

const PAGE = Array.from({ length: 3000 }, (_, row) => `<p>Ligne numéro ${row}</p>\n`).join("");
const DECODERS = { gzip: zlib.gunzipSync, br: zlib.brotliDecompressSync };
const decode = (coding, body) => String(coding ? DECODERS[coding](body) : body);

const siteWith = (compression) =>
  express()
    .use(compression())
    .get("/whole", (_, response) => response.send(PAGE))
    .get("/streamed", (_, response) => {
      response.type("html").write(PAGE.slice(0, 5000));
      setImmediate(() => response.end(PAGE.slice(5000)));
    });

async function exchange(server, options, body) {
  const request = http.request({ host: "127.0.0.1", port: await listen(server), agent: false, ...options });
  const [response] = await once(request.end(body), "response");
  return { status: response.statusCode, headers: response.headers, body: await buffer(response) };
}

describe.each([
  ["gzip, deflate, br, zstd", "br"],
  ["gzip", "gzip"],
])("for a client that accepts %s", (accepted, coding) => {
  const headers = { "accept-encoding": accepted };

  it.each(["/whole", "/streamed"])("serverless-http passes %s on as binary", async (path) => {
    for (const compression of [theirs, ours]) {
      const event = { version: "2.0", rawPath: path, headers, requestContext: { http: { method: "GET" } } };
      const result = await serverless(siteWith(compression))(event, {});
      expect(result).toMatchObject({ isBase64Encoded: true, headers: { "content-encoding": coding } });
      expect(decode(coding, Buffer.from(result.body, "base64")) === PAGE).toBe(true);
    }
  });

  it.each(["/whole", "/streamed"])("http-proxy-middleware's interceptor can rewrite %s", async (path) => {
    for (const compression of [theirs, ours]) {
      const target = `http://127.0.0.1:${await listen(http.createServer(siteWith(compression)))}`;
      let received;
      const proxyRes = responseInterceptor(async (body, upstream) => {
        received = upstream.headers["content-encoding"];
        return String(body).toUpperCase();
      });
      const proxy = express()
        .use(compression())
        .use(createProxyMiddleware({ target, selfHandleResponse: true, on: { proxyRes } }));
      const response = await exchange(http.createServer(proxy), { path, headers });
      expect([received, response.headers["content-encoding"]]).toEqual([coding, coding]);
      expect(decode(coding, response.body) === PAGE.toUpperCase()).toBe(true);
    }
  });
});

describe("an upload with a Content-Encoding, as the manual says", () => {
  const FORMATS = { gzip: "gzip", deflate: "deflate", br: "brotli", zstd: "zstd" };
  const JSON_TEXT = JSON.stringify({ page: PAGE.slice(0, 2000) });
  const echo = (request, response) => response.json(request.body);
  const hono = () =>
    new Hono()
      .post("/", async (context) => context.json(await context.req.json()))
      .onError((_, context) => context.body(null, 400));
  const attached = (server) => attach(server, { contentEncoding: true });
  const STACKS = {
    "Express's body parser": () => http.createServer(express().use(ours(), express.json(), echo)),
    async Fastify() {
      const app = Fastify().post("/", async (request) => request.body);
      await app.ready();
      return attached(app.server);
    },
    Hono: () => attached(createAdaptorServer({ fetch: hono().fetch, overrideGlobalObjects: false })),
    withCompression: () =>
      createAdaptorServer({ fetch: withCompression(hono().fetch), overrideGlobalObjects: false }),
  };

  it.each([
    ["Express's body parser", ["gzip", "deflate", "br"]],
    ["Fastify", []],
    ["Hono", []],
    ["withCompression", ["gzip", "deflate", "br", "zstd"]],
  ])("is decoded by %s if it is one of %j", async (stack, expected) => {
    const decoded = [];
    for (const [coding, format] of Object.entries(FORMATS)) {
      const headers = { "content-type": "application/json", "content-encoding": coding };
      const upload = compress(Buffer.from(JSON_TEXT), { format });
      const { status, body } = await exchange(await STACKS[stack](), { method: "POST", headers }, upload);
      if (String(body) === JSON_TEXT) decoded.push(coding);
      else expect(status).toBeGreaterThanOrEqual(400);
    }
    expect(decoded).toEqual(expected);
  });
});
