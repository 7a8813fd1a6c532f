// The proxy's response parser against node:http's. It may refuse more, but never reads a response differently.
import http from "node:http";
import { Duplex } from "node:stream";
import fc from "fast-check";
import { expect, it } from "vitest";
import { ReceivedHeaders } from "../../src/proxy/headers.js";
import { ResponseParser } from "../../src/proxy/upstream/response-parser.js";
import { fields } from "../support/field-bytes.js";

const RUNS = Number(process.env.FUZZ_RUNS ?? 1500);
const SEED = Number(process.env.FUZZ_SEED ?? 9112);

const describeHead = (version, status, reason, { lines, contentLength }) => ({
  version,
  status,
  reason,
  lines,
  contentLength,
});

/** The response, or the error. The connection closes after `text`, which arrives in pieces that end at `cuts`. */
function readWithOurs(method, text, cuts = [], maxHeaderSize = 16_384) {
  const seen = { heads: [], body: "" };
  const parser = new ResponseParser(
    method,
    { maxHeaderSize, accept: [] },
    {
      onHead: ({ version, status, reason, headers }) =>
        seen.heads.push(describeHead(version, status, reason, headers)),
      onData: (bytes) => Object.assign(seen, { body: seen.body + bytes.toString("latin1") }),
      onEnd: ({ lines }) => Object.assign(seen, { trailers: lines }),
    },
  );
  const ends = [...cuts.map((cut) => cut % (text.length + 1)).sort((a, b) => a - b), text.length];
  let used = 0;
  try {
    for (const [index, end] of ends.entries())
      used += parser.write(Buffer.from(text.slice(ends[index - 1], end), "latin1"));
    parser.end();
  } catch (error) {
    return { error };
  }
  return { seen, used };
}

/** The response, or `undefined` if Node refuses it. */
function readWithNode(method, text) {
  return new Promise((resolve) => {
    const socket = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
    const seen = { heads: [], body: "" };
    const note = ({ httpVersion, statusCode, statusMessage, rawHeaders }) =>
      seen.heads.push(describeHead(httpVersion, statusCode, statusMessage, new ReceivedHeaders(rawHeaders)));
    const request = http.request({ method, createConnection: () => socket }, (response) => {
      note(response);
      response.setEncoding("latin1").on("error", () => resolve(undefined));
      response.on("data", (piece) => Object.assign(seen, { body: seen.body + piece }));
      response.on("end", () => {
        const { connection } = new ReceivedHeaders(response.rawHeaders);
        resolve({
          ...seen,
          trailers: new ReceivedHeaders(response.rawTrailers).dropNamedBy(connection).lines,
        });
      });
    });
    request.on("information", note).on("error", () => resolve(undefined));
    request.end().on("socket", () => {
      socket.push(Buffer.from(text, "latin1"));
      socket.push(null);
    });
  });
}

const linesOf = (pairs) => pairs.map(([name, value]) => `${name}: ${value}\r\n`).join("");
const bytes = fc.string({ unit: fc.constantFrom(..."ab0\r\n: \xff"), maxLength: 20 });
const extension = fc.constantFrom("", "", ";a", ";a=b;c", ';a="b;\\"c"');
const chunk = fc
  .tuple(fc.constantFrom("", "00"), bytes, extension)
  .map(([zeros, data, more]) => `${zeros}${(data.length + 1).toString(16)}${more}\r\n${data}.\r\n`);
const framed = fc.oneof(
  bytes.map((body) => [`Content-Length: ${body.length}\r\n`, body]),
  fc
    .tuple(fc.array(chunk, { maxLength: 3 }), fields, fc.constantFrom("chunked", "Chunked"))
    .map(([chunks, trailers, name]) => [
      `Transfer-Encoding: ${name}\r\n`,
      `${chunks.join("")}0\r\n${linesOf(trailers.slice(0, 2))}\r\n`,
    ]),
  bytes.map((body) => ["", body]),
);
const response = fc
  .record({
    method: fc.constantFrom("GET", "GET", "GET", "HEAD"),
    interim: fc.constantFrom(
      "",
      "",
      "\r\n",
      "HTTP/1.1 100 Continue\r\n\r\n",
      "HTTP/1.1 103 Early\r\nLink: <a>\r\n\r\n",
    ),
    status: fc.constantFrom("200 OK", "200 OK", "200", "404 ", "500 caf\xe9", "204 No Content", "304 Same"),
    lines: fields,
    framed,
  })
  .map(({ method, interim, status, lines, framed: [framing, body] }) => {
    const hasBody = method === "GET" && !/^[23]04/.test(status);
    const head = `${interim}HTTP/1.1 ${status}\r\n${linesOf(lines.slice(0, 3))}${framing}\r\n`;
    return { method, text: head + (hasBody ? body : "") };
  });

