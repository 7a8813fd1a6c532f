// RFC 9111, seen from outside: which requests reach the server, and what the application gets.
import { describe, expect, it } from "vitest";
import { parseHttpDate } from "../../src/http/dates.js";
import { createPushCache } from "../../src/push/index.js";
import { clientOf, promise, read, serve, visit } from "./support.js";

const control = (value, rest) => ({ "cache-control": value, ...rest });
const inSeconds = (seconds) => new Date(Date.now() + 1000 * seconds).toUTCString();
const FRESH = control("max-age=1000");

/** /a has been pushed with these fields, and used once. `answer` gives the head for each request that follows. */
async function holding(pushed, answer = () => ({ ":status": 304 })) {
  const { origin, requests } = await serve(async (stream, headers) => {
    if (headers[":path"] === "/") {
      const push = await promise(stream, { ":path": "/a" });
      push.respond({ etag: '"1"', ...pushed });
      push.end("pushed");
      return stream.end("page");
    }
    stream.respond(answer(headers));
    if (!stream.writableEnded) stream.end("fetched");
  });
  const cache = createPushCache();
  const client = clientOf(origin, { cache });
  await visit(client);
  const get = (headers, options) => read(client.request("/a", { headers, ...options }));
  await get();
  requests.length = 0;
  return { client, cache, requests, get };
}

describe("a stored response", () => {
  it.each([
    [control("MAX-AGE=1000"), {}],
    [control('max-age="1000"'), {}],
    [control("max-age=1000, must-revalidate"), {}],
    [control('x="no-cache, max-age=0", max-age=1000'), {}],
    [control("max-age=1000, max-age=0, s-maxage=0"), {}],
    [control("max-age=99999999999999999999"), {}],
    [control("max-age=1000", { expires: "0", age: "900" }), {}],
    [control("max-age=1000", { ":status": 500 }), {}],
    [{ expires: inSeconds(1000) }, {}],
    [{ "last-modified": inSeconds(-1e5) }, {}],
    [control("max-age=0"), control("Max-Stale")],
    [control("max-age=10", { age: "50" }), control("max-stale=500")],
    [FRESH, control("min-fresh=100, max-age=500")],
    [FRESH, control("max-age=500", { pragma: "no-cache" })],
    [FRESH, control("only-if-cached")],
  ])("with %j answers %j by itself", async (pushed, asked) => {
    const { get, requests } = await holding(pushed);
    expect(await get(asked)).toMatchObject({ body: "pushed", fromCache: true });
    expect(requests).toEqual([]);
  });

  it.each([
    [control("No-Cache, max-age=1000"), {}],
    [control('no-cache="set-cookie", max-age=1000'), {}],
    [control("no-cache"), control("max-stale")],
    [control("max-age=0, Must-Revalidate"), control("max-stale")],
    [control("max-age=10", { age: "50" }), control("max-stale=20")],
    [control("max-age=1000", { age: "1000" }), {}],
    [control("max-age=1000", { date: inSeconds(-2000) }), {}],
    [control("max-age=1000x"), {}],
    [control("max-age=-1", { expires: inSeconds(1000) }), {}],
    [control("s-maxage=1000, immutable"), {}],
    [{ expires: "3000", "last-modified": inSeconds(-1e5) }, {}],
    [FRESH, control("NO-CACHE")],
    [FRESH, control("max-age=0")],
    [FRESH, control("min-fresh=2000")],
    [FRESH, { pragma: "No-Cache" }],
  ])("with %j is validated for %j", async (pushed, asked) => {
    const { get, requests } = await holding(pushed);
    expect(await get(asked)).toMatchObject({ status: 200, body: "pushed" });
    expect(requests).toMatchObject([{ "if-none-match": '"1"' }]);
  });

  it.each([
    control("No-Store"),
    { ":status": 206, "content-range": "bytes 0-5/9", ...FRESH },
    { ":status": 302 },
    { ":status": 299, ...control("must-understand, max-age=1000") },
  ])("with %j is not kept", async (pushed) => {
    expect((await holding(pushed, () => ({}))).cache.size).toBe(0);
  });

  it("keeps its Date, and tells its Age", async () => {
    const date = inSeconds(-500);
    const { headers } = await (await holding({ ...FRESH, date, "proxy-authenticate": "Basic" })).get();
    expect([headers.date, headers["proxy-authenticate"]]).toEqual([date, undefined]);
    expect(Number(headers.age)).toBeGreaterThanOrEqual(500);
  });

  it("gives 504 to only-if-cached once it is stale", async () => {
    const { get, requests } = await holding(control("max-age=0"));
    expect(await get(control("only-if-cached"))).toMatchObject({ status: 504, body: "" });
    expect(requests).toEqual([]);
  });
});

