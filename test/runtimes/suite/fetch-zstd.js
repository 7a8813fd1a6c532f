import { codecMemory, compress, decompress, setCodecMemoryLimit } from "hopzip";
import { withCompression } from "hopzip/fetch";
import {
  bytesOf,
  equal,
  liveStream,
  PAGE,
  pack,
  readAll,
  requestWith,
  split,
  streamOf,
  TEXT,
  textOf,
} from "./support.js";

const BROWSER = { "accept-encoding": "gzip, deflate, zstd" };
const ZSTD = { format: "zstd" };
const answer = (response, headers = BROWSER) => withCompression(() => response)(requestWith(headers));
const codingOf = ({ headers }) => headers.get("content-encoding");

/** A frame that holds "hi", and asks for a window of 2 ** log bytes. */
const frameWithWindow = (log) =>
  Uint8Array.of(0x28, 0xb5, 0x2f, 0xfd, 0, (log - 10) << 3, 0x11, 0, 0, 0x68, 0x69);

function post(coding, body, options) {
  const request = requestWith({ "content-encoding": coding }, { method: "POST", body, duplex: "half" });
  return withCompression(async (plain) => new Response(await plain.text()), options)(request);
}

export default {
  async "gives it to a client that names it, whole or as a stream"() {
    for (const text of [PAGE, TEXT]) {
      const response = await answer(new Response(text));
      equal([codingOf(response), textOf(decompress(await readAll(response.body), ZSTD))], ["zstd", text]);
    }
    for (const field of ["*", "gzip, zstd;q=0.9"]) {
      equal(codingOf(await answer(new Response(PAGE), { "accept-encoding": field })), "gzip");
    }
  },

  async "gives an event stream the small encoder of gzip, unless the client takes only zstd"() {
    for (const [accept, coding] of [
      [BROWSER, "gzip"],
      [{ "accept-encoding": "zstd" }, "zstd"],
    ]) {
      const headers = { "content-type": "text/event-stream" };
      const response = await answer(new Response(liveStream().stream, { headers }), accept);
      equal(codingOf(response), coding);
      await response.body.cancel();
    }
  },

  async "falls back on gzip when memory is short, and revalidates that too"() {
    const handler = withCompression(({ headers }) => {
      const isFresh = headers.get("if-none-match") === '"v1"';
      return new Response(isFresh ? null : TEXT, { status: isFresh ? 304 : 200, headers: { etag: '"v1"' } });
    });
    const { used, limit } = codecMemory();
    setCodecMemoryLimit(2 * used + 100_000);
    const first = await handler(requestWith(BROWSER)).finally(() => setCodecMemoryLimit(limit));
    await first.body.cancel();
    const again = await handler(requestWith({ ...BROWSER, "if-none-match": first.headers.get("etag") }));
    equal([codingOf(first), again.status, again.headers.get("etag")], ["gzip", 304, 'W/"v1-hopzip-gzip"']);
  },

  async "decodes a request, also in pieces and under another layer"() {
    const frame = compress(bytesOf(TEXT), ZSTD);
    equal(await (await post("zstd", streamOf(split(frame, 999)))).text(), TEXT);
    equal(await (await post("zstd, gzip", pack.gzip(frame))).text(), TEXT);
    equal((await post("zstd", frame.subarray(0, -1))).status, 400);
    equal((await post("zstd", frame, { maxRequestLength: TEXT.length - 1 })).status, 413);
  },

  async "refuses a request whose window is above 8 MiB"() {
    equal(await (await post("zstd", frameWithWindow(23))).text(), "hi");
    equal((await post("zstd", frameWithWindow(24))).status, 400);
  },
};
