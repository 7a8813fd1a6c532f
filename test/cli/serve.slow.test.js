import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readlinkSync, symlinkSync, truncateSync, utimesSync, writeFileSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import net from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { linkOf } from "../../src/node.js";
import { clientOf, read, visit } from "../push/support.js";
import { describeWith } from "../support/needs.js";
import { certificateFiles, cleanUp, folderWith, run, startServe } from "./support.js";

afterAll(cleanUp);

const TEXT = "0123456789".repeat(1000);
const DATE = "Sun, 06 Nov 1994 08:49:37 GMT";
const [EARLIER, LATER] = ["36", "38"].map((second) => DATE.replace("37", second));
const LARGE = 64 << 20;
let site, origin, running;

beforeAll(async () => {
  const top = folderWith({
    "secret.txt": "secret",
    ".site-other/secret.txt": "secret",
    ".site/index.html": "home",
    ".site/a.txt": TEXT,
    ".site/dated.txt": "0123456789",
    ".site/empty.txt": "",
    ".site/a b%é#.txt": "odd",
    ".site/.env": "secret",
    ".site/.git/config": "secret",
    ".site/docs/index.html": "docs",
    ".site/docs/app.js": "js",
    ".site/app.css": "css",
    ".site/linked/keep": "",
    ".site/large.bin": "",
  });
  site = join(top, ".site");
  truncateSync(join(site, "large.bin"), LARGE);
  utimesSync(join(site, "dated.txt"), new Date(DATE), new Date(Date.parse(DATE) + 500));
  const links = {
    "out.txt": "../secret.txt",
    up: "..",
    sibling: "../.site-other",
    "env.txt": ".env",
    "linked/index.html": "../../secret.txt",
    loop: "loop",
    "inside.css": "a.txt",
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(site, name));
  execFileSync("mkfifo", [join(site, "pipe")]);
  ({ origin, running } = await startServe(
    site,
    "--push",
    "app.css",
    "--push",
    "/docs/app.js=/docs/*;/other",
  ));
});

function sessionTo(url, options) {
  const session = http2.connect(url, options);
  onTestFinished(() => session.destroy());
  return session;
}

const STOCK_CLIENTS = {
  "HTTP/1.1": async (path, headers = {}, method = "GET") => {
    const [response] = await once(
      http.request(origin, { path, method, headers, agent: false }).end(),
      "response",
    );
    return { status: response.statusCode, headers: response.headers, body: response };
  },
  "HTTP/2": async (path, headers = {}, method = "GET") => {
    const session = sessionTo(origin, { settings: { enablePush: false } });
    const stream = session.request({ ":path": path, ":method": method, ...headers }, { endStream: true });
    const [fields] = await once(stream, "response");
    return { status: fields[":status"], headers: fields, body: stream };
  },
};

