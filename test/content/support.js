// One site behind each adapter, and a client that decodes with native codecs only.
import { createHash } from "node:crypto";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { getRequestListener } from "@hono/node-server";
import express from "express";
import { withCompression } from "hopzip/fetch";
import { attach, compression } from "hopzip/node";
import { expect, onTestFinished, vi } from "vitest";
import { listen } from "../support/servers.js";
import { decodeAsBrowser } from "./browser.js";

export { BROWSER, holding, piecesOf, script } from "./browser.js";

const send = (sink, body) => (Buffer.isBuffer(body) ? sink.end(body) : Readable.from(body).pipe(sink));

const listener = (site) => (request, response) => {
  const { headers, body } = site(request.url);
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
  send(response, body);
};

/** `site` maps a path to `{ headers, body }`. A body is a Buffer, or an iterable of them. */
export const ADAPTERS = {
  "compression()": (site, options) =>
    http.createServer(express().disable("x-powered-by").use(compression(options), listener(site))),
  "attach on HTTP/1.1": (site, options) =>
    attach(http.createServer(listener(site)), { contentEncoding: true, ...options }),
  "attach on HTTP/2": (site, options) =>
    attach(http2.createServer(), { contentEncoding: true, ...options }).on("stream", (stream, request) => {
      const { headers, body } = site(request[":path"]);
      stream.on("error", () => {}).respond(headers);
      send(stream, body);
    }),
  withCompression(site, options) {
    const handler = ({ url }) => {
      const { headers, body } = site(url.replace(/^http:\/\/[^/]+/, ""));
      return new Response(Buffer.isBuffer(body) ? body : Readable.toWeb(Readable.from(body)), { headers });
    };
    return http.createServer(
      getRequestListener(withCompression(handler, options), { overrideGlobalObjects: false }),
    );
  },
};

/** Starts a server. `open` resolves at the head, and `get` once the body is decoded. */
export async function visit(server) {
  const origin = `http://127.0.0.1:${await listen(server)}`;
  const session = "updateSettings" in server ? http2.connect(origin).on("error", () => {}) : undefined;
  onTestFinished(() => session?.destroy());

  async function open(path, { host = "shop.test", ...headers }) {
    if (!session) {
      const [stream] = await once(
        http.get(origin, { path, headers: { host, ...headers }, agent: false }),
        "response",
      );
      return { status: stream.statusCode, headers: stream.headers, stream };
    }
    const stream = session.request({ ":path": path, ":authority": host, ...headers });
    const [head] = await once(stream, "response");
    return { status: head[":status"], headers: head, stream };
  }

  async function get(path, headers, dictionary) {
    const answer = await open(path, headers);
    const wire = await buffer(answer.stream);
    const coding = answer.headers["content-encoding"];
    return { ...answer, wire, coding, body: decodeAsBrowser(coding, wire, dictionary) };
  }
  return { open, get };
}

/** Work in the background gives no sign, so a test asks until it shows. */
export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 10 });

export function emptyFolder() {
  const folder = mkdtempSync(join(tmpdir(), "hopzip-deltas-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

export const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");

export function collectReports() {
  const reports = [];
  const collect = (report) => report.via === "content-encoding" && reports.push(report);
  subscribe("hopzip:body", collect);
  onTestFinished(() => unsubscribe("hopzip:body", collect));
  return reports;
}

export function expectSame(actual, expected) {
  expect(sha256(actual)).toBe(sha256(expected));
}
