// How a body flows, through each of the ways to give it a Content-Encoding on Node.
import { randomBytes } from "node:crypto";
import diagnostics from "node:diagnostics_channel";
import { once } from "node:events";
import http2 from "node:http2";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setImmediate as turn } from "node:timers/promises";
import vm from "node:vm";
import zlib from "node:zlib";
import { codecMemory, setCodecMemoryLimit } from "hopzip";
import { attach, compression } from "hopzip/node";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { closed, plateau } from "../support/servers.js";
import { GZIP, LARGE, PAGE, serve, serveThrough, TYPED, VERSIONS } from "./support.js";

/** Each takes a function that is given the output and a way to send the head. */
const WAYS = { "attach on HTTP/2's core API": viaStream };
for (const [version, { createServer }] of Object.entries(VERSIONS)) {
  const handlerOf = (write) => (_, response) =>
    write(response, (fields) => {
      for (const [name, value] of Object.entries({ ...TYPED, ...fields })) response.setHeader(name, value);
    });
  WAYS[`compression on ${version}`] = (write, options) =>
    serveThrough(version, compression(options), handlerOf(write));
  WAYS[`attach on ${version}`] = (write, options) =>
    serve(version, attach(createServer(handlerOf(write)), { ...options, contentEncoding: true }));
}

function viaStream(write, options) {
  const server = attach(http2.createServer(), { ...options, contentEncoding: true });
  server.on("stream", (stream) =>
    write(
      stream.on("error", () => {}),
      (fields) => stream.respond({ ...TYPED, ...fields }),
    ),
  );
  return serve("HTTP/2", server);
}

function watchReports() {
  const reports = [];
  const note = ({ via, codings, reason }) => reports.push(`${via} ${reason ?? codings}`);
  diagnostics.subscribe("hopzip:body", note);
  onTestFinished(() => diagnostics.unsubscribe("hopzip:body", note));
  return reports;
}

