// A Hono app with compression and deltas, as a Cloudflare Worker. In this folder: npx wrangler dev
// The same file runs under `deno serve` and `bun`, without the deltas.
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

// A script that a browser may keep. Change RELEASE in wrangler.toml, and one that has the old script gets a delta.
app.get("/app.js", (c) =>
  c.body(`export const release = ${Number(c.env?.RELEASE)}, squares = ${JSON.stringify(squares)};`, 200, {
    "content-type": "text/javascript",
    "cache-control": "public, max-age=86400",
  }),
);

/** KV has no bound of its own, so each file expires. One that is still served is then saved again. */
const inKv = (namespace) => ({
  get: (key) => namespace.get(key, "arrayBuffer"),
  put: (key, bytes) => namespace.put(key, bytes, { expirationTtl: 90 * 86_400 }),
});

let handler;

export default {
  fetch(request, env, context) {
    handler ??= withCompression(app.fetch, {
      maxRequestLength: 1024 * 1024,
      deltas: env?.DELTAS && inKv(env.DELTAS),
    });
    return handler(request, env, context);
  },
};
