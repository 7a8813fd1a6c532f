import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, describe, expect, it } from "vitest";
import { getCommand } from "../../src/cli/get.js";
import { serveCommand } from "../../src/cli/serve.js";
import { formatBytes, printable } from "../../src/cli/terminal.js";
import { parseAddress } from "../../src/cli/values.js";
import { listen } from "../push/support.js";
import { built, cleanUp, folderWith, hopzip, run } from "./support.js";

afterAll(cleanUp);

describe("hopzip", () => {
  it("tells its version", async () => {
    const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url)));
    expect((await hopzip("--version")).stdout).toBe(`${version}\n`);
  });

  it("prints its help with no package loaded but commander", async () => {
    const folder = folderWith({
      "register.mjs": 'import { register } from "node:module"; register("./hooks.mjs", import.meta.url);',
      "hooks.mjs": `export function load(url, context, next) {
        if (/node_modules\\/(?!commander)|\\/wasm\\//.test(url.split("/dist/").pop())) throw new Error(url);
        return next(url, context);
      }`,
    });
    const guarded = (...args) =>
      run(process.execPath, [
        "--import",
        pathToFileURL(join(folder, "register.mjs")),
        built("main"),
        ...args,
      ]);
    expect(await guarded("--help")).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/serve .*get /s),
    });
    expect((await guarded("serve", "no-such-folder")).stderr).toMatch(/file:.*(node_modules|wasm)/);
  });

  it.each([
    ["serv", "unknown command 'serv' (Did you mean serve?)"],
    ["serve", "missing required argument 'dir'"],
    ["serve no\x1bne", "cannot serve no\\x1bne: no such file or directory"],
  ])("answers %j with one line", async (args, message) => {
    expect(await hopzip(...args.split(" "))).toMatchObject({
      code: 1,
      stdout: "",
      stderr: `hopzip: ${message}\n`,
    });
  });

  it.each([
    ["serve FILE", /cannot serve .*: not a directory$/],
    ["serve DIR --port 8o", /--port.*from 0 to 65535/],
    ["serve DIR --level 10", /--level.*from 0 to 9/],
    ["serve DIR --codings lzma", /--codings.*gzip, deflate/],
    ["serve DIR --codings br", /give --content-encoding too/],
    ["serve DIR --deltas DIR", /--deltas needs --max-age/],
    ["serve DIR --site-dictionary DIR", /cannot read --site-dictionary/],
    ["serve DIR --cert FILE", /--cert and --key go together/],
    ["serve DIR --cert FILE --key FILE", /cannot use --cert .* with --key .*: TLS: /],
    ["serve DIR --push ../a.txt", /cannot push \/..\/a.txt: no such file is served/],
    ["serve DIR --push a.txt=/*.html", /\* only at the end/],
    ["get ftp://URL", /Give an http or https URL/],
    ["get URL -H colonless", /Give "Name: value"/],
    ["get URL --ca FILE", /--ca .* holds no PEM certificate/],
    ["get URL --push DIR --http1.1", /cannot be used with/],
  ])("names the mistake in `%s`", async (line, message) => {
    const DIR = folderWith({ "a.txt": "text" });
    const values = { DIR, FILE: join(DIR, "a.txt"), URL: new URL(await listen(createServer())).host };
    const [name, ...args] = line.split(" ").map((word) => word.replace(/DIR|FILE|URL/, (key) => values[key]));
    const command = (name === "get" ? getCommand() : serveCommand())
      .exitOverride()
      .configureOutput({ writeErr() {} });
    await expect(command.parseAsync(args, { from: "user" })).rejects.toThrow(message);
  });

  it.each([
    [getCommand, ["127.0.0.1:0"], /No server has port 0/],
    [getCommand, ["/index.html"], /Give an http or https URL/],
    [getCommand, ["http:/localhost"], /Give an http or https URL/],
    [serveCommand, [".", "--host", ""], /Give an address/],
  ])("refuses an address that would turn into another: %#", (create, args, message) => {
    const command = create()
      .exitOverride()
      .configureOutput({ writeErr() {} });
    expect(() => command.action(() => {}).parse(args, { from: "user" })).toThrow(message);
  });

  it("finds no scheme in a URL's query", () => {
    const command = getCommand().action(() => {});
    const [url] = command.parse(["localhost:8080/?next=https://a/"], { from: "user" }).processedArgs;
    expect(url.href).toBe("http://localhost:8080/?next=https://a/");
  });

  it("says that a port is taken, or that nobody listens on it", async () => {
    const server = createServer();
    const { host, port } = new URL(await listen(server));
    const taken = await hopzip("serve", folderWith(), "--port", port);
    expect(taken.stderr).toBe(`hopzip: cannot listen on ${host}: address already in use\n`);
    await once(server.close(), "close");
    expect((await hopzip("get", host)).stderr).toBe(
      `hopzip: cannot get http://${host}/: connection refused\n`,
    );
  });
});