describe.each(Object.entries(WAYS))("%s", (_, start) => {
  const sending = (body, fields) =>
    start((output, head) => {
      head(fields);
      output.end(body);
    });

  it("delivers each event with no flush, rests in silence, and frees the encoder when the client leaves", async () => {
    const { used } = codecMemory();
    let events;
    const { open } = await start(
      (output, head) => {
        head({ "content-type": "text/event-stream" });
        events = output;
        output.write("data: 0\n\n");
      },
      { idleTimeout: 5 },
    );
    const { stream } = await open();
    const plain = stream
      .on("error", () => {})
      .pipe(zlib.createGunzip())
      .on("error", () => {});
    for (let event = 0; event < 3; event++) {
      expect(String(await once(plain, "data"))).toBe(`data: ${event}\n\n`);
      await vi.waitFor(() => expect(codecMemory().used - used).toBeLessThan(4096));
      events.write(`data: ${event + 1}\n\n`);
    }
    stream.destroy();
    await closed(events);
    expect(codecMemory().used).toBe(used);
  });

  it("holds a writer back while the client does not read", async () => {
    let written = 0;
    let isWanted = true;
    function* pieces() {
      for (; isWanted; written += 40_000) yield Buffer.from(randomBytes(20_000).toString("hex"));
    }
    let done;
    const { open } = await start((output, head) => {
      head();
      done = pipeline(Readable.from(pieces()), output);
    });
    const { stream } = await open();
    expect(await plateau(() => written)).toBeLessThan(40 << 20);
    isWanted = false;
    expect(zlib.gunzipSync(Buffer.concat(await stream.toArray()))).toHaveLength(written);
    await done;
  });

  it("lets the event loop turn within a large body, and calls back in order", async () => {
    const seen = [];
    let turns = 0;
    const { get } = await start(async (output, head) => {
      head();
      output.write(PAGE, () => seen.push("written"));
      output.end(LARGE, () => seen.push("finished"));
      output.end(() => seen.push("ended again"));
      seen.push(output.writableEnded);
      for (; seen.length === 1; turns++) await turn();
    });
    expect((await get()).body.equals(Buffer.concat([PAGE, LARGE]))).toBe(true);
    await vi.waitFor(() => expect(seen.toSorted()).toEqual(["ended again", "finished", true, "written"]));
    expect(seen.filter((event) => event !== "ended again")).toEqual([true, "written", "finished"]);
    expect(turns).toBeGreaterThan(LARGE.length / (256 << 10));
  });

  it("never ends a body that is shorter than it was said to be", async () => {
    for (const body of [PAGE, LARGE]) {
      await expect((await sending(body, { "content-length": body.length + 1 })).get()).rejects.toThrow();
    }
  });

  it("never ends a body whose bytes were transferred before their turn", async () => {
    const { get } = await start((output, head) => {
      const bytes = new Uint8Array(LARGE);
      head();
      output.end(bytes);
      structuredClone(bytes, { transfer: [bytes.buffer] });
    });
    await expect(get()).rejects.toThrow();
  });

  it("takes bytes from another realm", async () => {
    const { coding, body } = await (await sending(vm.runInNewContext("new Uint8Array(5000).fill(97)"))).get();
    expect([coding, String(body)]).toEqual(["gzip", "a".repeat(5000)]);
  });

  it("says once how each body went, or why it went plain", async () => {
    const reports = watchReports();
    const { limit } = codecMemory();
    onTestFinished(() => setCodecMemoryLimit(limit));
    const cases = [
      ["gzip", PAGE],
      ["not-accepted", PAGE, {}, {}],
      ["too-small", Buffer.from("ok"), { "content-length": 2 }],
      ["media-type", PAGE, { "content-type": "image/png" }],
      ["no-transform", PAGE, { "cache-control": "no-transform" }],
      ["no-transform", PAGE, {}, { ...GZIP, "cache-control": "no-transform" }],
      ["credentials", PAGE, {}, { ...GZIP, cookie: "a=b", "sec-fetch-site": "cross-site" }],
      ["no-memory", PAGE],
      ["no-memory", LARGE],
    ];
    for (const [outcome, sent, fields, request] of cases) {
      if (outcome === "no-memory") setCodecMemoryLimit(0);
      const { coding, body } = await (await sending(sent, fields)).get("/", request);
      expect([coding, body.equals(sent)]).toEqual([outcome === "gzip" ? "gzip" : undefined, true]);
      expect(reports.splice(0)).toEqual([`content-encoding ${outcome}`]);
    }
  });
});

describe.each(Object.keys(VERSIONS))("compression on %s", (version) => {
  it("leaves a body plain that does not shrink", async () => {
    for (const noise of [randomBytes(3000), randomBytes(300_000)]) {
      const { get } = await serveThrough(version, compression({ filter: () => true }), (_, response) =>
        response.end(noise),
      );
      expect((await get()).raw.equals(noise)).toBe(true);
    }
  });

  it("keeps trailers and repeated fields", async () => {
    const { open } = await serveThrough(version, compression(), (_, response) => {
      response.setHeader("Trailer", "x-sum");
      response.setHeader("Content-Type", "text/plain");
      response.addTrailers({ "x-sum": "1" });
      if (_.url === "/head") response.writeHead(200, ["Set-Cookie", "a=1", "Set-Cookie", "b=2"]);
      else response.setHeader("Set-Cookie", ["a=1", "b=2"]);
      response.end(PAGE);
    });
    for (const path of ["/", "/head"]) {
      const { headers, stream } = await open(path);
      let trailers;
      stream.on("trailers", (fields) => {
        trailers = fields;
      });
      expect(zlib.gunzipSync(Buffer.concat(await stream.toArray()))).toEqual(PAGE);
      expect([headers["set-cookie"], (trailers ?? stream.trailers)["x-sum"]]).toEqual([["a=1", "b=2"], "1"]);
    }
  });
});