describe.each(Object.entries(STOCK_CLIENTS))("hopzip serve over %s", (_, open) => {
  const ask = (...args) => read({ response: open(...args) });

  it.each([
    ["/a.txt?query", TEXT, "text/plain"],
    ["/empty.txt", "", "text/plain"],
    ["/", "home", "text/html"],
    ["/docs/", "docs", "text/html"],
    ["/a%20b%25%C3%A9%23.txt", "odd", "text/plain"],
    ["/inside.css", TEXT, "text/css"],
  ])("serves %s", async (path, body, type) => {
    const headers = { "content-type": `${type}; charset=utf-8`, "content-length": String(body.length) };
    expect(await ask(path)).toMatchObject({ status: 200, headers, body });
    expect(await ask(path, {}, "HEAD")).toMatchObject({ status: 200, headers, body: "" });
  });

  it("answers ranges and conditions by a strong ETag", async () => {
    const { etag } = (await ask("/a.txt")).headers;
    expect(etag).toMatch(/^"[^"]+"$/);
    expect(await ask("/a.txt", { range: "bytes=2-5", "if-range": etag })).toMatchObject({
      status: 206,
      headers: { etag, "content-range": "bytes 2-5/10000" },
      body: "2345",
    });
    expect(await ask("/a.txt", { range: "bytes=2-5", "if-range": '"old"' })).toMatchObject({
      status: 200,
      body: TEXT,
    });
    expect(await ask("/a.txt", { range: "bytes=10000-" })).toMatchObject({
      status: 416,
      headers: { "content-range": "bytes */10000" },
    });
    expect((await ask("/a.txt", { "if-none-match": etag })).status).toBe(304);
    expect((await ask("/a.txt", { "if-match": '"old"' })).status).toBe(412);
  });

  it.each([
    [{ range: "bytes=-65536" }, 206, "0123456789"],
    [{ range: "BYTES=-3" }, 206, "789"],
    [{ range: "bytes=8-99999999999999999999999" }, 206, "89"],
    [{ range: "bytes=50-60, ,4-5,2-4" }, 206, "2345"],
    [{ range: "bytes=-0" }, 416],
    [{ range: "bytes=5-2" }, 200],
    [{ range: "bytes=1-2x" }, 200],
    [{ range: "lines=1-2" }, 200],
    [{ range: "bytes=1-2", "if-range": DATE }, 206, "12"],
    [{ range: "bytes=1-2", "if-range": LATER }, 200],
    [{ range: "bytes=1-2", "if-range": "W/TAG" }, 200],
    [{ range: "bytes=50-", "if-range": '"old"' }, 200],
    [{ range: "bytes=50-", "if-none-match": "TAG" }, 304],
    [{ "if-none-match": '"a,b", W/TAG', "cache-control": "no-cache" }, 304],
    [{ "if-none-match": "*" }, 304],
    [{ "if-none-match": "TAG", "if-modified-since": EARLIER }, 304],
    [{ "if-none-match": '"old"', "if-modified-since": LATER }, 200],
    [{ "if-modified-since": DATE }, 304],
    [{ "if-modified-since": "Sun Nov  6 08:49:37 1994" }, 304],
    [{ "if-modified-since": EARLIER }, 200],
    [{ "if-modified-since": "3000" }, 200],
    [{ "if-match": "W/TAG" }, 412],
    [{ "if-match": '"old"', "if-none-match": "TAG" }, 412],
    [{ "if-match": '"old", TAG', "if-unmodified-since": EARLIER }, 200],
    [{ "if-unmodified-since": EARLIER }, 412],
    [{ "if-unmodified-since": DATE }, 200],
    [{ "if-unmodified-since": "1" }, 200],
  ])("answers %j with %i", async (fields, status, body = { 200: "0123456789", 304: "" }[status]) => {
    const { etag } = (await ask("/dated.txt")).headers;
    const headers = Object.fromEntries(
      Object.entries(fields).map(([name, value]) => [name, value.replace("TAG", etag)]),
    );
    expect(await ask("/dated.txt", headers)).toMatchObject({
      status,
      ...(status < 400 && { headers: { etag }, body }),
    });
  });

  it("sends several ranges as parts, in the order asked", async () => {
    const { status, headers, body } = await ask("/dated.txt", { range: "bytes=-2,0-0" });
    const [, boundary] = /^multipart\/byteranges; boundary=(\w+)$/.exec(headers["content-type"]);
    const part = (range, bytes) =>
      `--${boundary}\r\nContent-Type: text/plain; charset=utf-8\r\nContent-Range: bytes ${range}/10\r\n\r\n${bytes}\r\n`;
    expect([status, body]).toEqual([206, `${part("8-9", "89")}${part("0-0", "0")}--${boundary}--\r\n`]);
  });

  it("ignores a range on HEAD, a suffix of nothing, and conditions on what is absent", async () => {
    expect((await ask("/dated.txt", { range: "bytes=1-2" }, "HEAD")).status).toBe(200);
    expect((await ask("/empty.txt", { range: "bytes=-5" })).status).toBe(200);
    expect((await ask("/empty.txt", { range: "bytes=0-" })).status).toBe(416);
    expect((await ask("/none", { "if-match": "*" })).status).toBe(404);
  });

  it("never dates a file in the future", async () => {
    writeFileSync(join(site, "future.txt"), "");
    utimesSync(join(site, "future.txt"), 4e9, 4e9);
    expect(Date.parse((await ask("/future.txt")).headers["last-modified"])).toBeLessThanOrEqual(Date.now());
  });

  it("changes the ETag for an edit that keeps the size and the date", async () => {
    const tagAfterWriting = async (content) => {
      writeFileSync(join(site, "edited.txt"), content);
      utimesSync(join(site, "edited.txt"), 1e9, 1e9);
      return (await ask("/edited.txt")).headers.etag;
    };
    const first = await tagAfterWriting("one");
    // A file's clock moves in ticks of some milliseconds.
    await expect.poll(() => tagAfterWriting("two"), { timeout: 30_000 }).not.toBe(first);
  });

  it("serves nothing outside the folder, hidden, or other than a file", async () => {
    const outside = [
      "/../secret.txt",
      "/%2e%2e/secret.txt",
      "/docs/..%2f..%2fsecret.txt",
      "/..%5csecret.txt",
    ];
    const linked = [
      "/out.txt",
      "/up",
      "/up/secret.txt",
      "/sibling/secret.txt",
      "/linked/",
      "/env.txt",
      "/loop",
    ];
    const other = ["/.env", "/%2eenv", "/.git/config", "/pipe", "/a.txt/", "/none", `/${"x".repeat(5000)}`];
    for (const path of [...outside, ...linked, ...other]) {
      expect(await ask(path), path).toMatchObject({ status: 404, body: "404 Not Found\n" });
    }
  });

  it("refuses malformed paths and other methods", async () => {
    for (const path of ["/%", "/a.txt%00"]) expect((await ask(path)).status).toBe(400);
    expect(await ask("/a.txt", {}, "DELETE")).toMatchObject({ status: 405, headers: { allow: "GET, HEAD" } });
  });

  it("redirects a folder to its slash, on this host", async () => {
    expect(await ask("//docs?x=1")).toMatchObject({ status: 301, headers: { location: "./docs/?x=1" } });
  });

  it("breaks off when a file shrinks under it", async () => {
    const path = join(site, "shrinks.bin");
    writeFileSync(path, "");
    truncateSync(path, LARGE);
    const { body } = await open("/shrinks.bin");
    truncateSync(path, 1000);
    await expect(text(body)).rejects.toThrow();
  });
});

