// The server of a program. It answers each attempt at a call as the program says, and notes what it was asked.
import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import { constants, gunzipSync, gzipSync } from "node:zlib";
import { latch } from "../../adapters/oracle.js";
import { text } from "../../support/servers.js";
import { certificate } from "../../support/tls.js";

export const TEXT = text(700_000);
export const TRAILERS = { "x-sum": "7" };

const both = () => http2.createSecureServer({ ...certificate(), allowHTTP1: true });
const SERVERS = {
  http: () => http.createServer(),
  https: () => https.createServer(certificate()),
  offered: both,
  h2: both,
  h2c: () => http2.createServer(),
};

export function describeBytes(chunks) {
  const bytes = Buffer.concat(chunks);
  const plain = bytes[0] === 0x1f ? gunzipSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH }) : bytes;
  return { length: bytes.length, isIntact: plain.equals(TEXT.subarray(0, plain.length)) };
}

export function createSite({ protocol, calls, restarts }) {
  const server = SERVERS[protocol]();
  const asked = calls.map(() => []);
  const held = latch();
  /** By path, the full size of a body that was cut. */
  const cutSizes = new Map();
  const turnedAway = latch();
  const socketsByPort = new Map();
  server.on("connection", (socket) => socketsByPort.set(socket.remotePort, socket));
  const site = { protocol, cutSizes, socketsByPort };
  let firstSession;
  server.on("session", (session) => {
    firstSession ??= session;
  });
  server.on("upgrade", (_, socket) => held.open(void socket.on("error", () => {})));
  server.on("request", (request, response) => {
    request.on("error", () => {});
    if (request.url === "/held") return held.open(response);
    if (restarts && request.stream.session === firstSession) {
      if (request.stream.id === 1) return void turnedAway.then(() => response.end());
      return turnedAway.open(request.stream.id === 3 && firstSession.goaway(0, 1));
    }
    const index = Number(request.url.split("/")[1]);
    const chunks = [];
    request.on("data", (chunk) => chunks.push(chunk));
    request.on("end", () => {
      const { method, url, headers } = request;
      const { authorization, "x-note": note } = headers;
      const attempt = asked[index].push({
        method,
        url,
        authorization,
        note,
        upload: describeBytes(chunks),
      });
      const plain = { status: 200, size: 900, writes: 1, type: "text/plain" };
      respond(request, response, calls[index].answers[attempt - 1] ?? plain, `/${index}/${attempt}`, site);
    });
  });
  return { server, asked, held };
}

function respond(request, response, answer, location, { protocol, cutSizes, socketsByPort }) {
  const { size, writes, statesLength, hasTrailers, isGzipped } = answer;
  const isHttp2 = request.httpVersionMajor === 2;
  const headers = { "content-type": answer.type, "set-cookie": answer.isCacheable ? [] : ["a=1", "b=2"] };
  const { status } = answer;
  let body = TEXT.subarray(0, size);
  const [, from] = /^bytes=(\d+)/.exec(request.headers.range) ?? [];
  if (from) {
    // Wherever the first attempt broke off, the retry makes it whole.
    const total = Math.max(Number(from) + 1, cutSizes.get(request.url) ?? 0);
    headers["content-range"] = `bytes ${from}-${total - 1}/${total}`;
    return response.writeHead(206, headers).end(TEXT.subarray(Number(from), total));
  }
  const isCut = answer.isCut && size >= 900 && !isGzipped && status === 200 && request.method !== "HEAD";
  if (isCut) cutSizes.set(request.url, size);
  if (isGzipped) [body, headers["content-encoding"]] = [gzipSync(body), "gzip"];
  if (status === 302 || status === 307) headers.location = location;
  if (answer.isCacheable) headers["cache-control"] = "public, max-age=600";
  if (answer.closes && !isHttp2) headers.connection = "close";
  if (statesLength && !hasTrailers && status !== 204) headers["content-length"] = body.length;
  if (answer.hasHints) response.writeEarlyHints({ link: "</a.css>; rel=preload" });
  response.sendDate = false;
  response.writeHead(status, headers);
  if (status === 204 || request.method === "HEAD") return response.end();
  if (isCut) {
    const { remotePort } = request.socket;
    const cut = () => {
      if (!isHttp2) request.socket.end();
      // HTTP/1.1 has nothing that compares with the reset of one stream.
      else if (protocol === "offered" || writes > 1) socketsByPort.get(remotePort).destroy();
      else request.stream.destroy(new Error("cut"));
    };
    return response.write(body.subarray(0, size / 2), () =>
      isHttp2 ? request.stream.session?.ping(cut) : cut(),
    );
  }
  if (hasTrailers) response.addTrailers(TRAILERS);
  const step = Math.ceil(body.length / writes);
  for (let n = 0; n < writes - 1; n++) response.write(body.subarray(n * step, (n + 1) * step));
  response.end(body.subarray((writes - 1) * step));
}
