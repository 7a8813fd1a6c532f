import http from "node:http";
import { PassThrough } from "node:stream";
import express from "express";
import { Decompressor } from "hopzip";
import { withCompression } from "hopzip/fetch";
import { compression } from "hopzip/node";
import { describe, expect, it } from "vitest";
import { NATIVE_ZSTD, nativeDecompress } from "../support/native-zstd.js";
import { describeWith } from "../support/needs.js";
import { decodeAsBrowser } from "./browser.js";
import {
  ADAPTERS,
  BROWSER,
  collectReports,
  eventually,
  expectSame,
  holding,
  script,
  sha256,
  visit,
} from "./support.js";

const siteDictionary = script(1);
const PAGE = script(2);
const URL_PATH = `/_hopzip/dictionary-${sha256(siteDictionary).slice(0, 32)}`;
const HTML = {
  "content-type": "text/html",
  link: "</a.css>; rel=preload",
  "cache-control": "public, max-age=5",
};
const HOLDING = holding(siteDictionary);

describeWith([NATIVE_ZSTD], "a site dictionary", () => {
  describe.each(Object.entries(ADAPTERS))("under %s", (_, serverFor) => {
    it("is linked from pages, served, and used for those who hold it", async () => {
      const seen = [];
      const site = (path) => ({ headers: seen.push(path) && HTML, body: PAGE });
      const { get } = await visit(serverFor(site, { siteDictionary }));
      expect((await get("/", BROWSER)).headers).toMatchObject({
        link: `</a.css>; rel=preload, <${URL_PATH}>; rel="compression-dictionary"`,
        "content-encoding": "br",
        vary: "Accept-Encoding, Available-Dictionary",
      });
      for (const accept of [BROWSER, {}]) {
        const { body, headers } = await get(URL_PATH, accept);
        expectSame(body, siteDictionary);
        expect(headers["use-as-dictionary"]).toMatch(/^match="\/\*"/);
      }
      expect(seen).toEqual(["/"]);

      const { body, wire, coding, headers } = await get("/", HOLDING, siteDictionary);
      expectSame(body, PAGE);
      expect([coding, headers["cache-control"], wire.length < 100]).toEqual([
        "dcz",
        "private, max-age=5",
        true,
      ]);
    });

    it("keeps a stream live", async () => {
      const body = new PassThrough();
      const { open } = await visit(
        serverFor(() => ({ headers: { "content-type": "text/event-stream" }, body }), { siteDictionary }),
      );
      body.write(PAGE.subarray(0, 2000));
      const { headers, stream } = await open("/", HOLDING);
      const pieces = [];
      stream.on("data", (piece) => pieces.push(piece));
      await eventually(() => {
        const early = new Decompressor({ format: "zstd", dictionary: siteDictionary }).write(
          Buffer.concat(pieces),
        );
        expectSame(Buffer.concat([...early]), PAGE.subarray(0, 2000));
      });
      body.end(PAGE.subarray(2000));
      await eventually(() =>
        expectSame(decodeAsBrowser(headers["content-encoding"], Buffer.concat(pieces), siteDictionary), PAGE),
      );
      expect(headers["content-encoding"]).toBe("dcz");
    });
  });

  it("is not used across origins, against the rule on BREACH, or for another hash", async () => {
    const reports = collectReports();
    const { get } = await visit(
      ADAPTERS["compression()"](() => ({ headers: { "content-type": "application/json" }, body: PAGE }), {
        siteDictionary,
      }),
    );
    const cross = { ...HOLDING, "sec-fetch-site": "cross-site" };
    for (const [headers, report] of [
      [
        { ...cross, "sec-fetch-mode": "cors", origin: "https://a.test" },
        { codings: ["br"], noDelta: "cross-origin" },
      ],
      [
        { ...cross, "sec-fetch-mode": "navigate", cookie: "a=b" },
        { codings: [], reason: "credentials" },
      ],
      [holding(PAGE), { codings: ["br"], noDelta: "unknown-dictionary" }],
      [BROWSER, { codings: ["br"], noDelta: "no-dictionary" }],
    ]) {
      const answer = await get("/", headers);
      expect([answer.coding, answer.headers.link]).toEqual([report.codings[0], undefined]);
      expect(reports.at(-1)).toMatchObject(report);
    }
  });

  it("lives under the path that the middleware is mounted at", async () => {
    const app = express().use("/shop", compression({ siteDictionary }), (_, response) =>
      response.type("html").send(PAGE),
    );
    const { get } = await visit(http.createServer(app));
    expect((await get("/shop/cart", BROWSER)).headers.link).toContain(`</shop${URL_PATH}>`);
    expect((await get(`/shop${URL_PATH}`, BROWSER)).headers["use-as-dictionary"]).toMatch(
      /^match="\/shop\/\*"/,
    );
  });

  it("is raw, even if it starts as a trained dictionary does", async () => {
    const magic = Buffer.concat([Buffer.from("37a430ec", "hex"), siteDictionary]);
    const handler = withCompression(() => new Response(PAGE), { siteDictionary: magic });
    const wire = Buffer.from(
      await (await handler(new Request("http://a/", { headers: holding(magic) }))).arrayBuffer(),
    );
    // The page refers to nothing in the first four bytes, so native zstd can be given others, and take all as raw.
    expectSame(
      nativeDecompress(wire.subarray(40), {
        dictionary: Buffer.concat([Buffer.from("none"), siteDictionary]),
      }),
      PAGE,
    );
  });
});

it.each([
  ["a path", "site.dict"],
  ["nothing", new Uint8Array(0)],
  ["too much", new Uint8Array(2 ** 20 + 1)],
])("refuses %s as a site dictionary", (_, given) => {
  expect(() => withCompression(fetch, { siteDictionary: given })).toThrow(
    /^siteDictionary must be a dictionary's bytes/,
  );
});
