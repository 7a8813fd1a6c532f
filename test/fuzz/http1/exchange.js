// Runs one exchange between a client program and a server program, on stock Node or with hopzip at either end.
import { createHash } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import { setImmediate, setTimeout } from "node:timers/promises";
import { attach, request, transferOf } from "../../../dist/src/node.js";
import { READERS, send } from "./programs.js";

const HANG_MS = 20_000;

const closeOf = (emitter) => new Promise((resolve) => emitter.once("close", resolve));

/** A transfer coding changes the framing and the headers of the hop, and no other line. */
function endToEnd({ rawHeaders }) {
  const lines = rawHeaders.flatMap((name, at) => (at % 2 ? [] : `${name}: ${rawHeaders[at + 1]}`));
  return lines.filter((line) => !/^(content-length|transfer-encoding|te|connection|date|host):/i.test(line));
}

/** How much of a broken body arrives is a matter of timing, so only a whole one is noted. */
function read(message, reader, note, onEnd) {
  const hash = createHash("sha1");
  message.on("error", ({ code }) => note("read failed", code));
  message.on("end", () => {
    note("read", hash.digest("hex"), message.complete, message.rawTrailers);
    onEnd?.();
  });
  READERS[reader](message, (chunk) => hash.update(chunk));
}

/** Resolves to what the two programs saw, sorted, and to whether a plain response came. */
export async function runExchange(program, { hasAttach, hasRequest }) {
  const seen = [];
  const noteFor =
    (side) =>
    (...facts) =>
      seen.push(`${side}: ${JSON.stringify(facts)}`);
  const closes = [];
  let isPlain = false;

  const server = http.createServer((incoming, message) => {
    const context = { message, server, socket: incoming.socket, note: noteFor("server") };
    context.note("request", incoming.method, endToEnd(incoming));
    const respond = () => send(program.response, context).catch(() => {});
    if (program.upload) read(incoming, program.serverReader, context.note, respond);
    else respond();
  });
  server.on("connection", (socket) => closes.push(closeOf(socket)));
  if (hasAttach) attach(server);
  await once(server.listen(0, "127.0.0.1"), "listening");

  const note = noteFor("client");
  const agent = new http.Agent({ keepAlive: program.keepAlive });
  const url = `http://127.0.0.1:${server.address().port}`;
  const options = { method: program.upload ? "POST" : "GET", agent };
  const message = hasRequest
    ? request(url, { ...options, codeRequests: hasAttach })
    : http.request(url, options);
  const answered = new Promise((resolve) => {
    message.on("close", () => message.res || resolve());
    message.on("response", (incoming) => {
      note("response", incoming.statusCode, incoming.statusMessage, endToEnd(incoming));
      isPlain = !transferOf(incoming)?.codings.length;
      read(incoming.on("close", resolve), program.clientReader, note);
    });
  });
  if (program.halfClose) message.on("finish", () => message.socket.end());
  if (program.upload) void send(program.upload, { message, note }).catch(() => {});
  else message.on("error", ({ code }) => note("error", code)).end();

  const patience = new AbortController();
  await Promise.race([answered, setTimeout(HANG_MS, undefined, patience).then(() => note("hung"))]);
  patience.abort();
  await setImmediate();
  agent.destroy();
  server.close();
  await Promise.all(closes);
  await setImmediate();
  return { seen: seen.sort(), isPlain };
}
