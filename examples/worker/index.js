// A Hono app with zstd, gzip and deflate, as a Cloudflare Worker. In this folder: npx wrangler dev
// The same file runs under `deno serve` and `bun`.
import { Hono } from "hono";
import { etag } from "hono/etag";
import { streamSSE } from "hono/streaming";
import { withCompression } from "hopzip/fetch";

const squares = Array.from({ length: 1000 }, (_, number) => ({ number, square: number ** 2 }));

const app = new Hono();

// curl --compressed -i localhost:8787/squares
app.get("/squares", etag(), (c) => c.json(squares));

// curl --compressed -N localhost:8787/clock
app.get("/clock", (c) =>
  streamSSE(c, async (stream) => {
    while (!stream.aborted) {
      await stream.writeSSE({ data: new Date().toISOString() });
      await stream.sleep(1000);
    }
  }),
);

// gzip < index.js | curl --data-binary @- -H 'Content-Encoding: gzip' localhost:8787/lines
app.post("/lines", async (c) => c.json({ lines: (await c.req.text()).split("\n").length - 1 }));

export default { fetch: withCompression(app.fetch, { maxRequestLength: 1024 * 1024 }) };