/** What a server has open of the site, or else of whatever starts with `prefix`. */
function openFiles({ child }, prefix = site) {
  const descriptors = `/proc/${child.pid}/fd`;
  return readdirSync(descriptors).filter((fd) => readlinkSync(join(descriptors, fd)).startsWith(prefix));
}

describeWith(["curl"], "hopzip serve --content-encoding", () => {
  let url;
  beforeAll(async () => {
    url = (await startServe(site, "--content-encoding")).origin;
  });

  it.each(["--http1.1", "--http2-prior-knowledge"])(
    "compresses for curl %s, with true conditions",
    async (version) => {
      const curl = async (...args) =>
        (await run("curl", ["-sSi", "--noproxy", "*", "--compressed", version, ...args, `${url}/a.txt`]))
          .stdout;
      const whole = await curl();
      expect(whole).toMatch(/^content-encoding: br\r$/im);
      expect(whole).toMatch(/^vary: accept-encoding\r$/im);
      expect(whole.split("\r\n\r\n")[1]).toBe(TEXT);
      const [, tag] = /^etag: (W\/.*)\r$/im.exec(whole);
      const unchanged = await curl("-H", `if-none-match: ${tag}`);
      expect(unchanged).toMatch(/^HTTP\S+ 304/);
      expect(unchanged).toContain(tag);
      expect(await curl("-r", "1-3")).toMatch(/^HTTP\S+ 206.*\r\n123$/s);
      expect(await curl("-r", "1-3", "-H", `if-range: ${tag}`)).toMatch(/^HTTP\S+ 200/);
    },
  );

  it("gives a hopzip client the hop alone", async () => {
    const client = clientOf(url);
    const { headers, body } = await read(
      client.request("/a.txt", { headers: { "accept-encoding": "gzip" } }),
    );
    expect([headers["content-encoding"], body]).toEqual([undefined, TEXT]);
    expect(linkOf(client.session).received.codings).toEqual(["zstd"]);
  });
});

