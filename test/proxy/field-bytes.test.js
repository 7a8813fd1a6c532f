import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { fields, method, target } from "../support/field-bytes.js";
import { askRaw, serveRaw, valuesOf } from "../support/raw-http.js";
import { PAIRS, startChain, startProxy } from "./support.js";

const OF_THE_HOP = /^(host|via|forwarded|date|te|connection|keep-alive|content-length|transfer-encoding)$/i;
const JOINED_ON_HTTP2 = /^(etag|user-agent|authorization|location|if-match|age|content-language)$/;

/** What must survive. Between HTTP/1.1 hops that is all. HTTP/2 has small letters, and an order within each name. */
function essence(lines = [], pair) {
  const kept = lines.filter(([name]) => !OF_THE_HOP.test(name));
  if (!pair.includes("h2")) return kept;
  const names = [...new Set(kept.map(([name]) => name.toLowerCase()))].sort();
  return names.map((name) => {
    const values = valuesOf(kept, name);
    const separator = name === "cookie" ? "; " : JOINED_ON_HTTP2.test(name) && ", ";
    return [name, separator ? values.filter(Boolean).join(separator) : values];
  });
}

/** A message whose framing field stands anywhere among the others. */
const message = (start, ...first) =>
  fc
    .record({ start, lines: fields, trailers: fc.option(fields, { nil: undefined, freq: 2 }), at: fc.nat(8) })
    .map(({ start, lines, trailers, at }) => {
      const framing = trailers ? ["Transfer-Encoding", "chunked"] : ["Content-Length", "2"];
      return { start, fields: [...first, ...lines.toSpliced(at, 0, framing)], body: "hi", trailers };
    });

async function startRawChain(pair, onRequest) {
  const port = await serveRaw(pair[1], onRequest);
  const proxy = await startProxy({ to: `${pair[1] === "h2" ? "h2c" : "http"}://127.0.0.1:${port}` });
  return (request) => askRaw(pair[0], proxy.port, request);
}

describe.each(PAIRS)("from %s to %s", (...pair) => {
  const view = ({ start, fields, body = "", trailers }) => [
    start,
    essence(fields, pair),
    body,
    essence(trailers, pair),
  ];

  it("requests, interim responses, responses and trailers cross byte for byte", async () => {
    let [seen, answers] = [];
    const ask = await startRawChain(pair, (request, send) => {
      seen.push(request);
      for (const answer of answers) send(answer);
    });
    const request = message(fc.tuple(method, target), ["Host", "a"]);
    const interim = fc.record({ start: fc.constantFrom([100], [102], [103]), fields });
    const response = message(fc.constantFrom([200], [404], [599]));
    const property = fc.asyncProperty(request, interim, response, async (sent, ...responses) => {
      [seen, answers] = [[], responses];
      const received = await ask(sent);
      expect(seen.map(view)).toEqual([view(sent)]);
      expect(received.map(view)).toEqual(responses.map(view));
    });
    await fc.assert(property, { numRuns: 150 });
  });

  it.each(["get", "Purge", "BREW"])("the method %s arrives as it is, or is refused", async (name) => {
    const ask = await startRawChain(pair, ({ start }, send) => {
      send({ start: [200], fields: [["Content-Length", `${start[0].length}`]], body: start[0] });
    });
    const [{ start, body }] = await ask({ start: [name, "/"], fields: [["Host", "a"]] });
    if (start[0] === 200) expect(body).toBe(name);
    else expect([start[0], body]).toEqual([expect.toBeOneOf([400, 501]), expect.stringMatching(/method/i)]);
  });
});

it("a promise and its pushed response keep their fields' bytes", async () => {
  const name = Buffer.from("ačĊb").toString("latin1");
  const given = { "content-disposition": name, "cache-control": ["no-store", ""] };
  const { upstream, session } = await startChain(["h2", "h2"]);
  upstream.server.on("stream", (stream) => {
    stream.pushStream({ ":path": "/pushed", ...given }, (_error, pushed) =>
      pushed.respond(given, { endStream: true }),
    );
    stream.respond({}, { endStream: true });
  });
  session.request().resume();
  const [promise, response] = await new Promise((resolve) => {
    session.once("stream", (pushed, _headers, _flags, promised) => {
      pushed.resume().once("push", (_head, _pushFlags, raw) => resolve([promised, raw]));
    });
  });
  const lines = ["content-disposition", name, "cache-control", "no-store", "cache-control", ""].join("\n");
  for (const raw of [promise, response]) expect(raw.join("\n")).toContain(`${lines}\n`);
});