describe("npm start", () => {
  const start = (args, INIT_CWD) =>
    run(process.execPath, [built("demo"), ...args], { env: { ...process.env, INIT_CWD } });

  function rowsOf(stdout) {
    const rows = stdout.replaceAll(",", "").matchAll(/^ *(\d+) +(\d+) +\S+% +[\d.]+ ms {2}(.*)$/gm);
    return Object.fromEntries([...rows].map(([, size, wire, name]) => [name, { size: +size, wire: +wire }]));
  }

  it("sends the project's own files", async () => {
    const { code, stdout } = await start([]);
    expect(code).toBe(0);
    expect(stdout).toContain("Coding agreed: zstd");
    const [, row] = Object.entries(rowsOf(stdout)).find(([name]) => name.endsWith("http2.md"));
    expect(row.size).toBe(readFileSync(new URL("../../docs/http2.md", import.meta.url)).length);
    expect(row.wire).toBeLessThan(row.size * 0.6);
    const [alone, shared] = [/(\d+) bytes each.*alone/, /(\d+) bytes each.*share: true/].map(
      (line) => +stdout.match(line)[1],
    );
    expect(shared).toBeLessThan(alone * 0.8);
  });

  it("sends the files that it is given, from where the user stands", async () => {
    const folder = folderWith({ "a.log": "a line\n".repeat(1e5), noise: randomBytes(1e5), empty: "" });
    const rows = rowsOf((await start(["a.log", "noise", "empty"], folder)).stdout);
    expect([rows["a.log"].size, rows.noise.size, rows.empty.size]).toEqual([7e5, 1e5, 0]);
    expect(rows["a.log"].wire).toBeLessThan(1e4);
    expect(rows.noise.wire).toBeGreaterThan(1e5);
    expect(await start(["none"], folder)).toMatchObject({
      code: 1,
      stderr: "hopzip: cannot read none: no such file or directory\n",
    });
  });
});

it("reads HOST:PORT", () => {
  expect(["0.0.0.0:80", "[::1]:8080", ":0", "9"].map((text) => parseAddress(text))).toEqual([
    { host: "0.0.0.0", port: 80 },
    { host: "::1", port: 8080 },
    { host: "127.0.0.1", port: 0 },
    { host: "127.0.0.1", port: 9 },
  ]);
  for (const text of ["host", "host:", "::1:80", "host:65536", "http://host:80"]) {
    expect(() => parseAddress(text)).toThrow(/HOST:PORT/);
  }
});

it("spells out what a terminal would obey", () => {
  expect(printable("é\x1b[0m\r\n\x7f\x9b\u202e")).toBe("é\\x1b[0m\\x0d\\x0a\\x7f\\x9b\\u202e");
});

it("rounds a size into the next unit", () => {
  expect([0, 999, 1000, 999_949, 999_950].map(formatBytes)).toEqual([
    "0 B",
    "999 B",
    "1.0 kB",
    "999.9 kB",
    "1.0 MB",
  ]);
});
