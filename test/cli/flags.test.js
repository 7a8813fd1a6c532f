import { join } from "node:path";
import { Command } from "commander";
import { afterAll, expect, it } from "vitest";
import { tlsOptions } from "../../src/cli/flag-options.js";
import { proxyCommand } from "../../src/cli/proxy.js";
import { serveCommand } from "../../src/cli/serve.js";
import { TypedWords } from "../../src/cli/typed-words.js";
import { byteCount, parseDuration, wholeNumber } from "../../src/cli/values.js";
import { describeWith } from "../support/needs.js";
import { certificate } from "../support/tls.js";
import { cleanUp, folderWith, hopzip } from "./support.js";

afterAll(cleanUp);

it.each([
  [
    "size",
    byteCount(1),
    {
      512: 512,
      "512B": 512,
      "64k": 65536,
      "8 mib": 8 << 20,
      "8MB": 8 << 20,
      "1.5Gi": 1.5 * 2 ** 30,
      " 1,024 ": 1024,
    },
    ["", "0", "-1", "8Mbit", "1,5M", "0,500k", "1e3", "30s"],
  ],
  [
    "time",
    parseDuration,
    {
      30: 30_000,
      0.5: 500,
      "30S": 30_000,
      "500ms": 500,
      "2 min": 120_000,
      "1m30s": 90_000,
      "1h 1m": 3_660_000,
      "0s": Infinity,
      Never: Infinity,
    },
    ["", "s", "-1s", "1h 30", "30 5", "8MiB"],
  ],
  [
    "count",
    wholeNumber(1),
    { "16,384": 16384, "1_000": 1000, "10K": 10_000 },
    ["", "0", "1.5", "1,00", "0x10"],
  ],
])("reads a %s as people type it", (_, parse, right, wrong) => {
  for (const [text, value] of Object.entries(right)) expect(parse(text), text).toBe(value);
  for (const text of wrong) expect(() => parse(text), text).toThrow(/^Give /);
});

it.each([
  ["SERVE --Codings Deflate, GZIP site", { codings: ["deflate", "gzip"] }, ["site"]],
  ["serve --codings=gzip deflate site -p0", { codings: ["gzip", "deflate"], port: 0 }, ["site"]],
  ["serve -9 site", { level: 9 }, ["site"]],
  ["serve --send-timeout 1 m 2024", { sendTimeout: 60_000 }, ["2024"]],
  ["serve --dictionary --Level -- --Port", { dictionary: "--Level" }, ["--Port"]],
  ["proxy --listen 1 --to h2c://a --CODEC-MEMORY 8 MiB", { codecMemory: 8 << 20 }, []],
])("reads `%s`", (line, flags, args) => {
  const program = new Command();
  let got;
  for (const command of [serveCommand(), proxyCommand()]) {
    program.addCommand(command.exitOverride().action(() => (got = [command.opts(), command.args])));
  }
  program.parse(new TypedWords(program, line.split(" ")).words, { from: "user" });
  expect(got).toMatchObject([flags, args]);
});

it.each([
  ["serve . -p 8o", /^hopzip: -p cannot be '8o'\. Give a whole number from 0 to 65535\.\n$/],
  ["compress --LEVEL=1.5", /^hopzip: --LEVEL cannot be '1.5'/],
  ["compress --Dictionary none", /^hopzip: cannot read --Dictionary none: no such file/],
  ["compress -c -o x", /^hopzip: option '-c' cannot be used with option '-o'/],
  ["proxy --listen 0 --To ftp://a", /^hopzip: cannot use --To: /],
])("names the flag of `%s` as it was typed", async (line, message) => {
  expect(await hopzip(...line.split(" "))).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});

describeWith(["openssl"], "a PEM file", () => {
  it("may be UTF-16 with CR LF, as PowerShell writes it", () => {
    const pems = certificate();
    const saved = (pem) => Buffer.from(`\ufeff${String(pem).replaceAll("\n", "\r\n")}`, "utf16le");
    const folder = folderWith({ cert: saved(pems.cert), key: saved(pems.key) });
    const read = tlsOptions({ cert: join(folder, "cert"), key: join(folder, "key") });
    expect(read).toEqual({ cert: String(pems.cert), key: String(pems.key) });
  });
});

it("lists the everyday flags first", () => {
  expect(proxyCommand().helpInformation()).toMatch(
    /Everyday flags:\s+--listen.*--codings.*--body-timeout.*--max-attempts/s,
  );
});
