import http from "node:http";
import fc from "fast-check";
import { expect, it } from "vitest";
import { request } from "../../src/node.js";
import { fields, method, target } from "../support/field-bytes.js";
import { parseHttp1, serveRaw, valuesOf } from "../support/raw-http.js";
import { closed, listen, sendRaw, text } from "../support/servers.js";
import { serve } from "./support.js";

const OF_THE_HOP = /^(te|connection|keep-alive|content-length|transfer-encoding)$/i;
const endToEnd = (lines) => lines.filter(([name]) => !OF_THE_HOP.test(name));
const BODY = text(2000);

/** Which of its rewrites Node applies depends on how the body is given. */
const sending = fc.constantFrom(
  (message) => message.end(BODY),
  (message) => message.end(String(BODY)),
  (message) => message.end(String(BODY), "latin1"),
  (message) => message.setHeader("Content-Length", BODY.length).end(String(BODY)),
  (message) => message.write(BODY, () => message.end()),
  (message) => message.flushHeaders() ?? message.end(BODY),
);

/** Stock Node may put a line break into Content-Disposition. There it is no oracle. */
const breaksLines = (lines) =>
  valuesOf(lines, "content-disposition").some((value) =>
    /[\r\n]/.test(Buffer.from(Buffer.from(value, "latin1").toString(), "latin1").toString("latin1")),
  );

it("a coded response has the fields and trailers that stock Node sends, and never a line more", async () => {
  let handle;
  const handler = (_request, response) => handle(response);
  const ports = [await listen(http.createServer(handler)), (await serve(handler)).port];
  const property = fc.asyncProperty(fields, fields, sending, async (lines, trailers, send) => {
    handle = (response) => {
      response.sendDate = false;
      for (const line of lines) response.appendHeader(...line);
      response.addTrailers(trailers);
      send(response);
    };
    const ask = (port) => sendRaw(port, "GET / HTTP/1.1\r\nHost: a\r\nTE: gzip\r\nConnection: close\r\n\r\n");
    const [stock, coded] = (await Promise.all(ports.map(ask))).map(
      (bytes) => parseHttp1(bytes.toString("latin1"))?.[0],
    );
    expect(valuesOf(coded.fields, "transfer-encoding")).toEqual(["gzip, chunked"]);
    expect(endToEnd(coded.fields)).toHaveLength(
      lines.length - Math.max(valuesOf(lines, "cookie").length - 1, 0),
    );
    if (breaksLines(lines)) return;
    expect([endToEnd(coded.fields), coded.trailers]).toEqual([endToEnd(stock.fields), stock.trailers]);
  });
  await fc.assert(property, { numRuns: 150 });
});

async function startRecorder() {
  let seen;
  const port = await serveRaw("http/1.1", (received, send) => {
    seen.push([received.start, endToEnd(received.fields)]);
    send({ start: [204], fields: [] });
  });
  return async (open, options, send) => {
    seen = [];
    const outgoing = open({ host: "127.0.0.1", port, agent: false, ...options }, (response) =>
      response.resume(),
    );
    send(outgoing);
    await closed(outgoing);
    return seen;
  };
}

it("request sends a list of lines in their order and with their bytes", async () => {
  const record = await startRecorder();
  const property = fc.asyncProperty(method, target, fields, sending, async (method, path, given, send) => {
    const lines = [["Host", "a"], ...given];
    for (const codeRequests of method === "POST" ? [true, false] : [true]) {
      const seen = await record(request, { method, path, headers: lines.flat(), codeRequests }, send);
      expect(seen).toEqual([[[method, path], lines]]);
    }
  });
  await fc.assert(property, { numRuns: 100 });
});

it("request sends an object of fields as stock Node does", async () => {
  const record = await startRecorder();
  const property = fc.asyncProperty(fields, sending, fc.boolean(), async (lines, send, codeRequests) => {
    fc.pre(!breaksLines(lines));
    const options = { method: "POST", headers: Object.fromEntries(lines) };
    const stock = await record(http.request, options, send);
    expect(stock).toHaveLength(1);
    expect(await record(request, { ...options, codeRequests }, send)).toEqual(stock);
  });
  await fc.assert(property, { numRuns: 100 });
});
