import { describe, expect, it } from "vitest";
import { createPushCache, pushAssets } from "../../src/push/index.js";
import { asset, clientOf, md5, promise, read, serve, serveSite, visit } from "./support.js";

const lastReport = ({ requests }) => requests.at(-1)["push-assets"];

describe("Push-Assets between our client and server", () => {
  it("promises nothing on a second visit, and exactly one asset after it changes", async () => {
    const site = await serveSite([asset("/a"), asset("/b"), asset("/c")]);
    const cache = createPushCache();
    const again = () => visit(clientOf(site.origin, { cache }));
    await again();
    expect(lastReport(site)).toBe("*");
    await again();
    site.assets[1] = asset("/b", "v2");
    expect(await again()).toEqual({ "/b": "/b v2" });
    await again();
    expect(site.promised).toEqual([["/a", "/b", "/c"], [], ["/b"], []]);
  });

  it("reports both validators under the key of the path without its query", async () => {
    const date = "Sun, 06 Nov 1994 08:49:37 GMT";
    const site = await serveSite([asset("/a?v=1", "v1", { headers: { "last-modified": date } })]);
    const client = clientOf(site.origin);
    await visit(client);
    await visit(client, "/", { noPush: ["/ad.js?x", "tracker"] });
    expect(lastReport(site)).toBe(
      `${md5("/ad.js")}=no-push;${md5("tracker")}=no-push;${md5("/a")}=etag("v1"),last-modified(${date})`,
    );
  });

  it("does not send a renamed asset again, and finds it by its name", async () => {
    const site = await serveSite([asset("/app.1.js", "v1", { name: "app" })]);
    const client = clientOf(site.origin);
    await visit(client);
    site.assets = [{ ...site.assets[0], path: "/app.2.js" }];
    expect(await visit(client)).toEqual({});
    const renamed = await read(client.request("/app.2.js", { assetName: "app" }));
    expect(renamed).toMatchObject({ body: "/app.1.js v1", fromCache: true });
    expect(site.requests).toHaveLength(2);
  });

  it("reports the latest push of a key, whichever was used last", async () => {
    const site = await serveSite([asset("/app.1.js", "v1", { name: "app" })]);
    const client = clientOf(site.origin);
    await visit(client);
    site.assets = [asset("/app.2.js", "v2", { name: "app" })];
    await visit(client);
    await read(client.request("/app.1.js"));
    await visit(client);
    expect(lastReport(site)).toBe(`${md5("app")}=etag("v2")`);
  });

  it("reports an asset only on requests that match", async () => {
    const site = await serveSite([asset("/a", "v1", { match: ["/docs/*", "/help"] })]);
    const client = clientOf(site.origin);
    await visit(client, "/help");
    for (const path of ["/docs/x", "/help?q", "/helper", "/"]) await visit(client, path);
    const held = `${md5("/a")}=etag("v1")`;
    expect(site.requests.map((request) => request["push-assets"])).toEqual(["*", held, held, "*", "*"]);
  });

  it("reports only assets that came with a key", async () => {
    const server = await serve(async (stream) => {
      for (const fields of [{ ":path": "/bare" }, { ":path": "/keyed", "push-asset-key": md5("k") }]) {
        const pushed = await promise(stream, fields);
        pushed.respond({ etag: '"v1"' });
        pushed.end("pushed");
      }
      stream.end("page");
    });
    const client = clientOf(server.origin);
    await visit(client);
    await visit(client);
    expect(lastReport(server)).toBe(`${md5("k")}=etag("v1")`);
  });

  it("keeps the field under its size, and still takes no body twice", async () => {
    const site = await serveSite(Array.from({ length: 150 }, (_, index) => asset(`/${index}`)));
    const client = clientOf(site.origin);
    expect(Object.keys(await visit(client))).toHaveLength(150);
    expect(await visit(client)).toEqual({});
    expect(lastReport(site).length).toBeLessThanOrEqual(4096);
    expect(site.promised[1]).toHaveLength(150 - Math.floor(4097 / `${md5("")}=etag("v1");`.length));
    await visit(client, "/", { maxReportLength: 50 });
    expect(site.promised[2]).toHaveLength(149);
  });
});

describe("the server's word on a reported asset", () => {
  /** The client holds a stale /a, and has used it. */
  async function holdStale(serverOptions) {
    const site = await serveSite([asset("/a")], serverOptions);
    const cache = createPushCache();
    const client = clientOf(site.origin, { cache });
    await visit(client);
    await read(client.request("/a"));
    return { site, cache, client };
  }

  it("saves a request for one that is unchanged", async () => {
    const { site, client } = await holdStale();
    await visit(client);
    expect(await read(client.request("/a"))).toMatchObject({ body: "/a v1", fromCache: true });
    expect(site.requests.map((request) => request[":path"])).toEqual(["/", "/"]);
  });

  it.each([true, false])("is not given once the asset is deleted (used before: %s)", async (isUsed) => {
    const site = await serveSite([asset("/a")]);
    const client = clientOf(site.origin);
    await visit(client);
    if (isUsed) await read(client.request("/a"));
    site.assets = [];
    await visit(client);
    expect(await read(client.request("/a"))).toMatchObject({ body: "page", fromCache: false });
  });

  it.each([
    ["knows nothing of Push-Assets", {}],
    ["is a cache, which repeats another's answer", { age: "0", "push-assets-unchanged": md5("/a") }],
  ])("is not assumed from a server that %s", async (_, fields) => {
    const server = await serve((stream, headers) => {
      if (server.requests.length === 1) pushAssets(stream, headers, [asset("/a")]);
      stream.respond(headers[":path"] === "/a" ? { ":status": 404 } : fields);
      stream.end();
    });
    const client = clientOf(server.origin);
    await visit(client);
    await read(client.request("/a"));
    await visit(client);
    expect((await read(client.request("/a"))).status).toBe(404);
  });

  const PUSH_OFF = { connect: { settings: { enablePush: false } } };

  it.each([
    ["the push was denied", {}, "/", { onPush: () => "deny" }],
    ["the client has push off", PUSH_OFF, "/", {}],
    ["the request has a filter", {}, "/", { headers: { "push-accept": "image/*" } }],
    ["the asset is marked no-push", {}, "/", { noPush: ["/a"] }],
    ["the page is an error", {}, "/missing", {}],
  ])("is not given for a changed one when %s", async (_, clientOptions, path, options) => {
    const { site, cache } = await holdStale();
    site.assets = [asset("/a", "v2", { match: ["/"] })];
    const client = clientOf(site.origin, { cache, ...clientOptions });
    expect(await visit(client, path, options)).toEqual({});
    expect((await read(client.request("/a"))).body).toBe("/a v2");
  });

  it("is not given for a changed one when the server sent hints in place of pushes", async () => {
    const limit = { maxOpenPushes: 1 };
    const { site, client } = await holdStale(limit);
    limit.maxOpenPushes = 0;
    site.assets = [asset("/a", "v2")];
    expect(await visit(client)).toEqual({});
    expect((await read(client.request("/a"))).body).toBe("/a v2");
  });
});
