import { once } from "node:events";
import { chmodSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { listen, promise, serve } from "../push/support.js";
import { describeWith } from "../support/needs.js";
import { certificate } from "../support/tls.js";
import { built, certificateFiles, cleanUp, folderWith, hopzip, run, startServe } from "./support.js";

afterAll(cleanUp);

const TEXT = "a line of text\n".repeat(20_000);
const ONE_LINE = /^hopzip: [^\n]+\n$/;
const contentOf = (...parts) => readFileSync(join(...parts), "utf8");
let site, origin;

beforeAll(async () => {
  site = folderWith({ "a.txt": TEXT, "docs/index.html": "docs", "escape.txt": "a\x1b[2Jb\tc\n" });
  ({ origin } = await startServe(site));
});

describe.each([
  ["HTTP/2", []],
  ["HTTP/1.1", ["--http1.1"]],
])("hopzip get over %s", (protocol, flags) => {
  it("writes the body to stdout, and nothing else", async () => {
    expect(await hopzip("get", `${origin}/a.txt`, ...flags)).toMatchObject({
      code: 0,
      stdout: TEXT,
      stderr: "",
    });
  });

  it("writes a file, and shows the negotiation and the savings", async () => {
    const folder = folderWith();
    const { code, stdout, stderr } = await hopzip(
      "get",
      `${origin}/a.txt`,
      "-v",
      "-o",
      join(folder, "out"),
      ...flags,
    );
    expect({ code, stdout, files: readdirSync(folder) }).toEqual({ code: 0, stdout: "", files: ["out"] });
    expect(contentOf(folder, "out")).toBe(TEXT);
    expect(stderr).toContain(`< ${protocol} 200`);
    expect(stderr).toMatch(/we accept: zstd/);
    expect(stderr).toMatch(/coding: zstd; 300.0 kB came as .* 9\d\.\d% saved/);
  });

  it("fails on a status other than 2xx", async () => {
    const folder = folderWith();
    const { code, stderr } = await hopzip("get", `${origin}/docs`, "-o", join(folder, "out"), ...flags);
    expect(stderr).toBe(
      `hopzip: cannot get ${origin}/docs: the server answered 301 Moved Permanently, pointing to ${origin}/docs/\n`,
    );
    expect({ code, files: readdirSync(folder) }).toEqual({ code: 1, files: [] });
  });
});

describe("a transfer that fails leaves the earlier file as it was", () => {
  const halfOverHttp2 = async (then) =>
    (await serve((stream) => stream.write(TEXT, () => then(stream)))).origin;
  const halfOverHttp1 = (then) =>
    listen(http.createServer((_, response) => response.write(TEXT, () => then(response))));

  it.each([
    ["a reset with NO_ERROR", () => halfOverHttp2((stream) => stream.destroy()), []],
    ["a cut HTTP/2 connection", () => halfOverHttp2((stream) => stream.session.destroy()), []],
    ["a cut HTTP/1.1 connection", () => halfOverHttp1((response) => response.destroy()), ["--http1.1"]],
    ["silence on HTTP/2", () => halfOverHttp2(() => {}), ["--timeout", "1"]],
    ["silence on HTTP/1.1", () => halfOverHttp1(() => {}), ["--timeout", "1", "--http1.1"]],
  ])("after %s", async (_, start, flags) => {
    const folder = folderWith({ out: "earlier" });
    const { code, stderr } = await hopzip("get", await start(), "-o", join(folder, "out"), ...flags);
    expect(stderr).toMatch(ONE_LINE);
    expect([code, readdirSync(folder), contentOf(folder, "out")]).toEqual([1, ["out"], "earlier"]);
  });

  it("after SIGINT", async () => {
    const folder = folderWith({ out: "earlier" });
    const running = hopzip("get", await halfOverHttp2(() => {}), "-o", join(folder, "out"));
    await expect.poll(() => readdirSync(folder), { timeout: 30_000 }).toHaveLength(2);
    running.child.kill("SIGINT");
    expect([(await running).signal, readdirSync(folder), contentOf(folder, "out")]).toEqual([
      "SIGINT",
      ["out"],
      "earlier",
    ]);
  });
});

describe("hopzip get", () => {
  it("falls back to HTTP/1.1, and sends its fields and the URL's credentials", async () => {
    const echo = ({ headers }, response) => response.end(`${headers["x-one"]} ${headers.authorization}`);
    const url = (await listen(http.createServer(echo))).replace("//", "//me:p%40ss@");
    const { stdout } = await hopzip("get", url, "-H", "X-One: 1", "-H", "x-one: 2");
    expect(stdout).toBe(`1, 2 Basic ${btoa("me:p@ss")}`);
  });

  it("uses a dictionary that the server shares", async () => {
    const dictionary = ["--dictionary", join(site, "a.txt")];
    const own = await startServe(site, ...dictionary);
    const { stdout, stderr } = await hopzip("get", `${own.origin}/a.txt`, "-v", ...dictionary);
    expect(stdout).toBe(TEXT);
    expect(stderr).toContain("coding: dictionary-128;");
  });

  it("keeps the link and the permissions of the file that it replaces", async () => {
    const folder = folderWith({ real: "earlier" });
    chmodSync(join(folder, "real"), 0o600);
    symlinkSync("real", join(folder, "link"));
    await hopzip("get", `${origin}/docs/`, "-o", join(folder, "link"));
    expect([contentOf(folder, "real"), statSync(join(folder, "real")).mode & 0o777]).toEqual(["docs", 0o600]);
  });

  it("stops without a word when its reader does", async () => {
    const { origin } = await serve((stream) => stream.end(TEXT.repeat(20)));
    const running = hopzip("get", origin);
    await once(running.child.stdout, "data");
    running.child.stdout.destroy();
    expect(await running).toMatchObject({ code: 141, stderr: "" });
  });

  it("says so when an https URL leads to a port without TLS", async () => {
    const { stderr } = await hopzip("get", origin.replace("http", "https"));
    expect(stderr).toMatch(/^hopzip: cannot get https:\S+ TLS: [a-z ]+\n$/);
  });

  it("escapes a peer's fields", async () => {
    const { origin } = await serve((stream) => stream.respond({ "x-text": "a\x9b2Jb" }, { endStream: true }));
    expect((await hopzip("get", origin, "-v")).stderr).toContain("< x-text: a\\x9b2Jb\n");
  });
});

describeWith(["openssl"], "hopzip get on TLS", () => {
  it("verifies the certificate, and trusts the one from --ca", async () => {
    const { cert, key } = certificateFiles();
    const url = `${(await startServe(site, "--cert", cert, "--key", key)).origin}/a.txt`;
    expect(await hopzip("get", url)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/self.signed certificate/),
    });
    expect(await hopzip("get", url, "--ca", cert)).toMatchObject({ code: 0, stdout: TEXT });
  });

  it("falls back to HTTP/1.1", async () => {
    const tls = certificate();
    const url = await listen(https.createServer(tls, (_, response) => response.end("old")));
    const { stdout } = await hopzip(
      "get",
      url.replace("http", "https"),
      "--ca",
      join(folderWith(tls), "cert"),
    );
    expect(stdout).toBe("old");
  });
});

