// Runs one program against a stock client, and notes what the handler, the middleware around it and the client see.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep, setImmediate as turn } from "node:timers/promises";
import zlib from "node:zlib";
import { nativeDecompress } from "../../support/native-zstd.js";
import { BREAKING_ENDINGS, runHandler, TEXT } from "./programs.js";

const HANG_MS = 20_000;
const DICTIONARY = TEXT.subarray(0, 20_000);
const DICTIONARY_HASH = createHash("sha256").update(DICTIONARY).digest();

const DECODERS = {
  gzip: zlib.gunzipSync,
  deflate: zlib.inflateSync,
  br: zlib.brotliDecompressSync,
  zstd: nativeDecompress,
  dcz: (bytes) =>
    DICTIONARY_HASH.equals(bytes.subarray(8, 40)) &&
    nativeDecompress(bytes.subarray(40), { dictionary: DICTIONARY }),
};

const closeOf = (emitter) => new Promise((resolve) => emitter.once("close", resolve));

function fingerprint(bytes, coding) {
  try {
    const plain = coding ? bytes.length > 0 && DECODERS[coding](bytes) : bytes;
    return `${plain.length} bytes, ${createHash("sha1").update(plain).digest("hex").slice(0, 8)}`;
  } catch {
    return "broken";
  }
}

/** Each wraps a response as real middleware does. `onEnd` gets the bytes that it has seen. */
const MIDDLEWARE = {
  idle(response) {
    const { write } = response;
    response.write = (...args) => write.apply(response, args);
  },
  watching(response, onEnd) {
    const { write, end } = response;
    const chunks = [];
    let state = "open";
    const keep = (chunk, encoding) => {
      if (state === "open" && chunk && typeof chunk !== "function" && chunk !== 42)
        chunks.push(Buffer.from(chunk, typeof encoding === "string" ? encoding : undefined));
    };
    response.write = (...args) => {
      keep(...args);
      return write.apply(response, args);
    };
    response.end = (...args) => {
      keep(...args);
      if (state === "open") onEnd(Buffer.concat(chunks));
      state = "ended";
      return end.apply(response, args);
    };
  },
  /** Adds a header at the last moment, and saves before it lets the response end. */
  session(response, onEnd) {
    const { writeHead, end } = response;
    let isEnded = false;
    response.writeHead = (...args) => {
      if (!response.headersSent) response.setHeader("X-Session", "1");
      return writeHead.apply(response, args);
    };
    response.end = (...args) => {
      if (!isEnded) onEnd();
      isEnded = true;
      setImmediate(() => end.apply(response, args));
      return response;
    };
  },
  delaying(response, onEnd) {
    const { write, end } = response;
    let isPassing = false;
    let isEnded = false;
    const later = (method, args) =>
      setImmediate(() => {
        isPassing = true;
        method.apply(response, args);
        isPassing = false;
      });
    response.write = (...args) => (isPassing ? write.apply(response, args) : Boolean(later(write, args)));
    response.end = (...args) => {
      if (!isEnded) onEnd();
      isEnded = true;
      return later(end, args) && response;
    };
  },
};

async function askHttp1(port, { protocol, method, leaves, framing }, headers) {
  const agent = new http.Agent({ keepAlive: protocol === "HTTP/1.1" && !framing.startsWith("too") });
  const request = http.request({ host: "127.0.0.1", port, method, headers, agent, path: "/app.js" });
  // Node's client has no option for HTTP/1.0.
  const { _storeHeader: storeHeader } = request;
  request._storeHeader = (line, ...rest) =>
    storeHeader.call(request, line.replace("HTTP/1.1", protocol), ...rest);
  try {
    const [response] = await once(request.on("error", () => {}).end(), "response");
    const chunks = [];
    const closed = closeOf(response.on("data", (chunk) => chunks.push(chunk)).on("error", () => {}));
    if (leaves) request.destroy();
    await closed;
    const { statusCode: status, statusMessage: reason, rawHeaders, rawTrailers, complete } = response;
    return { status, reason, rawHeaders, rawTrailers, bytes: complete && Buffer.concat(chunks) };
  } catch {
    return {};
  } finally {
    agent.destroy();
  }
}

async function askHttp2(port, { method, leaves }, headers) {
  const session = http2.connect(`http://127.0.0.1:${port}`).on("error", () => {});
  const stream = session.request({ ":method": method, ":path": "/app.js", ...headers }).on("error", () => {});
  const answer = {};
  const chunks = [];
  stream.on("data", (chunk) => chunks.push(chunk));
  stream.on("trailers", (_trailers, _flags, rawTrailers) => Object.assign(answer, { rawTrailers }));
  stream.on("response", (head, _flags, rawHeaders) => {
    Object.assign(answer, { status: head[":status"], rawHeaders });
    if (leaves) stream.close(http2.constants.NGHTTP2_CANCEL);
  });
  await closeOf(stream);
  session.close();
  return { ...answer, bytes: stream.rstCode === 0 && Buffer.concat(chunks) };
}

