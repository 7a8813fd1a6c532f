// A site with `cache`, `deltas` and `siteDictionary` on, through the middleware and through `attach`.
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import { pipeline, Readable } from "node:stream";
import { attach, compression } from "hopzip/node";
import { piecesOf } from "../content/browser.js";
import { bodyOf, SITE_DICTIONARY } from "./site-files.js";

function serve(request, response) {
  const plan = JSON.parse(request.headers.plan);
  const body = bodyOf(plan);
  response.setHeader("content-type", plan.isPage ? "text/html" : "text/javascript");
  response.setHeader("cache-control", "public, max-age=60");
  // The tag tells releases apart, but not a body that was tampered with.
  response.setHeader("etag", `"${plan.file}-${plan.release}"`);
  if (plan.statesLength) response.setHeader("content-length", body.length);
  if (!plan.pieceLength) return response.end(body);
  function* pieces() {
    yield* piecesOf(plan.breaks ? body.subarray(0, body.length >> 1) : body, plan.pieceLength);
    if (plan.breaks) throw new Error("the disk failed");
  }
  pipeline(Readable.from(pieces()), response, () => {});
}

// The cache is too small for the site, so that it evicts all the time.
const options = {
  ...JSON.parse(process.argv[2]),
  siteDictionary: SITE_DICTIONARY,
  cache: "2mb",
  idleTimeout: Infinity,
};
const middleware = compression(options);
const h1 = http.createServer({ keepAliveTimeout: 0 }, (request, response) =>
  middleware(request, response, () => serve(request, response)),
);
const h2 = attach(http2.createServer(serve), { ...options, contentEncoding: true });
await Promise.all([h1, h2].map((server) => once(server.listen(0, "127.0.0.1"), "listening")));
console.log(JSON.stringify({ h1: h1.address().port, h2: h2.address().port }));