describeWith(["script", "/proc/self"], "hopzip get on a terminal", () => {
  const onTerminal = async (args) =>
    (await run("script", ["-qec", `"${process.execPath}" "${built("main")}" get ${args}`, "/dev/null"]))
      .stdout;

  it("shows progress, and clears it", async () => {
    const shown = await onTerminal(`${origin}/a.txt -o "${join(folderWith(), "out")}"`);
    expect(shown).toMatch(/ of 300.0 kB \(\d+%\), .* on the wire/);
    expect(shown.endsWith("\r\x1b[K")).toBe(true);
  });

  it("escapes the body", async () => {
    expect(await onTerminal(`${origin}/escape.txt`)).toBe("a\\x1b[2Jb\tc\r\n");
  });
});

describe("hopzip get --push", () => {
  async function servePushes(paths, send = (stream) => stream.end("pushed")) {
    const { origin } = await serve(async (stream) => {
      for (const path of paths) send(await promise(stream, { ":path": path }));
      stream.end("page");
    });
    return origin;
  }

  it("saves pushes under their paths, and denies names that are not plain", async () => {
    const unsafe = [
      "/../up",
      "/%2e%2e/up",
      "/a%2f..%2f..%2fup",
      "/..%5cup",
      "//root",
      "/.profile",
      "/%1b",
      "/%00",
      "/%",
    ];
    const url = await servePushes([...unsafe, "/a%20b.css?v=1", "/js/app.js", "/docs/"]);
    const top = folderWith();
    expect(await hopzip("get", url, "--push", join(top, "dir"))).toMatchObject({ code: 0, stdout: "page" });
    const saved = ["dir/a b.css", "dir/docs/index.html", "dir/js/app.js"];
    expect(readdirSync(top, { recursive: true }).sort()).toEqual(
      [...saved, "dir", "dir/docs", "dir/js"].sort(),
    );
    for (const name of saved) expect(contentOf(top, name)).toBe("pushed");
  });

  it("never writes through a link", async () => {
    const [outside, dir] = [folderWith({ file: "mine" }), folderWith()];
    symlinkSync(outside, join(dir, "folder"));
    symlinkSync(join(outside, "file"), join(dir, "file"));
    const { code, stderr } = await hopzip(
      "get",
      await servePushes(["/file", "/folder/new/a"]),
      "--push",
      dir,
    );
    expect([code, readdirSync(outside), contentOf(outside, "file")]).toEqual([1, ["file"], "mine"]);
    expect(stderr).toMatch(/cannot save the push of \/folder\/new\/a: .* is a symbolic link/);
  });

  it("fails, and keeps no file, when a push breaks off", async () => {
    const dir = folderWith();
    const url = await servePushes(["/a"], (stream) => stream.write("half", () => stream.destroy()));
    const { code, stdout, stderr } = await hopzip("get", url, "--push", dir);
    expect([code, stdout, readdirSync(dir)]).toEqual([1, "page", []]);
    expect(stderr).toMatch(ONE_LINE);
  });
});

it.each([
  [
    "a reset in a body without framing",
    "200 OK\r\n\r\nabc",
    (socket) => socket.resetAndDestroy(),
    /reset by peer/,
  ],
  [
    "a short body",
    "200 OK\r\nContent-Length: 9\r\n\r\nabc",
    (socket) => socket.end(),
    /closed the connection early/,
  ],
  [
    "a bad chunk",
    "200 OK\r\nTransfer-Encoding: chunked\r\n\r\n",
    (socket) => socket.end("z\r\n"),
    /chunk size/,
  ],
  [
    "a switch of protocols",
    "101 OK\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n",
    () => {},
    /without a response/,
  ],
])("hopzip get names %s, and leaves no file", async (_, answer, breakOff, message) => {
  const server = net.createServer();
  const folder = folderWith();
  const running = hopzip("get", await listen(server), "--http1.1", "-v", "-o", join(folder, "out"));
  const [socket] = await once(server, "connection");
  await once(
    socket.on("error", () => {}),
    "data",
  );
  socket.write(`HTTP/1.1 ${answer}`);
  await once(running.child.stderr, "data");
  breakOff(socket);
  expect(await running).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect(readdirSync(folder)).toEqual([]);
});
