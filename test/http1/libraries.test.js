import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { parse, urlToHttpOptions } from "node:url";
import axios from "axios";
import got from "got";
import { describe, expect, it } from "vitest";
import { attach, request, transferOf } from "../../src/node.js";
import { closed, listen, text } from "../support/servers.js";
import { certificate } from "../support/tls.js";

const BODY = String(text(100_000));

async function handler(incoming, response) {
  const received = (await incoming.toArray()).join("");
  if (incoming.url === "/moved") response.writeHead(302, { Location: "/" }).end();
  else if (incoming.url !== "/silent") {
    response.setHeader("Seen", [incoming.method, incoming.url, incoming.headers.authorization].join());
    response.end(received || BODY);
  }
}

describe.each([
  ["http", http],
  ["https", https],
])("on %s", (scheme, stock) => {
  const ca = scheme === "https" ? certificate().cert : undefined;
  const agent = new stock.Agent({ ca });
  async function start() {
    const server = attach(stock.createServer(ca ? certificate() : {}, handler), { codeCredentialed: true });
    return `${scheme}://127.0.0.1:${await listen(server)}`;
  }

  it.each([
    ["a string and options", (url) => [url, { ca, method: "PUT" }]],
    ["a URL and options that override it", (url) => [new URL(url), { ca, path: "/other", auth: "c:d" }]],
    ["options alone", (url) => [{ ...urlToHttpOptions(new URL(url)), ca }]],
    [
      "options with only an agent for the scheme",
      (url) => [{ host: "127.0.0.1", port: new URL(url).port, agent }],
    ],
    ["a legacy URL", (url) => [Object.assign(parse(url), { ca })]],
    ["null for the headers", (url) => [url, { ca, headers: null }]],
  ])("request takes %s as Node does, with or without a listener", async (_name, argumentsFor) => {
    const url = `${(await start()).replace("//", "//a:b%20c@")}/path?query`;
    const [expected] = await once(stock.request(...argumentsFor(url)).end(), "response");
    const responses = [
      (await once(request(...argumentsFor(url)).end(), "response"))[0],
      await new Promise((resolve) => request(...argumentsFor(url), resolve).end()),
    ];
    for (const response of responses) {
      expect([response.headers.seen, transferOf(response).codings]).toEqual([
        expected.headers.seen,
        ["zstd"],
      ]);
      expect((await response.toArray()).join("") === BODY).toBe(true);
    }
    await closed(expected.resume());
  });

  it("axios downloads, uploads and times out with it", async () => {
    const options = { transport: { request }, httpAgent: agent, httpsAgent: agent, proxy: false };
    const client = axios.create({ ...options, baseURL: await start() });
    const response = await client.get("/");
    expect([response.data === BODY, transferOf(response.request.res).codings]).toEqual([true, ["zstd"]]);
    expect((await client.post("/", { a: 1 })).data).toEqual({ a: 1 });
    await expect(client.get("/silent", { timeout: 50 })).rejects.toMatchObject({ code: "ECONNABORTED" });
  });

  it("got downloads, follows redirects, uploads and times out with it", async () => {
    const options = { request, https: { certificateAuthority: ca }, retry: { limit: 0 } };
    const client = got.extend({ ...options, prefixUrl: await start() });
    const response = await client("moved");
    expect([response.body === BODY, transferOf(response).codings]).toEqual([true, ["zstd"]]);
    expect(await client.post("", { json: { a: 1 } }).json()).toEqual({ a: 1 });
    await expect(client("silent", { timeout: { request: 50 } })).rejects.toMatchObject({ code: "ETIMEDOUT" });
  });
});
