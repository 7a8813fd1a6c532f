// Every adapter, between a source and a reader that know nothing of it. The other end is always stock Node, and the
// format is gzip. Opening one resolves to `{ source, output }`: a Writable, and a promise of a Readable.
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import { Duplex, PassThrough, Readable } from "node:stream";
import { CompressionStream, DecompressionStream } from "hopzip";
import { withCompression } from "hopzip/fetch";
import { attach, compression, createCompressStream, createDecompressStream, request } from "hopzip/node";
import { createAgent } from "hopzip/undici";
import { onTestFinished } from "vitest";
import { listen } from "../support/servers.js";

const TEXT_TYPE = { "content-type": "text/plain" };
const GZIP_CHUNKED = { "transfer-encoding": "gzip, chunked" };
const ACCEPTS_GZIP = { "accept-encoding": "gzip" };

const ignoringErrors = (emitter) => emitter.on("error", () => {});
const first = (emitter, event) => once(emitter, event).then(([value]) => ignoringErrors(value));
const urlOf = async (server) => `http://127.0.0.1:${await listen(server)}/`;

function ends(source, output) {
  const promise = Promise.resolve(output);
  promise.then(ignoringErrors, () => {});
  return { source: ignoringErrors(source), output: promise };
}

function ofTransform(stream) {
  return ends(stream, stream);
}

function ofWebStreams(pair) {
  return ofTransform(Duplex.fromWeb(pair));
}

/** A stream of the web's that asks its source for a chunk only when it is read. */
function webSource() {
  const source = new PassThrough({ objectMode: true, highWaterMark: 1 });
  const chunks = source[Symbol.asyncIterator]();
  async function pull(controller) {
    const { done, value } = await chunks.next();
    if (done) controller.close();
    else controller.enqueue(value);
  }
  return {
    source,
    body: new ReadableStream({ pull, cancel: () => void source.destroy() }, { highWaterMark: 0 }),
  };
}

async function http1Response(server, headers, middleware = (_request, _response, next) => next()) {
  const client = ignoringErrors(http.get(await urlOf(server), { headers, agent: false }));
  const [incoming, response] = await once(server, "request");
  await new Promise((next) => middleware(incoming, response, next));
  response.setHeader("content-type", "text/plain");
  return ends(response, first(client, "response"));
}

async function http2Response(options, event, sourceOf) {
  const server = attach(http2.createServer(), { ...options, contentEncoding: true });
  const opened = once(server, event);
  const session = ignoringErrors(http2.connect(await urlOf(server)));
  onTestFinished(() => session.destroy());
  const stream = session.request(ACCEPTS_GZIP);
  return ends(sourceOf(...(await opened)), stream);
}

/** The two streams flush each write by itself, and hold their encoder until the end. */
export const COMPRESSING_STREAMS = {
  createCompressStream: ({ level }) => ofTransform(createCompressStream({ level, flushEachWrite: true })),
  CompressionStream: ({ level }) =>
    ofWebStreams(new CompressionStream("gzip", { level, flushEachWrite: true })),
};

export const COMPRESSING_HTTP = {
  withCompression(options) {
    const { source, body } = webSource();
    const handle = withCompression(() => new Response(body, { headers: TEXT_TYPE }), options);
    const response = handle(new Request("http://127.0.0.1/", { headers: ACCEPTS_GZIP }));
    return ends(
      source,
      Promise.resolve(response).then(({ body }) => Readable.fromWeb(body)),
    );
  },
  "compression()": (options) => http1Response(http.createServer(), ACCEPTS_GZIP, compression(options)),
  "contentEncoding on HTTP/1.1": (options) =>
    http1Response(attach(http.createServer(), { ...options, contentEncoding: true }), ACCEPTS_GZIP),
  "contentEncoding on HTTP/2's compatibility API": (options) =>
    http2Response(options, "request", (_, response) => response.writeHead(200, TEXT_TYPE)),
  "contentEncoding on an HTTP/2 stream": (options) =>
    http2Response(options, "stream", (stream) => {
      stream.respond(TEXT_TYPE);
      return stream;
    }),
  "TE on a server": (options) =>
    http1Response(attach(http.createServer(), options), { te: "gzip", connection: "TE" }),
  async "request with codeRequests"(options) {
    const server = http.createServer();
    const settings = {
      method: "POST",
      headers: TEXT_TYPE,
      agent: false,
      codings: ["gzip"],
      codeRequests: true,
    };
    return ends(request(await urlOf(server), { ...settings, ...options }), first(server, "request"));
  },
};

async function decodedResponse(get) {
  const server = http.createServer();
  const output = get(await urlOf(server));
  const [, response] = await once(server, "request");
  return ends(response.writeHead(200, GZIP_CHUNKED), output);
}

/** Each takes the limit on the decoded size, if any. */
export const DECOMPRESSING = {
  createDecompressStream: (maxOutputLength) => ofTransform(createDecompressStream({ maxOutputLength })),
  DecompressionStream: (maxOutputLength) =>
    ofWebStreams(new DecompressionStream("gzip", { maxOutputLength })),
  withCompression(maxRequestLength = Infinity) {
    const { source, body } = webSource();
    const init = { method: "POST", headers: { "content-encoding": "gzip" }, body, duplex: "half" };
    const output = new Promise((resolve) => {
      const handler = (decoded) => new Promise(() => resolve(Readable.fromWeb(decoded.body)));
      withCompression(handler, { decodeRequests: true, maxRequestLength })(
        new Request("http://127.0.0.1/", init),
      );
    });
    return ends(source, output);
  },
  async "TE on a server"(maxRequestLength) {
    const server = attach(http.createServer(), { maxRequestLength });
    const upload = http.request(await urlOf(server), { method: "POST", headers: GZIP_CHUNKED, agent: false });
    return ends(upload, first(server, "request"));
  },
  request: (maxResponseLength) =>
    decodedResponse((url) => first(request(url, { maxResponseLength, agent: false }).end(), "response")),
  createAgent: (maxResponseLength) =>
    decodedResponse(async (url) => {
      const agent = createAgent({ maxResponseLength });
      onTestFinished(() => agent.destroy());
      return (await agent.request({ origin: url, path: "/", method: "GET" })).body;
    }),
};
