import { execFile } from "node:child_process";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { promisify } from "node:util";
import { expect, it, onTestFinished } from "vitest";
import { codecMemory, setCodecMemoryLimit } from "../../src/codec/memory.js";
import { dataFrames, rig } from "./rig.js";
import { noise, text } from "./samples.js";
import * as w from "./wire.js";
import { sharingOffer } from "./wire-shared.js";

function reporting({ request, response = {}, ...options } = {}) {
  const reports = [];
  const listener = (report) => reports.push(report);
  subscribe("hopzip:body", listener);
  onTestFinished(() => unsubscribe("hopzip:body", listener));
  const exchange = () => ({ request: { ":method": "GET", ":path": "/a", ...request }, response });
  return { ...rig({ exchange, ...options }), reports };
}

it("reports a coded body once, however many frames it takes", () => {
  const { fromStack, reports } = reporting();
  fromStack(...dataFrames(1, text(200_000)));
  expect(reports).toEqual([
    {
      via: "hop",
      kind: "response",
      method: "GET",
      path: "/a",
      codings: ["gzip"],
      shared: false,
      reason: undefined,
    },
  ]);
});

it.each([
  ["not-accepted", { peerSettings: w.settings() }, text(50_000)],
  ["credentials", { secure: true, request: { cookie: "a" } }, text(1000)],
  ["too-small", {}, text(10)],
  ["already-coded", { response: { "content-encoding": "br" } }, text(1000)],
  ["media-type", { response: { "content-type": "image/png" } }, text(1000)],
  ["policy", { policy: () => false }, text(1000)],
  ["incompressible", {}, noise(100_000)],
])("gives the reason %s", (reason, options, body) => {
  const { fromStack, reports } = reporting(options);
  fromStack(...dataFrames(1, body));
  expect(reports).toMatchObject([{ codings: [], reason }]);
});

it("gives the reason no-memory", () => {
  const { limit } = codecMemory();
  onTestFinished(() => setCodecMemoryLimit(limit));
  setCodecMemoryLimit(0);
  const { fromStack, reports } = reporting();
  fromStack(w.data(1, text(1000)));
  expect(reports).toMatchObject([{ reason: "no-memory" }]);
});

it("tells which bodies are shared", () => {
  const { fromStack, reports } = reporting({ share: true, peerSettings: sharingOffer(2 ** 20, w.GZIP) });
  for (const id of [1, 3]) fromStack(...dataFrames(id, text(1000)));
  expect(reports.map(({ shared }) => shared)).toEqual([false, true]);
});

it("leaves a tiny first message plain, and reports what becomes of its body", () => {
  const { fromStack, fromPeer, reports } = reporting({ response: { "content-type": "application/grpc" } });
  for (const id of [1, 3]) expect(fromStack(w.data(id, "tiny")).peer).toMatchObject([{ type: w.DATA }]);
  fromStack(w.headers(1, w.END_STREAM));
  fromPeer(w.data(1, "", w.END_STREAM));
  fromStack(w.data(3, text(1000)));
  expect(reports).toMatchObject([{ reason: "too-small" }, { codings: ["gzip"] }]);
});

it.each([
  ["as Node is", ""],
  ["as before Node 20.16", "delete process.getBuiltinModule;"],
])("prints a line for each body under NODE_DEBUG, %s", async (_, preamble) => {
  const program = `${preamble}
    const { attach, connect } = await import("hopzip/node");
    const server = attach((await import("node:http2")).createServer((request, response) => response.end("a".repeat(request.url.length * 30))));
    await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
    const session = connect("http://127.0.0.1:" + server.address().port);
    for (const path of ["/", "/long?token=secret"]) await session.request({ ":path": path }).toArray();
    process.exit();`;
  const options = { cwd: new URL("../..", import.meta.url), env: { ...process.env, NODE_DEBUG: "hopzip" } };
  const { stderr } = await promisify(execFile)(
    process.execPath,
    ["--input-type=module", "-e", program],
    options,
  );
  expect(stderr.replace(/^HOPZIP \d+: /gm, "")).toBe(
    "response of GET /, hop: plain (too-small): the body is too small to gain\nresponse of GET /long, hop: zstd\n",
  );
});
