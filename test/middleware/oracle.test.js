// The quick part of the content-differential fuzz target, and the proof that it can fail.
import packaged from "compression";
import * as hopzip from "hopzip/node";
import { expect, it } from "vitest";
import { compare } from "../fuzz/content/compare.js";
import { makeProgram } from "../fuzz/content/programs.js";
import { makeRandom } from "../fuzz/random.js";
import { NATIVE_ZSTD } from "../support/native-zstd.js";
import { describeWith } from "../support/needs.js";
import { Tally } from "../support/tally.js";

const USUAL = {
  protocol: "HTTP/1.1",
  mount: "compression",
  method: "GET",
  accept: "gzip",
  head: "set",
  status: 200,
  type: "text/plain",
  lines: [],
  framing: "none",
  steps: [],
  ending: ["end", 3000, "buffer"],
};

/** Our middleware, with a fault ahead of it. */
const withFault = (fault) => ({
  compression: (options) => (request, response, next) => {
    fault(response);
    hopzip.compression(options)(request, response, next);
  },
});

function before(name, change) {
  return withFault((response) => {
    const method = response[name];
    response[name] = (...args) => method.apply(response, change(args, response) ?? args);
  });
}

describeWith([NATIVE_ZSTD], "generated handlers", () => {
  it("see and send what they do on stock Node", async () => {
    const tally = new Tally();
    const seed = Number(process.env.SEED ?? 1);
    for (let n = 0; n < 150; n++) await compare(makeProgram(makeRandom(seed + 1000 + n)), hopzip, tally);
    console.log(`content-differential: ${tally}`);
    expect(tally.compared).toBeGreaterThan(140);
  });
});

it.each([
  ["a late write", { ending: ["lateWrite", 300_000, "buffer"] }],
  ["a late end", { protocol: "compat", ending: ["lateEnd", 3000, "buffer"] }],
  ["a Content-Length that is too short", { framing: "tooShort" }],
  ["an ArrayBuffer", { ending: ["end", 3000, "arrayBuffer"] }],
  ["a corked end after writeHead", { head: "object", ending: ["endCorked", 300_000, "buffer"] }],
  [
    "a string that stays plain after a header beyond ASCII",
    {
      protocol: "HTTP/1.0",
      framing: "length",
      lines: [["X-Name", "caf\xe9"]],
      steps: [["write", 1023, "string"]],
    },
  ],
  ["a refused head", { isRefusedFirst: true, status: 201 }],
  ["a client that leaves", { inner: "watching", leaves: true, ending: ["end", 300_000, "buffer"] }],
])("passes with %s", async (_, changes) => {
  const tally = new Tally();
  await compare({ ...USUAL, ...changes }, hopzip, tally);
  expect(tally.compared).toBe(1);
});

const COOKIES = { lines: ["a=1", "b=2"].map((value, at) => [at ? "set-cookie" : "Set-Cookie", value]) };

it.each([
  ["a body that stays plain", { compression: () => (_request, _response, next) => next() }, {}],
  ["a short body", before("end", ([bytes, ...rest]) => [bytes.subarray(0, -1), ...rest]), { head: "object" }],
  ["a lost callback", before("end", ([bytes]) => [bytes]), {}],
  [
    "a lost line",
    before("writeHead", (_, response) => void response.setHeader("Set-Cookie", "b=2")),
    COOKIES,
  ],
  ["a missing Vary", before("writeHead", (_, response) => response.removeHeader("Vary")), {}],
  [
    "a stale digest",
    before("addTrailers", () => [{ "X-Sum": "7", "Content-Digest": "x" }]),
    { framing: "trailers" },
  ],
  ["the package, whose response is not finished after its end", { compression: packaged }, {}],
])("fails for %s", async (_, subject, changes) => {
  await expect(compare({ ...USUAL, ...changes }, subject, new Tally())).rejects.toThrow(
    expect.objectContaining({ code: "ERR_ASSERTION" }),
  );
});
