// The programs of docs/using-it-with.md, run as a user would: outside the checkout, with the tarball installed.
import { once } from "node:events";
import { cpSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer, get } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { attach, request, transferOf } from "hopzip/node";
import { afterAll, beforeAll, expect, inject, it, onTestFinished } from "vitest";
import { orders } from "../../examples/with/orders.js";
import { describeWith } from "../support/needs.js";
import { listen } from "../support/servers.js";
import { chromium, withPage } from "./hosts/index.js";
import { run, start, tool } from "./hosts/processes.js";
import { ENTRIES, emptyFolder, install, ROOT } from "./project.js";

const cwd = emptyFolder();
const node = (...args) => run(process.execPath, args, { cwd });
const JSON_TEXT = JSON.stringify(orders);
const BROWSER = { "accept-encoding": "gzip, deflate, br, zstd" };

beforeAll(async () => {
  cpSync(join(ROOT, "examples/with"), cwd, {
    recursive: true,
    filter: (path) => !/(node_modules|\.next)$/.test(path),
  });
  await install(cwd, `hopzip@file:${inject("project").tarball}`);
});
afterAll(() => rmSync(cwd, { recursive: true }));

async function startExample(name, folder = cwd) {
  const args = ["PORT=0", process.execPath, `${name}.js`];
  const server = await start("env", args, /:(\d+)\/orders/, { cwd: folder });
  onTestFinished(server.stop);
  return `${server.origin}/orders`;
}

it("takes each line of the page from the program that is tested here", () => {
  const sections = readFileSync(join(ROOT, "docs/using-it-with.md"), "utf8")
    .split(/^## /m)
    .filter((section) => section.includes("```"));
  const names = sections.map((section) => section.split("\n", 1)[0].toLowerCase());
  const servers = ["express", "koa", "fastify", "hono", "nestjs", "next.js", "lambda"];
  expect(names).toEqual([...servers, "fetch", "axios", "grpc", "connect-rpc", "jest"]);
  const filesOf = { jest: ["jest.test.cjs"], "next.js": ["next/server.js", "next/next.config.js"] };
  for (const [index, name] of names.entries()) {
    const files = filesOf[name] ?? [`${name}.js`];
    const program = files.map((file) => readFileSync(join(cwd, file), "utf8")).join("");
    const lines = /^```ts\n(.*?)\n```/ms.exec(sections[index])[1].split("\n");
    expect(program.split("\n")).toEqual(expect.arrayContaining(lines));
  }
});

it.each(["express", "koa", "fastify", "hono", "nestjs"])(
  "%s compresses for a stock client, and serves ours",
  async (name) => {
    const url = await startExample(name);
    const [response] = await once(get(url, { headers: { "accept-encoding": "gzip" } }), "response");
    expect(response.headers["content-encoding"]).toBe("gzip");
    expect(String(gunzipSync(await buffer(response))) === JSON_TEXT).toBe(true);
    for (const client of ["fetch.js", "axios.js"]) expect(await node(client, url)).toBe("2000 orders\n");
  },
);

it.each(["fetch", "axios"])("%s gains from a server that has only the hop", async (name) => {
  const server = attach(createServer((_request, response) => response.end(JSON_TEXT)));
  const url = `http://127.0.0.1:${await listen(server)}/orders`;
  const [[socket], output] = await Promise.all([once(server, "connection"), node(`${name}.js`, url)]);
  expect(output).toBe("2000 orders\n");
  expect(socket.bytesWritten).toBeLessThan(JSON_TEXT.length / 4);
});

it("the Lambda function gives a browser brotli, as binary", async () => {
  const event = {
    version: "2.0",
    rawPath: "/orders",
    headers: BROWSER,
    requestContext: { http: { method: "GET" } },
  };
  const invoke = `import("./lambda.js")
    .then(({ handler }) => handler(${JSON.stringify(event)}, {}))
    .then((result) => console.log(JSON.stringify(result)))`;
  const { headers, isBase64Encoded, body } = JSON.parse(await node("--eval", invoke));
  expect([headers["content-encoding"], isBase64Encoded]).toEqual(["br", true]);
  expect(String(brotliDecompressSync(Buffer.from(body, "base64"))) === JSON_TEXT).toBe(true);
});

describeWith([tool("next")], "Next.js", () => {
  it("renders a page that a browser gets as brotli, and our client over the hop", async () => {
    // Next is too large to install twice. Turbopack follows no link out of the project, so webpack builds it.
    const site = join(cwd, "next");
    for (const name of ["next", "react", "react-dom"])
      symlinkSync(tool(name), join(cwd, "node_modules", name));
    await run(process.execPath, [tool("next/dist/bin/next"), "build", "--webpack"], { cwd: site });
    const url = await startExample("server", site);

    const [response] = await once(get(url, { headers: BROWSER }), "response");
    expect(response.headers["content-encoding"]).toBe("br");
    const page = String(brotliDecompressSync(await buffer(response)));
    expect(page).toMatch(/<li>order 1999<\/li>.*<\/html>$/s);

    const [overHop] = await once(request(url, { headers: BROWSER }).end(), "response");
    expect(String(await buffer(overHop))).toMatch(/<li>order 1999<\/li>.*<\/html>$/s);
    expect(transferOf(overHop).codedBytes).toBeLessThan(page.length / 4);
  });
});

it.each(["grpc", "connect-rpc"])("small unary calls of %s shrink to less than half", async (name) => {
  const [bodyBytes, codedBytes] = (await node(`${name}.js`)).match(/\d+/g).map(Number);
  expect(codedBytes).toBeLessThan(bodyBytes / 2);
});

async function jest(file) {
  const report = JSON.parse(await node("node_modules/jest/bin/jest.js", "--json", "--no-cache", file));
  return [report.numPassedTests, report.numFailedTests];
}

it("Jest runs with no configuration", async () => {
  expect(await jest("jest.test.cjs")).toEqual([1, 0]);
});

it("Jest can require every entry, and use the agent", async () => {
  cpSync(join(ROOT, "test/runtimes/programs/both-ways.cjs"), join(cwd, "both-ways.cjs"));
  writeFileSync(
    join(cwd, "both.test.cjs"),
    `test("every entry", () => require("./both-ways.cjs")(["require", "require"], ${JSON.stringify(ENTRIES)}), 60000);
    test("the agent", async () => {
      const dispatcher = require("hopzip/undici").createAgent();
      expect(await (await fetch("${await startExample("koa")}", { dispatcher })).json()).toHaveLength(2000);
      await dispatcher.close();
    }, 60000);`,
  );
  expect(await jest("both.test.cjs")).toEqual([2, 0]);
});

describeWith(chromium.needs, "the Express example in Chromium", () => {
  it("arrives as brotli, and whole", async () => {
    const url = await startExample("express");
    await withPage(async (page) => {
      const response = await page.goto(url);
      expect(await response.headerValue("content-encoding")).toBe("br");
      expect((await page.textContent("pre")) === JSON_TEXT).toBe(true);
    });
  });
});