function byName(raw = []) {
  const fields = {};
  for (let at = 0; at < raw.length; at += 2)
    fields[raw[at].toLowerCase()] = [...(fields[raw[at].toLowerCase()] ?? []), raw[at + 1]];
  // Node's own Date differs from run to run.
  if (fields.date?.length === 1 && !fields.date[0].includes("01 Sep 2026")) delete fields.date;
  return fields;
}

/** `subject` has the `attach` and `compression` to try. Without one, it is stock Node. */
export async function runExchange(program, subject) {
  const { protocol, mount, method, leaves } = program;
  const folder = program.file && mkdtempSync(join(tmpdir(), "hopzip-oracle-"));
  const store = new Map();
  const options = program.hasDictionaries && {
    siteDictionary: DICTIONARY,
    deltas: { get: async (key) => store.get(key), put: async (key, bytes) => void store.set(key, bytes) },
  };
  const middleware = mount === "attach" ? undefined : subject?.compression({ ...options });
  const server = (protocol.startsWith("HTTP/1") ? http : http2).createServer();
  if (mount !== "compression") subject?.attach(server, { ...options, contentEncoding: true });
  // Which writes get out of a response that breaks is a matter of timing.
  const isCalm =
    !leaves && !program.framing.startsWith("too") && !BREAKING_ENDINGS.includes(program.ending[0]);
  let round;

  function handle(output, stream, request) {
    const { seen, shift, waits } = round;
    const note = (...facts) => seen.push(JSON.stringify(facts));
    const noteIfCalm = isCalm ? note : () => {};
    const closed = closeOf(stream ?? output);
    for (const event of ["finish", "aborted"]) output.on(event, () => noteIfCalm(event));
    output.on("error", ({ code }) => noteIfCalm("error", code));
    const mountAt = (side) => {
      const isEndDue =
        program[side] &&
        program[side] !== "idle" &&
        !/^(breakOff|fail|cutSocket|cancel|writeAndClose)$/.test(program.ending[0]);
      const ended = new Promise((resolve) =>
        MIDDLEWARE[program[side]]?.(output, (bytes) => {
          // `attach` lies beneath all middleware.
          const coding =
            side === "inner" && mount === "compression" ? output.getHeader("content-encoding") : undefined;
          if (!program.framing.startsWith("too"))
            note(side, "saw the end", bytes && fingerprint(bytes, coding));
          resolve();
        }),
      );
      if (isEndDue && !program.framing.startsWith("too")) waits.push(ended);
    };
    const context = { output, stream, server, folder, closed, note, noteIfCalm, socket: request?.socket };
    const next = () => {
      mountAt("outer");
      waits.push(closed, runHandler(program, context, shift));
    };
    mountAt("inner");
    if (middleware) middleware(request, output, next);
    else next();
  }

  if (protocol === "core") server.on("stream", (stream) => handle(stream, stream));
  else server.on("request", (request, response) => handle(response, response.stream, request));
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket));
  const headers = { "accept-encoding": program.accept };
  if (program.hasDictionaries && program.holdsDictionary && program.accept !== "identity") {
    headers["accept-encoding"] += ", dcz";
    headers["available-dictionary"] = `:${DICTIONARY_HASH.toString("base64")}:`;
  }

  async function ask(shift) {
    round = { seen: [], shift, waits: [] };
    if (!server.listening) await once(server.listen(0, "127.0.0.1"), "listening");
    const answer = await (protocol.startsWith("HTTP/1") ? askHttp1 : askHttp2)(
      server.address().port,
      program,
      headers,
    );
    await Promise.all(round.waits);
    await turn();
    await turn();
    const { status, reason, bytes } = answer;
    const fields = byName(answer.rawHeaders);
    const coding = fields["content-encoding"]?.join();
    const body = bytes && status ? fingerprint(bytes, method === "HEAD" ? undefined : coding) : "broken";
    const client = { status, reason, headers: fields, trailers: byName(answer.rawTrailers), body };
    if (leaves) Object.assign(client, { trailers: {}, body: "left" });
    return { seen: round.seen.sort(), client };
  }

  async function askAll() {
    // A response is remembered once it has been seen twice, and then sent from the cache.
    for (let earlier = subject && program.earlierBodies ? 3 : 0; earlier > 0; earlier--)
      await ask(program.earlierBodies === "same" ? 0 : 5);
    return ask(0);
  }

  const patience = new AbortController();
  try {
    return await Promise.race([
      askAll(),
      sleep(HANG_MS, undefined, patience).then(() => ({ hung: true, seen: round.seen })),
    ]);
  } finally {
    patience.abort();
    server.close(() => {});
    for (const socket of sockets) socket.destroy();
    if (folder) rmSync(folder, { recursive: true });
  }
}
