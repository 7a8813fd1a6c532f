import { codecMemory, compress, setCodecMemoryLimit } from "hopzip";
import { withCompression } from "hopzip/fetch";
import {
  bytesOf,
  equal,
  join,
  liveStream,
  ok,
  PAGE,
  pack,
  requestWith,
  settle,
  split,
  streamOf,
  TEXT,
  textOf,
} from "./support.js";

const echo = async (request) => new Response(await request.text());

function post(coding, body, { handler = echo, ...options } = {}) {
  const request = requestWith({ "content-encoding": coding }, { method: "POST", body, duplex: "half" });
  return withCompression(handler, options)(request);
}

export default {
  async "decodes gzip, several members, deflate with or without its wrapper, and layers"() {
    const bodies = [
      ["gzip", pack.gzip(PAGE)],
      ["X-Gzip, identity", join([pack.gzip(PAGE.slice(0, 9)), pack.gzip(PAGE.slice(9))])],
      ["deflate", pack.deflate(PAGE)],
      ["deflate", pack.deflate(PAGE, { windowBits: 9 })],
      ["deflate", pack["deflate-raw"](PAGE)],
      ["deflate", pack["deflate-raw"](PAGE, { level: 0 })],
      ["deflate, gzip", pack.gzip(pack.deflate(PAGE))],
      ["identity", bytesOf(PAGE)],
    ];
    for (const [coding, body] of bodies) {
      equal(await (await post(coding, body)).text(), PAGE);
      equal(
        await (await post(coding, streamOf([body.slice(0, 1), ...split(body.slice(1), 100)]))).text(),
        PAGE,
      );
    }
  },

  async "shows the handler a plain request, with each piece as it arrives"() {
    const live = liveStream();
    live.controller.enqueue(pack.gzip("first"));
    const handler = async ({ method, url, headers, body }) => {
      const reader = body.getReader();
      const first = textOf((await reader.read()).value);
      await reader.cancel();
      return Response.json([method, url, headers.get("content-encoding"), first]);
    };
    equal(await (await post("gzip", live.stream, { handler })).json(), [
      "POST",
      "http://localhost/",
      null,
      "first",
    ]);
    await live.cancelled;
  },

  async "answers 415 to an unknown coding or a fifth layer, without calling the handler"() {
    const handler = () => ok(false, "the handler is not called");
    for (const coding of ["compress", "gzip, <b>", "gzip, gzip, gzip, gzip, gzip"]) {
      const { status, headers } = await post(coding, bytesOf("x"), { handler });
      equal([status, headers.get("accept-encoding")], [415, "br, zstd, gzip, deflate"]);
      ok(headers.get("content-type").startsWith("text/plain"), "the reason stays text");
    }
  },

  async "answers 413 past the limit, whatever the handler makes of the failed read"() {
    const { used } = codecMemory();
    const catching = (request) => echo(request).catch(() => new Response("oops", { status: 500 }));
    for (const handler of [echo, catching]) {
      equal((await post("gzip", pack.gzip(TEXT), { handler, maxRequestLength: TEXT.length })).status, 200);
      equal(
        (await post("gzip", pack.gzip(TEXT), { handler, maxRequestLength: TEXT.length - 1 })).status,
        413,
      );
    }
    await settle();
    equal(codecMemory().used, used);
  },

  async "stops a bomb of two layers at the default limit"() {
    const member = compress(new Uint8Array(1 << 20));
    const handler = async ({ body }) => {
      await body.pipeTo(new WritableStream());
      return new Response("stored");
    };
    const response = await post("gzip, gzip", compress(join(Array(4096).fill(member))), { handler });
    equal([response.status, await response.text()], [413, `the body decodes to over ${64 << 20} bytes\n`]);
  },

  async "answers 400 to a damaged body"() {
    const coded = pack.gzip(PAGE);
    for (const body of [
      coded.slice(0, -1),
      coded.slice(0, 1),
      join([coded, bytesOf("junk")]),
      bytesOf(PAGE),
    ]) {
      equal((await post("gzip", body)).status, 400);
    }
  },

  async "answers 503 when the codec's memory is spent"() {
    const { limit } = codecMemory();
    setCodecMemoryLimit(0);
    equal((await post("gzip", pack.gzip(PAGE)).finally(() => setCodecMemoryLimit(limit))).status, 503);
  },

  async "spends nothing on a body that the handler ignores"() {
    const { used } = codecMemory();
    const response = await post("gzip", pack.gzip(TEXT), {
      handler: () => new Response("no", { status: 403 }),
    });
    await settle();
    equal([response.status, codecMemory().used], [403, used]);
  },

  async "hands a coded body on as it is with decodeRequests off"() {
    equal(await (await post("br", bytesOf("as it is"), { decodeRequests: false })).text(), "as it is");
  },
};
