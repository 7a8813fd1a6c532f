import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import { buffer } from "node:stream/consumers";
import zlib from "node:zlib";
import { onTestFinished } from "vitest";
import { nativeDecompress } from "../support/native-zstd.js";
import { listen, text } from "../support/servers.js";

export const GZIP = { "accept-encoding": "gzip" };
export const TYPED = { "content-type": "text/plain" };
export const PAGE = text(6000);
export const LARGE = text(1 << 20);

const DECODERS = {
  gzip: zlib.gunzipSync,
  deflate: zlib.inflateSync,
  br: zlib.brotliDecompressSync,
  zstd: nativeDecompress,
};

/** A stock client for each version. `open` resolves once the head is there, and nothing is decoded on the way. */
export const VERSIONS = {
  "HTTP/1.1": {
    createServer: http.createServer,
    async open(port, path, headers, method) {
      const request = http.request({ host: "127.0.0.1", port, path, method, headers, agent: false });
      const [stream] = await once(request.end(), "response");
      return { status: stream.statusCode, headers: stream.headers, stream };
    },
  },
  "HTTP/2": {
    createServer: http2.createServer,
    async open(port, path, headers, method) {
      const session = http2.connect(`http://127.0.0.1:${port}`).on("error", () => {});
      onTestFinished(() => session.destroy());
      const stream = session.request({ ":path": path, ":method": method, ...headers }).end();
      const [head] = await once(stream, "response");
      return { status: head[":status"], headers: head, stream };
    },
  },
};

/** Starts the server. `get` resolves to a whole answer, with one layer of Content-Encoding taken off its `body`. */
export async function serve(version, server) {
  const port = await listen(server);
  const open = (path = "/", headers = GZIP, method = "GET") =>
    VERSIONS[version].open(port, path, headers, method);
  async function get(...request) {
    const { status, headers, stream } = await open(...request);
    const raw = await buffer(stream);
    if (stream.rstCode) throw new Error(`reset with ${stream.rstCode}`);
    const coding = headers["content-encoding"];
    return { status, headers, coding, raw, body: coding && raw.length > 0 ? DECODERS[coding](raw) : raw };
  }
  return { port, open, get };
}

export function serveThrough(version, middleware, handler) {
  const listener = (request, response) => middleware(request, response, () => handler(request, response));
  return serve(version, VERSIONS[version].createServer(listener));
}