const INSERTS = [
  ...'\r\n \t\0\x0b\x7f\xa0:;,="+-01fx',
  ...["", "\r\n", "\r\n ", "0\r\n\r\n", "ffffffffffffffff", "HTTP/1.0 200 OK\r\n"],
  ...["Content-Length: 1\r\n", "Content-Length: 1, 1\r\n", "Content-Length:\r\n", "Connection: close\r\n"],
  ...["chunked", "identity", "identity, chunked", "chunked, chunked", "", "xchunked", "chunked\t"].map(
    (value) => `Transfer-Encoding: ${value}\r\n`,
  ),
];
const edit = fc.record({
  at: fc.nat(),
  atLine: fc.boolean(),
  cut: fc.constantFrom(0, 0, 1, 2),
  put: fc.constantFrom(...INSERTS),
});

function damage(text, { at, atLine, cut, put }) {
  const place = at % (text.length + 1);
  const start = atLine ? text.lastIndexOf("\n", place) + 1 : place;
  return text.slice(0, start) + put + text.slice(start + cut);
}

const cuts = fc.array(fc.nat(), { maxLength: 12 });

it("reads a sound response as Node does, however it is split", async () => {
  const property = fc.asyncProperty(response, cuts, async ({ method, text }, at) => {
    expect(readWithOurs(method, text, at)).toEqual({
      seen: await readWithNode(method, text),
      used: text.length,
    });
  });
  await fc.assert(property, { numRuns: RUNS / 3, seed: SEED });
});

it("accepts a damaged response only if Node reads the same from it", async () => {
  const counts = { "both accept": 0, "both refuse": 0, "only Node accepts": 0 };
  const edits = fc.array(edit, { minLength: 1, maxLength: 2 });
  const property = fc.asyncProperty(response, edits, cuts, async ({ method, text: sound }, changes, at) => {
    const text = changes.reduce(damage, sound);
    const { seen, used } = readWithOurs(method, text);
    expect(readWithOurs(method, text, at).seen).toEqual(seen);
    // What follows a response costs it its connection, and is never read.
    const expected = await readWithNode(method, text.slice(0, used));
    // A 101 is for the connection to judge.
    if (seen && seen.heads.at(-1).status !== 101) expect(seen).toEqual(expected);
    counts[seen ? "both accept" : expected ? "only Node accepts" : "both refuse"]++;
  });
  await fc.assert(property, { numRuns: RUNS, seed: SEED });
  console.log(counts);
  expect(Math.min(counts["both accept"], counts["both refuse"])).toBeGreaterThan(RUNS / 10);
});

const CHUNKED = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";

it.each([
  ["a bare LF", "HTTP/1.1 200 OK\nContent-Length: 0\n\n"],
  ["a folded line", "HTTP/1.1 200 OK\r\nA: b\r\n c\r\n\r\n"],
  ["a blank before a colon", "HTTP/1.1 200 OK\r\nContent-Length : 0\r\n\r\n"],
  ["two lengths", "HTTP/1.1 200 OK\r\nContent-Length: 0\r\nContent-Length: 0\r\n\r\n"],
  ["a signed length", "HTTP/1.1 200 OK\r\nContent-Length: +0\r\n\r\n"],
  ["a length past 2^53", "HTTP/1.1 200 OK\r\nContent-Length: 9007199254740993\r\n\r\n"],
  ["a length beside chunks", "HTTP/1.1 304 OK\r\nContent-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n"],
  ["chunks on HTTP/1.0", "HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n"],
  ["a tab after chunked", "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\t\r\n\r\n0\r\n\r\n"],
  ["an empty Transfer-Encoding", "HTTP/1.1 200 OK\r\nTransfer-Encoding: \r\n\r\n"],
  ["an interim response that closes", "HTTP/1.1 103 Early\r\nConnection: close\r\n\r\n"],
  ["a size with 0x", `${CHUNKED}0x1\r\na\r\n0\r\n\r\n`],
  ["a size that overflows", `${CHUNKED}10000000000000001\r\na\r\n0\r\n\r\n`],
  ["an LF in an extension", `${CHUNKED}1;a="\n"\r\na\r\n0\r\n\r\n`],
  ["a chunk that is too long", `${CHUNKED}1\r\nab\r\n0\r\n\r\n`],
  ["an endless extension", `${CHUNKED}1;${"a".repeat(20_000)}`],
  ["a length among the trailers", `${CHUNKED}0\r\nContent-Length: 1\r\n\r\n`],
  ["an endless head", `HTTP/1.1 200 OK\r\n${"a: b\r\n".repeat(3000)}`],
  ["another protocol", "SSH-2.0-"],
])("refuses %s without waiting for more", (_, text) => {
  expect(readWithOurs("GET", text).error).toMatchObject({ code: "BAD_FRAMING" });
});
