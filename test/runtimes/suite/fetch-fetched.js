import { decompress } from "hopzip";
import { withCompression } from "hopzip/fetch";
import { bytesOf, equal, noise, ok, PAGE, pack, readAll, requestWith, sameBytes, unpack } from "./support.js";

const DECODERS = { ...unpack, zstd: (bytes) => decompress(bytes, { format: "zstd" }) };
const copy = (response) => new Response(response.body, response);

/** Undoes what the fields say, after checking the length that they state. */
async function contentOf({ body, headers }) {
  const bytes = await readAll(body);
  equal(Number(headers.get("content-length") ?? bytes.length), bytes.length);
  const codings = headers.get("content-encoding")?.split(", ") ?? [];
  return codings.reduceRight((coded, coding) => DECODERS[coding](coded), bytes);
}

export default {
  async "labels a body as what it is, whether or not fetch decoded it and a framework copied it"({ origin }) {
    for (const [name, expected] of Object.entries({ page: bytesOf(PAGE), noise: noise(100_000) })) {
      for (const path of [
        "length/gzip",
        "chunked/gzip",
        "length/deflate",
        "chunked/deflate/gzip",
        "chunked/zstd",
      ]) {
        // Node 20.0's own fetch undoes two codings in the wrong order, and fails.
        if (path.endsWith("deflate/gzip") && globalThis.process?.version === "v20.0.0") continue;
        for (const wrap of [(response) => response, copy]) {
          const handler = withCompression(async () => wrap(await fetch(`${origin}/coded/${name}/${path}`)));
          sameBytes(await contentOf(await handler(requestWith({}))), expected);
          sameBytes(await contentOf(await handler(requestWith({ "accept-encoding": "gzip" }))), expected);
        }
      }
    }
  },

  async "tells decoded brotli from brotli"({ origin }) {
    for (const url of [`${origin}/coded/page/length/br`, `${origin}/coded/page/chunked/br`]) {
      const isDecoded = (await (await fetch(url)).text()) === PAGE;
      const response = await withCompression(async () => copy(await fetch(url)))(requestWith({}));
      equal(response.headers.get("content-encoding"), isDecoded ? null : "br");
    }
  },

  async "weakens the origin's tag for a decoded body, in a HEAD and a 304 too"({ origin }) {
    const url = `${origin}/coded/page/length/gzip`;
    const handler = withCompression(({ method }) => fetch(url, { method }));
    for (const method of ["GET", "HEAD"]) {
      const { headers } = await handler(requestWith({}, { method }));
      equal(
        ["etag", "content-encoding", "content-length"].map((name) => headers.get(name)),
        ['W/"v1"', null, null],
      );
    }
    const unchanged = withCompression(() => new Response(null, { status: 304, headers: { etag: '"v1"' } }));
    equal((await unchanged(requestWith({ "if-none-match": 'W/"v1"' }))).headers.get("etag"), 'W/"v1"');
  },

  async "keeps the label of a relayed body that is still coded"() {
    const headers = { "content-encoding": "gzip", date: new Date().toUTCString(), etag: '"v1"' };
    const response = await withCompression(() => new Response(pack.gzip(PAGE), { headers }))(requestWith({}));
    ok(
      response.headers.get("content-encoding") === "gzip" && response.headers.get("etag") === '"v1"',
      "it is as it was",
    );
    sameBytes(await contentOf(response), bytesOf(PAGE));
  },
};
