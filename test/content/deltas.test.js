import { mkdirSync, readdirSync, utimesSync, writeFileSync } from "node:fs";
import http from "node:http";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import express from "express";
import { withCompression } from "hopzip/fetch";
import { compression } from "hopzip/node";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { folderStore } from "../../src/content/dictionaries/folder-store.js";
import { NATIVE_ZSTD } from "../support/native-zstd.js";
import { describeWith } from "../support/needs.js";
import {
  ADAPTERS,
  BROWSER,
  collectReports,
  emptyFolder,
  eventually,
  expectSame,
  holding,
  piecesOf,
  script,
  sha256,
  visit,
} from "./support.js";

const [OLD_PATH, NEW_PATH] = ["/assets/app-D8b4DHJx.js", "/assets/app-Ck3v9XbQ.js"];
const PUBLIC = {
  "content-type": "text/javascript; charset=utf-8",
  "cache-control": "public, max-age=3600, s-maxage=60",
};

const siteOf = (bytes, more) => () => ({
  headers: { ...PUBLIC, etag: `"${sha256(bytes).slice(0, 9)}"`, "content-length": bytes.length, ...more },
  body: piecesOf(bytes, 65_536),
});

function mapStore() {
  const map = new Map();
  return { map, get: async (key) => map.get(key), put: async (key, bytes) => void map.set(key, bytes) };
}

/** The layout of docs/deltas.md, which every later release must read. */
function storeWith(bytes, scope = "shop.test /assets/app-*.js") {
  const store = mapStore();
  store.map
    .set(`v1-${sha256(bytes)}`, bytes)
    .set(`v1-${sha256(bytes)}-${sha256(scope).slice(0, 32)}`, Buffer.from(scope));
  return store;
}

const getDelta = (get, old, headers, path = NEW_PATH) =>
  eventually(async () => {
    const answer = await get(path, { ...holding(old), ...headers }, old);
    expect(answer.coding).toBe("dcz");
    return answer;
  });

function collectWarnings() {
  const spy = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return spy.mock.calls;
}