describe("a 304", () => {
  it("adds and replaces fields, except the length, and restarts the age", async () => {
    const { get, requests, cache } = await holding(
      { "x-old": "1", "x-kept": "1", age: "5000", "content-length": 6 },
      () => ({ ":status": 304, ...FRESH, "x-old": "2", "x-new": "2".repeat(500), "content-length": 0 }),
    );
    const before = cache.bytes;
    const headers = {
      ":status": 200,
      "x-old": "2",
      "x-kept": "1",
      "x-new": "2".repeat(500),
      "content-length": "6",
    };
    for (const _ of [1, 2]) expect(await get()).toMatchObject({ status: 200, headers, body: "pushed" });
    expect(requests).toHaveLength(1);
    expect(cache.bytes).toBeGreaterThan(before + 500);
  });

  it("with no-store answers its request, and ends the storing", async () => {
    const { get, cache } = await holding({}, () => ({ ":status": 304, ...control("no-store") }));
    expect([(await get()).body, cache.size]).toEqual(["pushed", 0]);
  });

  it("for another version validates nothing, and the body is fetched", async () => {
    const { get, cache } = await holding({}, (asked) => ({
      ":status": asked["if-none-match"] ? 304 : 200,
      etag: '"2"',
    }));
    expect(await get()).toMatchObject({ status: 200, body: "fetched", fromCache: false });
    expect(cache.size).toBe(0);
  });

  it("that adds Vary ties the response to the request that got it", async () => {
    const { get, requests } = await holding({}, () => ({ ":status": 304, ...FRESH, vary: "x-a" }));
    for (const _ of [1, 2]) await get({ "x-a": "1" });
    expect(requests).toHaveLength(1);
    expect((await get()).fromCache).toBe(false);
  });
});

describe("a fresh response", () => {
  it.each([
    ["POST", "/other", { ":status": 201, location: "/a" }, 0],
    ["PUT", "/dir/other", { "content-location": "../a" }, 0],
    ["POST", "/other", { ":status": 201, location: "http://elsewhere.invalid/a" }, 1],
    ["POST", "/other", { ":status": 400, location: "/a" }, 1],
    ["HEAD", "/a", { etag: '"2"' }, 0],
    ["HEAD", "/a", { ":status": 404 }, 0],
    ["HEAD", "/a", { etag: '"1"' }, 1],
    ["HEAD", "/a", { ":status": 503 }, 1],
  ])("after %s %s gets %j leaves %i in the cache", async (method, path, answer, size) => {
    const { client, cache } = await holding(FRESH, () => answer);
    await read(client.request(path, { method }));
    expect(cache.size).toBe(size);
  });

  it("goes when a request that bypassed the cache shows that it changed", async () => {
    const ranged = await holding(FRESH, () => ({ ":status": 206, etag: '"2"' }));
    await ranged.get({ range: "bytes=0-6" });
    const deleted = await holding(FRESH, () => ({}));
    await deleted.get({}, { method: "DELETE", cache: false });
    expect([ranged.cache.size, deleted.cache.size]).toEqual([0, 0]);
  });
});

it("reads the three forms of an HTTP date, and nothing else", () => {
  const forms = [
    "Sun, 06 Nov 1994 08:49:37 GMT",
    "Sunday, 06-Nov-94 08:49:37 GMT",
    "Sun Nov  6 08:49:37 1994",
  ];
  expect(forms.map((form) => parseHttpDate(form))).toEqual([784111777000, 784111777000, 784111777000]);
  const others = [
    "0",
    "1994-11-06",
    "Sun, 31 Nov 1994 08:49:37 GMT",
    "Sun, 06 Nov 1994 08:49:37 PST",
    `${forms[0]}, ${forms[0]}`,
  ];
  for (const text of others) expect(parseHttpDate(text), text).toBeNaN();
});
