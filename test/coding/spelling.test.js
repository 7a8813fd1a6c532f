// Each case has a process of its own, since a name is warned of only once.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, it } from "vitest";

const IMPORTS = `
  import http from "node:http";
  import { PassThrough } from "node:stream";
  import * as codec from "hopzip";
  import * as node from "hopzip/node";
  import * as push from "hopzip/push";
  import { withCompression } from "hopzip/fetch";
  import { createAgent } from "hopzip/undici";
  const bytes = new Uint8Array(9);
  const createConnection = () => new PassThrough();
  process.on("warning", ({ code, message }) => console.log(code, message));`;

async function warningsOf(program) {
  const flags = [
    "--no-warnings",
    "--input-type=module",
    "--eval",
    `${IMPORTS}${program}; setImmediate(process.exit)`,
  ];
  const { stdout } = await promisify(execFile)(process.execPath, flags, {
    cwd: new URL("../..", import.meta.url),
  });
  return stdout.split("\n").filter(Boolean);
}

const CASES = [
  ["codec.compress(bytes, OPTIONS)", "levle", "level"],
  ["new codec.Compressor(OPTIONS)", "Format", "format"],
  ["codec.decompress(codec.compress(bytes), OPTIONS)", "maxOutputLenght", "maxOutputLength"],
  ["new codec.Decompressor(OPTIONS)", "multi_member", "multiMember"],
  ['new codec.CompressionStream("gzip", OPTIONS)', "flushEachWrites", "flushEachWrite"],
  ['new codec.DecompressionStream("gzip", OPTIONS)', "ignoreTrailngData", "ignoreTrailingData"],
  ["node.createCompressStream(OPTIONS)", "flushEachwrite", "flushEachWrite"],
  ["codec.dictionaryCoding(bytes, OPTIONS)", "fromat", "format"],
  ['new codec.Hop({ role: "client", ...OPTIONS })', "maxContext", "maxContexts"],
  ["node.attach(http.createServer(), OPTIONS)", "contentEncodings", "contentEncoding"],
  ['node.connect("http://a", { createConnection, ...OPTIONS })', "shared", "share"],
  ['node.request("http://a", { createConnection, ...OPTIONS })', "codeRequest", "codeRequests"],
  ['node.wrapSocket(createConnection(), { role: "client", ...OPTIONS })', "encodings", "codings"],
  ['node.createProxy({ to: "http://a", ...OPTIONS })', "maxClient", "maxClients"],
  ["node.compression(OPTIONS)", "treshold", "threshold"],
  ["withCompression(() => {}, OPTIONS)", "minLenght", "minLength"],
  ["push.createPushCache(OPTIONS)", "maxEntrys", "maxEntries"],
  ['new push.PushClient("http://a", { connect: { createConnection }, ...OPTIONS })', "onpush", "onPush"],
  ["createAgent(OPTIONS)", "h2C", "h2c"],
];

it("warns once of each misspelt option, names the nearest real one, and goes on", async () => {
  const calls = CASES.map(([call, typed]) => call.replace("OPTIONS", `{ ${typed}: 1 }`));
  expect(await warningsOf([...calls, ...calls].join(";"))).toEqual(
    CASES.map(
      ([, typed, meant]) =>
        `HOPZIP_UNKNOWN_OPTION hopzip has no option "${typed}", and ignores it. Did you mean "${meant}"?`,
    ),
  );
});

it("is silent about real options that it passes on, and about Node's and the program's own", async () => {
  const program = `
    node.createProxy({ to: "http://a", headTimeout: 5, bodyTimeout: 5 });
    new codec.Hop({ role: "client", headTimeout: 5 });
    node.connect("http://a", { createConnection, settings: {}, sessionTimeout: 1, servername: "a", ca: [] });
    node.request("http://a", { createConnection, timeout: 9, encoding: "utf8", headers: {}, auth: "a:b" });
    node.compression({ windowBits: 15, memLevel: 8, brotli: {}, params: {} });
    node.attach(http.createServer(), { port: 1, label: "mine" })`;
  expect(await warningsOf(program)).toEqual([]);
});
