import { compress, decompress } from "hopzip";
import { withCompression } from "hopzip/fetch";
import {
  bytesOf,
  equal,
  liveStream,
  ok,
  PAGE,
  readAll,
  requestWith,
  settle,
  split,
  streamOf,
  TEXT,
  textOf,
} from "./support.js";

const BROWSER = { "accept-encoding": "gzip, deflate, br, zstd" };
const BROTLI = { format: "brotli" };
const answer = (response, headers = BROWSER, options) =>
  withCompression(() => response, options)(requestWith(headers));
const codingOf = ({ headers }) => headers.get("content-encoding");

export default {
  async "gives it to a browser, whole or as a stream"() {
    for (const text of [PAGE, TEXT]) {
      const response = await answer(new Response(text));
      equal([codingOf(response), textOf(decompress(await readAll(response.body), BROTLI))], ["br", text]);
    }
  },

  async "leaves the choice to weights and to codings, and event streams to gzip"() {
    equal(codingOf(await answer(new Response(PAGE), { "accept-encoding": "br;q=0.9, zstd" })), "zstd");
    equal(codingOf(await answer(new Response(PAGE), BROWSER, { codings: ["zstd", "br"] })), "zstd");
    const events = await answer(
      new Response(liveStream().stream, { headers: { "content-type": "text/event-stream" } }),
    );
    equal(codingOf(events), "gzip");
    await events.body.cancel();
  },

  async "revalidates a copy that a browser got in another coding"() {
    const handler = withCompression(
      ({ headers }) =>
        new Response(null, {
          status: headers.get("if-none-match") === '"v1"' ? 304 : 500,
          headers: { etag: '"v1"' },
        }),
    );
    for (const tag of ['W/"v1-hopzip-zstd"', 'W/"v1-hopzip-br"', 'W/"v1-hopzip-dcz"']) {
      const { status, headers } = await handler(requestWith({ ...BROWSER, "if-none-match": tag }));
      equal([status, headers.get("etag")], [304, tag]);
    }
  },

  async "decodes a request"() {
    const post = (body, options) =>
      withCompression(
        async (plain) => new Response(await plain.text()),
        options,
      )(requestWith({ "content-encoding": "br" }, { method: "POST", body, duplex: "half" }));
    const packed = compress(bytesOf(TEXT), BROTLI);
    equal(await (await post(streamOf(split(packed, 999)))).text(), TEXT);
    equal((await post(packed.subarray(0, -1))).status, 400);
    equal((await post(packed, { maxRequestLength: TEXT.length - 1 })).status, 413);
  },

  async "compresses a body that stays in demand once more, at a higher level"() {
    const text = TEXT.slice(0, 40_000);
    const handler = withCompression(() => new Response(text, { headers: { etag: '"v1"' } }), { level: 0 });
    const ask = async () => readAll((await handler(requestWith(BROWSER))).body);
    const first = await ask();
    let later = first;
    for (let tries = 0; later.length === first.length && tries < 20_000; tries++)
      later = await settle().then(ask);
    ok(later.length < first.length, "the body became smaller");
    equal(textOf(decompress(later, BROTLI)), text);
  },
};