describeWith([NATIVE_ZSTD], "deltas", () => {
  describe.each(Object.entries(ADAPTERS))("under %s", (_, serverFor) => {
    it.each([600, 8000])("send what changed in a script of %i lines, after a restart", async (lines) => {
      const [old, next] = [script(1, lines), script(2, lines)];
      const deltas = join(emptyFolder(), "not/there/yet");
      const first = await (await visit(serverFor(siteOf(old), { deltas }))).get(OLD_PATH, BROWSER);
      expect(first.headers).toMatchObject({
        "use-as-dictionary": 'match="/assets/app-*.js"',
        vary: "Accept-Encoding, Available-Dictionary",
        "cache-control": PUBLIC["cache-control"],
      });
      await eventually(() => expect(readdirSync(deltas).sort()).toEqual([...storeWith(old).map.keys()]));

      const { get } = await visit(
        serverFor(siteOf(next, { "cdn-cache-control": "max-age=9" }), { deltas, cache: false }),
      );
      const { body, wire, headers } = await getDelta(get, old);
      expectSame(body, next);
      expect(wire.length).toBeLessThan(200);
      expect(headers).toMatchObject({
        "cache-control": "private, max-age=3600",
        "use-as-dictionary": 'match="/assets/app-*.js"',
      });
      expect([headers.etag.endsWith('-hopzip-dcz"'), headers["cdn-cache-control"]]).toEqual([
        true,
        undefined,
      ]);
      expect((await get(NEW_PATH, BROWSER)).coding).toBe("br");
    });

    it("serve a file that comes in small pieces, and states no length", async () => {
      const deltas = mapStore();
      const serve = (bytes) => {
        async function* body() {
          for (const piece of piecesOf(bytes, 5000)) yield await setImmediate(piece);
        }
        return visit(serverFor(() => ({ headers: PUBLIC, body: body() }), { deltas }));
      };
      const [old, next] = [script(1, 3000), script(2, 3000)];
      await (await serve(old)).get(OLD_PATH, BROWSER);
      const { get } = await serve(next);
      await eventually(async () => {
        const { body, wire } = await get(NEW_PATH, holding(old), old);
        expectSame(body, next);
        expect(wire.length).toBeLessThan(200);
      });
    });

    it("give the right body when a file changes under its tag", async () => {
      const old = script(1, 8000);
      let bytes = script(2, 8000);
      const { get } = await visit(
        serverFor(() => siteOf(bytes, { etag: '"same"' })(), { deltas: storeWith(old) }),
      );
      await getDelta(get, old);
      bytes = Buffer.from(bytes).fill("#", 200_000, 200_001);
      expectSame((await get(NEW_PATH, holding(old), old)).body, bytes);
      await eventually(async () => expect((await getDelta(get, old)).wire.length).toBeLessThan(200));
    });
  });

  const [OLD, NEW] = [script(1), script(2)];
  const serve = (deltas, more) => visit(ADAPTERS["compression()"](siteOf(NEW, more), { deltas }));
  const CROSS_SITE = { "sec-fetch-site": "cross-site", "sec-fetch-mode": "cors", origin: "https://a.test" };

  it.each([
    ["unknown-dictionary", "another host", { host: "other.test" }],
    ["unknown-dictionary", "another file", {}, "/assets/admin-Ck3v9XbQ.js"],
    ["unknown-dictionary", "a hash that is nobody's", holding(script(3))],
    ["no-dictionary", "no dcz", BROWSER],
    ["no-dictionary", "a malformed hash", { "available-dictionary": ":../../etc:" }],
    ["cross-origin", "a script tag on another site", { ...CROSS_SITE, "sec-fetch-mode": "no-cors" }],
    ["cross-origin", "an origin that is not allowed", { ...CROSS_SITE, origin: "https://b.test" }],
    ["no-pattern", "a chunk without a name", {}, "/assets/chunk-5INURTSO.js"],
  ])("say %s for %s", async (noDelta, _, headers, path = NEW_PATH) => {
    const reports = collectReports();
    const { get } = await serve(storeWith(OLD), { "access-control-allow-origin": "https://a.test" });
    await getDelta(get, OLD, CROSS_SITE);
    await eventually(async () => {
      expect((await get(path, { ...holding(OLD), ...headers })).coding).toBe("br");
      expect(reports.at(-1)).toMatchObject({ codings: ["br"], noDelta });
    });
  });

  it("go to a client that takes nothing else, but never as a range", async () => {
    const { get } = await serve(storeWith(OLD));
    await getDelta(get, OLD);
    expect((await get(NEW_PATH, { ...holding(OLD), "accept-encoding": "dcz" }, OLD)).coding).toBe("dcz");
    const handler = withCompression(() => new Response(NEW, { status: 206, headers: PUBLIC }), {
      deltas: storeWith(OLD),
    });
    expect(
      (await handler(new Request(`http://shop.test${NEW_PATH}`, { headers: holding(OLD) }))).headers.has(
        "content-encoding",
      ),
    ).toBe(false);
  });

  it.each([
    ["not-public", { "cache-control": "max-age=3600" }],
    ["not-public", { "cache-control": "public, private, max-age=3600" }],
    ["not-public", { "set-cookie": "a=b" }],
    ["not-public", { vary: "Cookie" }],
    ["no-lifetime", { "cache-control": "public, max-age=0" }],
    ["no-lifetime", { "cache-control": "public, no-cache, max-age=9" }],
    ["no-lifetime", { "cache-control": "public, no-store, max-age=9" }],
    ["media-type", { "content-type": "application/json" }],
  ])("say %s for %j, and neither offer nor store it", async (noDelta, more) => {
    const reports = collectReports();
    const store = mapStore();
    const { get } = await visit(
      ADAPTERS["compression()"]((path) => (path === OLD_PATH ? siteOf(OLD)() : siteOf(NEW, more)()), {
        deltas: store,
      }),
    );
    expect((await get(NEW_PATH, holding(OLD))).headers["use-as-dictionary"]).toBeUndefined();
    expect(reports.at(-1).noDelta).toBe(noDelta);
    // Files are saved in turn, so the first would be there by now.
    await get(OLD_PATH, BROWSER);
    await eventually(() => expect([...store.map.keys()]).toEqual([...storeWith(OLD).map.keys()]));
  });

  it("do not store a file to which middleware beneath them adds a cookie", async () => {
    const store = mapStore();
    const session = (_, response, next) => {
      const { writeHead } = response;
      response.writeHead = (...given) => writeHead.apply(response.setHeader("set-cookie", "a=b"), given);
      next();
    };
    const send = (bytes) => (_, response) => response.set(PUBLIC).end(bytes);
    const middleware = compression({ deltas: store });
    const app = express().get(NEW_PATH, session, middleware, send(NEW)).get(OLD_PATH, middleware, send(OLD));
    const { get } = await visit(http.createServer(app));
    for (const path of [NEW_PATH, OLD_PATH]) await get(path, BROWSER);
    await eventually(() => expect([...store.map.keys()]).toEqual([...storeWith(OLD).map.keys()]));
  });

  it("keep a delta private in its 304", async () => {
    const notModified = () => new Response(null, { status: 304, headers: { ...PUBLIC, etag: '"v1"' } });
    const request = new Request(`http://a${NEW_PATH}`, { headers: { "if-none-match": 'W/"v1-hopzip-dcz"' } });
    const { headers } = await withCompression(notModified, { deltas: mapStore() })(request);
    expect(headers.get("cache-control")).toBe("private, max-age=3600");
  });

  it("are made once, however many clients ask at once", async () => {
    const store = storeWith(OLD);
    const reads = vi.spyOn(store, "get");
    const { get } = await serve(store);
    await Promise.all(Array.from({ length: 20 }, (_, n) => getDelta(get, OLD, {}, `${NEW_PATH}?${n}`)));
    expect(reads.mock.calls.filter(([key]) => key === `v1-${sha256(OLD)}`)).toHaveLength(1);
  });

  it("never save one host's file for another that has the same path, length and tag", async () => {
    const ours = script(1, 8000);
    const theirs = Buffer.from(ours).fill("#", 200_000, 200_001);
    const store = mapStore();
    let bytes;
    const { get } = await visit(
      ADAPTERS["compression()"](() => siteOf(bytes, { etag: '"same"' })(), { deltas: store }),
    );
    const keys = [];
    for (const [host, own] of [
      ["a.test", ours],
      ["b.test", theirs],
    ]) {
      bytes = own;
      await get(NEW_PATH, { ...BROWSER, host });
      keys.push(...storeWith(own, `${host} /assets/app-*.js`).map.keys());
      await eventually(() => expect([...store.map.keys()]).toEqual(keys));
    }
  });

  it("let made-up hosts write one copy of a file, and a bounded number of records", async () => {
    const store = mapStore();
    const { get } = await visit(
      ADAPTERS["compression()"]((path) => siteOf(path === OLD_PATH ? OLD : NEW)(), { deltas: store }),
    );
    for (let host = 0; host < 100; host++) await get(NEW_PATH, { ...BROWSER, host: `h${host}.test` });
    await get(OLD_PATH, BROWSER);
    await eventually(() => expect(store.map.has(`v1-${sha256(OLD)}`)).toBe(true));
    expect([...store.map.keys()].filter((key) => key.includes(sha256(NEW)))).toHaveLength(1 + 64);
  });

  it.each([
    ["is damaged", () => Object.assign(storeWith(OLD), { get: async () => Buffer.from("rot") })],
    ["throws", () => ({ get: () => Promise.reject(new Error("down")), put() {} })],
    ["is full", () => ({ get() {}, put: () => Promise.reject(new Error("ENOSPC")) })],
    ["gives text", () => ({ get: () => "text", put() {} })],
    ["cannot be made", () => join(process.execPath, "folder")],
  ])("cost only the delta, and one warning, when the store %s", async (_, deltas) => {
    const [warnings, reports] = [collectWarnings(), collectReports()];
    const { get } = await serve(deltas());
    for (const host of ["a.test", "b.test"]) {
      await eventually(async () => {
        expectSame((await get(NEW_PATH, { ...holding(OLD), host })).body, NEW);
        expect([reports.at(-1).noDelta, warnings.length]).toEqual(["unknown-dictionary", 1]);
      });
    }
    expect(warnings[0][1]).toEqual({ code: "HOPZIP_DELTA_STORE" });
  });

  it("mend a damaged file when they serve it again", async () => {
    collectWarnings();
    const store = storeWith(NEW);
    store.map.set(`v1-${sha256(NEW)}`, OLD);
    await (await serve(store)).get(NEW_PATH, BROWSER);
    await eventually(() => expectSame(store.map.get(`v1-${sha256(NEW)}`), NEW));
  });
});

it("bounds the folder, drops what has gone unused longest, and leaves other files alone", async () => {
  const folder = emptyFolder();
  const file = new Uint8Array(2 ** 20 + 1);
  const [a, b, c, d] = [..."abcd"].map((digit) => `v1-${digit.repeat(64)}`);
  writeFileSync(join(folder, "mine"), file);
  mkdirSync(join(folder, "v1-mine"));
  const [one, other] = [folderStore(folder, 4.5 * 2 ** 20), folderStore(folder, 4.5 * 2 ** 20)];
  await Promise.all([one.put(a, file), other.put(a, file)]);
  for (const key of [b, c]) await one.put(key, file);
  for (const [age, key] of [a, b, c].entries()) utimesSync(join(folder, key), age + 1, age + 1);
  expect(await other.get(a)).toHaveLength(file.length);
  await other.put(d, file);
  expect(readdirSync(folder).sort()).toEqual(["mine", a, c, d, "v1-mine"]);
});

it.each([true, "", 7, { get() {} }])("refuses %j as deltas", (deltas) => {
  expect(() => withCompression(fetch, { deltas })).toThrow(/^deltas must be a folder's path/);
});
