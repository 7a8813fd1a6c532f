import { once } from "node:events";
import { createServer } from "node:http";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import { compress } from "hopzip";
import { SENTENCE } from "./suite/brotli.js";
import { bytesOf, noise, PAGE } from "./suite/support.js";

const CODERS = {
  gzip: gzipSync,
  deflate: deflateSync,
  br: brotliCompressSync,
  zstd: (bytes) => compress(bytes, { format: "zstd" }),
};
const PLAIN = { page: bytesOf(PAGE), noise: noise(100_000) };
const OPEN = { "access-control-allow-origin": "*", "access-control-expose-headers": "*" };

/** Answers /coded/BODY/FRAMING/CODING, with more codings after further slashes. */
function serveCoded(request, response) {
  const [name, framing, ...codings] = request.url.split("/").slice(2);
  const body = codings.reduce((bytes, coding) => CODERS[coding](bytes), PLAIN[name]);
  if (framing === "length") response.setHeader("content-length", body.length);
  const fields = { "content-encoding": codings.join(", "), etag: '"v1"', "cache-control": "no-store" };
  response.writeHead(200, { ...OPEN, ...fields }).end(body);
}

/** Serves `files`, a map from path to body, on loopback. */
export async function serveFixtures(files) {
  const server = createServer((request, response) => {
    if (request.url.startsWith("/coded/")) return serveCoded(request, response);
    const body = { "/sentence.br": brotliCompressSync(SENTENCE), ...files }[request.url];
    response.writeHead(body === undefined ? 404 : 200, OPEN).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    origin: `http://127.0.0.1:${server.address().port}`,
    close: () => server.close().closeAllConnections(),
  };
}