it("two replicas of a folder give the same strong ETag", async () => {
  const replica = await startServe(folderWith({ "dated.txt": "0123456789" }));
  const tagAt = async (url) => (await fetch(`${url}/dated.txt`, { method: "HEAD" })).headers.get("etag");
  expect(await tagAt(replica.origin)).toMatch(/^"[^"]+"$/);
  expect(await tagAt(replica.origin)).toBe(await tagAt(origin));
});

describeWith(["/proc/self/fd"], "hopzip serve --send-timeout", () => {
  const start = () => startServe(site, "--send-timeout", "500ms", "--push", "large.bin");
  const eventually = (look) => expect.poll(look, { timeout: 30_000 });

  it.each(["/large.bin", "/dated.txt", "/"])(
    "resets a stream of %s, or its push, that gets no window",
    async (path) => {
      const own = await start();
      const session = sessionTo(own.origin, { settings: { initialWindowSize: 0 } });
      await once(session, "localSettings");
      const request = session.request({ ":path": path });
      request.on("error", () => {});
      const [stream] = path === "/" ? await once(session, "stream") : [request];
      const pings = setInterval(() => session.ping(() => {}), 100);
      onTestFinished(() => clearInterval(pings));
      expect(await once(stream, "error")).toMatchObject([{ code: "ERR_HTTP2_STREAM_ERROR" }]);
      await eventually(() => openFiles(own.running)).toEqual([]);
      expect(session.destroyed).toBe(false);
    },
  );

  const frame = (type, flags, id, hex) =>
    Buffer.from([0, 0, hex.length / 2, type, flags, 0, 0, 0, id, ...Buffer.from(hex, "hex")]);
  it.each([
    ["HTTP/1.1", ["GET /large.bin HTTP/1.1\r\nHost: a\r\n\r\n".repeat(3)]],
    [
      "HTTP/2",
      [
        "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n",
        frame(4, 0, 0, "00047fffffff"),
        frame(8, 0, 0, "70000000"),
        frame(1, 5, 1, `8286010161040a${Buffer.from("/large.bin").toString("hex")}`),
      ],
    ],
  ])("drops an %s client that reads nothing", async (_, request) => {
    const own = await start();
    const sockets = () => openFiles(own.running, "socket:").length;
    const idle = sockets();
    const socket = net.connect(new URL(own.origin).port, "127.0.0.1").on("error", () => {});
    onTestFinished(() => socket.destroy());
    for (const piece of request) socket.write(piece);
    await eventually(() => openFiles(own.running)).toHaveLength(1);
    await eventually(() => openFiles(own.running)).toEqual([]);
    await eventually(sockets).toBe(idle);
  });
});

describeWith(["/proc/self/fd"], "hopzip serve under cancelled requests", () => {
  it.each(["NGHTTP2_CANCEL", "NGHTTP2_NO_ERROR"])("closes every file after %s", async (code) => {
    const session = sessionTo(origin);
    session.on("stream", (stream) => stream.on("error", () => {}).close(http2.constants[code]));
    for (let round = 0; round < 60; round++) {
      const stream = session.request({ ":path": round % 2 ? "/large.bin" : "/docs/" }).on("error", () => {});
      for (let trip = 0; trip < round % 5; trip++) await new Promise((resolve) => session.ping(resolve));
      stream.close(http2.constants[code]);
    }
    expect(await text(session.request({ ":path": "/a.txt" }))).toBe(TEXT);
    await expect.poll(() => openFiles(running), { timeout: 30_000 }).toEqual([]);
  });
});

