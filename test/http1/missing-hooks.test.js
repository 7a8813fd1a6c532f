// Each private name is changed in turn, as a future Node might. No body may then be wrong, and one warning says why.
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import http from "node:http";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import zlib from "node:zlib";
import { rolldown } from "rolldown";
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from "vitest";
import { listen, text } from "../support/servers.js";
import { get } from "./support.js";

const BODY = text(200_000);
const SOURCE = fileURLToPath(new URL("../../src/", import.meta.url));
const HOOKS = ["outgoing", "incoming", "socket"].map((name) =>
  readFileSync(`${SOURCE}node/internals/${name}.ts`, "utf8"),
);
const NAMES = [...new Set(HOOKS.join().match(/\b_[a-z]\w+/g))];

/** What is lost with each. Without any other name, only a detail of the head or of closing differs. */
const LOST = {
  _header: "sending",
  _headerSent: "sending",
  _send: "sending",
  _write: "sending",
  _writev: "sending",
  _read: "decoding",
  _dump: "decoding",
  _dumped: "decoding",
  _contentLength: "content",
  _removedTE: "content",
};

const folder = mkdtempSync(join(tmpdir(), "hopzip-hooks-"));
afterAll(() => rmSync(folder, { recursive: true }));
let bundle;
beforeAll(async () => {
  writeFileSync(
    join(folder, "entry.js"),
    ["attach", "http1/request"].map((name) => `export * from "${SOURCE}node/${name}.ts";`).join(""),
  );
  const build = await rolldown({ input: join(folder, "entry.js"), platform: "node", logLevel: "silent" });
  bundle = (await build.generate({ format: "cjs", codeSplitting: false })).output[0].code;
});

it.each(NAMES)("without %s", async (name) => {
  const path = join(folder, `${name}.cjs`);
  writeFileSync(path, bundle.replaceAll(new RegExp(`\\b${name}\\b`, "g"), "_renamed"));
  const { attach, request } = createRequire(import.meta.url)(path);
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const echo = async (incoming, response) =>
    response.end(incoming.method === "GET" ? BODY : await buffer(incoming));
  const url = `http://127.0.0.1:${await listen(attach(http.createServer(echo), { contentEncoding: true }))}`;

  const works = {};
  for (let round = 0; round < 2; round++) {
    for (const [feature, asked, label] of [
      ["sending", "te", "transfer-encoding"],
      ["content", "accept-encoding", "content-encoding"],
    ]) {
      const { headers, body } = await get(url, { [asked]: "gzip" });
      works[feature] = /gzip/.test(headers[label]);
      expect((works[feature] ? zlib.gunzipSync(body) : body).equals(BODY)).toBe(true);
    }
    const headers = { "transfer-encoding": "gzip, chunked" };
    const [answer] = await once(
      http.request(url, { method: "POST", headers, agent: false }).end(zlib.gzipSync(BODY)),
      "response",
    );
    works.decoding = (await buffer(answer)).equals(BODY);
    expect(answer.statusCode).toBe(works.decoding ? 200 : 501);

    const options = { method: "POST", headers: ["X-A", "b"], agent: false, codeRequests: works.decoding };
    const [echoed] = await once(request(url, options).end(BODY), "response");
    expect((await buffer(echoed)).equals(BODY)).toBe(true);
  }
  const lost = Object.keys(works).filter((feature) => !works[feature]);
  expect(lost).toEqual([LOST[name] ?? []].flat());
  expect(warn).toHaveBeenCalledTimes(lost.length);
});