describe("hopzip serve --push", () => {
  it("pushes each asset with the HTML pages that match", async () => {
    const pushedWith = (path, options) => visit(clientOf(origin), path, options);
    expect(await pushedWith("/")).toEqual({ "/app.css": "css" });
    expect(await pushedWith("/docs/?q")).toEqual({ "/app.css": "css", "/docs/app.js": "js" });
    expect(await pushedWith("/a.txt")).toEqual({});
    expect(await pushedWith("/docs/none.html")).toEqual({});
    expect(await pushedWith("/", { method: "HEAD" })).toEqual({});
  });

  it("replaces a reported asset that changed, with any file", async () => {
    const client = clientOf(origin);
    await visit(client);
    expect(await visit(client, "/a.txt")).toEqual({});
    writeFileSync(join(site, "app.css"), "new css");
    onTestFinished(() => writeFileSync(join(site, "app.css"), "css"));
    expect(await visit(client, "/a.txt")).toEqual({ "/app.css": "new css" });
  });
});

describeWith(["curl", "openssl"], "curl against hopzip serve", () => {
  const curl = async (...args) => (await run("curl", ["-sS", "--noproxy", "*", "-i", ...args])).stdout;

  it("gets a transfer coding, with a range too", async () => {
    const answer = await curl("--tr-encoding", "-r", "0-4999", `${origin}/a.txt`);
    expect(answer).toMatch(/^HTTP\/1.1 206.*transfer-encoding: gzip, chunked/is);
    expect(answer.split("\r\n\r\n")[1]).toBe(TEXT.slice(0, 5000));
  });

  it("gets both versions of HTTP on one TLS port", async () => {
    const { cert, key } = certificateFiles();
    const secure = await startServe(site, "--cert", cert, "--key", key);
    expect(await curl("--cacert", cert, "--http2", secure.origin)).toMatch(/^HTTP\/2 200.*home$/s);
    expect(await curl("--cacert", cert, "--http1.1", secure.origin)).toMatch(/^HTTP\/1.1 200.*home$/s);
  });
});

it("hopzip serve listens on loopback, and finishes its transfers on SIGTERM", async () => {
  const folder = folderWith({ "a.txt": TEXT.repeat(100) });
  const own = await startServe(folder);
  expect(own.origin).toMatch(/^http:\/\/127\.0\.0\.1:/);
  const session = sessionTo(own.origin);
  const stream = session.request({ ":path": "/a.txt" });
  await once(stream, "response");
  own.running.child.kill("SIGTERM");
  await once(session, "goaway");
  expect(await text(stream)).toHaveLength(1e6);
  expect(await own.running).toMatchObject({ code: 0, stderr: "" });
});

it("tells TypeScript, which it codes, from MPEG video of the same extension", async () => {
  const packet = Buffer.concat([Buffer.from("4740001000", "hex"), Buffer.alloc(183, 0xff)]);
  const files = {
    "source.ts": "Gauge.set('é');\r\n".repeat(500),
    "video.ts": Buffer.alloc(188 * 50, packet),
  };
  const { origin } = await startServe(folderWith(files));
  const headOf = async (name) => {
    const [response] = await once(
      http.get(`${origin}/${name}`, { headers: { te: "gzip" }, agent: false }),
      "response",
    );
    return [response.resume().headers["content-type"], response.headers["transfer-encoding"]];
  };
  expect(await headOf("source.ts")).toEqual(["text/plain; charset=utf-8", "gzip, chunked"]);
  expect(await headOf("video.ts")).toEqual(["video/mp2t", undefined]);
});
