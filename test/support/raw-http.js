// Both versions of HTTP on bare sockets, so that no library stands between a test and the bytes.
import { once } from "node:events";
import net from "node:net";
import hpack from "hpack.js";
import { listen } from "./servers.js";

// A message is { start, fields, body, trailers }, in Latin-1 text. `start` is [method, target] or [status].

const formatLines = (fields) => fields.map(([name, value]) => `${name}: ${value}\r\n`).join("");
const parseLines = (text) => [...text.matchAll(/([^:\r\n]+): ?(.*?)\r\n/gs)].map((match) => match.slice(1));

export const valuesOf = (fields, wanted) =>
  fields.filter(([name]) => name.toLowerCase() === wanted).map(([, value]) => value);

const isInterim = ({ start }) => start.length === 1 && start[0] < 200;

export function formatHttp1({ start, fields, body = "", trailers }) {
  const line = start.length === 1 ? `HTTP/1.1 ${start[0]} Fine` : `${start.join(" ")} HTTP/1.1`;
  const head = `${line}\r\n${formatLines(fields)}\r\n`;
  if (!trailers) return head + body;
  return `${head}${body && `${body.length.toString(16)}\r\n${body}\r\n`}0\r\n${formatLines(trailers)}\r\n`;
}

/** The first message of `text` and what follows it, once it is whole. */
export function parseHttp1(text) {
  const head = /^([^ ]+) ([^ ]+)[^\r]*\r\n((?:[^\r]+\r\n)*)\r\n/.exec(text);
  if (!head) return undefined;
  const start = head[1] === "HTTP/1.1" ? [Number(head[2])] : head.slice(1, 3);
  const message = { start, fields: parseLines(head[3]), body: "", trailers: [] };
  let rest = text.slice(head[0].length);
  if (valuesOf(message.fields, "transfer-encoding").length === 0) {
    const length = Number(valuesOf(message.fields, "content-length")[0] ?? 0);
    return rest.length < length
      ? undefined
      : [{ ...message, body: rest.slice(0, length) }, rest.slice(length)];
  }
  const readSize = () => /^(0*[1-9a-f][\da-f]*)\r\n/.exec(rest);
  for (let size = readSize(); size; size = readSize()) {
    const end = size[0].length + Number.parseInt(size[1], 16);
    message.body += rest.slice(size[0].length, end);
    rest = rest.slice(end + 2);
  }
  const last = /^0+\r\n((?:[^\r]+\r\n)*)\r\n/.exec(rest);
  return last ? [{ ...message, trailers: parseLines(last[1]) }, rest.slice(last[0].length)] : undefined;
}

function speakHttp1(socket, onMessage) {
  let text = "";
  socket.on("data", (chunk) => {
    text += chunk.toString("latin1");
    for (let parsed = parseHttp1(text); parsed; parsed = parseHttp1(text)) {
      text = parsed[1];
      onMessage(parsed[0], send);
    }
  });
  const send = (message) => socket.write(formatHttp1(message), "latin1");
  return send;
}

const PREFACE = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
const [DATA, HEADERS, RST_STREAM, SETTINGS] = [0, 1, 3, 4];
const [END_STREAM, ACK, END_HEADERS] = [1, 1, 4];

/** HPACK's literals, neither indexed nor Huffman-coded. */
function formatBlock(fields) {
  const literal = ({ length }) =>
    String.fromCharCode(
      ...(length < 127 ? [length] : [127, ((length - 127) & 127) | 128, (length - 127) >> 7]),
    );
  return fields
    .map(([name, value]) => `\0${literal(name)}${name.toLowerCase()}${literal(value)}${value}`)
    .join("");
}

function speakHttp2(socket, onMessage, isClient) {
  const frame = (type, flags, id, payload = "") => {
    const head = Buffer.from([0, payload.length >> 8, payload.length, type, flags, 0, 0, 0, 0]);
    head.writeUInt32BE(id, 5);
    socket.write(Buffer.concat([head, Buffer.from(payload, "latin1")]));
  };
  const sendOn = (id) => (message) => {
    const { start, fields, body, trailers } = message;
    const pseudo =
      start.length === 1
        ? { ":status": `${start[0]}` }
        : { ":method": start[0], ":path": start[1], ":scheme": "http" };
    const lines = fields.filter(([name]) => name.toLowerCase() !== "transfer-encoding");
    frame(HEADERS, END_HEADERS, id, formatBlock([...Object.entries(pseudo), ...lines]));
    if (isInterim(message)) return;
    frame(DATA, trailers?.length ? 0 : END_STREAM, id, body);
    if (trailers?.length) frame(HEADERS, END_HEADERS | END_STREAM, id, formatBlock(trailers));
  };

  const decompressor = hpack.decompressor.create({ table: { maxSize: 4096 } });
  const readBlock = (block) => {
    decompressor.write(block);
    decompressor.execute();
    const fields = [];
    for (let field = decompressor.read(); field; field = decompressor.read())
      fields.push([field.name, field.value]);
    return fields;
  };
  const open = new Map();
  const onFrame = (type, flags, id, payload) => {
    if (type === SETTINGS && !(flags & ACK)) frame(SETTINGS, ACK, 0);
    if (type === RST_STREAM) socket.destroy();
    if (type === DATA) open.get(id).body += payload.toString("latin1");
    else if (type !== HEADERS) return;
    else if (open.has(id)) open.get(id).trailers = readBlock(payload);
    else {
      const all = readBlock(payload);
      const start = isClient
        ? valuesOf(all, ":status").map(Number)
        : [":method", ":path"].flatMap((name) => valuesOf(all, name));
      open.set(id, { start, fields: all.filter(([name]) => name[0] !== ":"), body: "", trailers: [] });
    }
    if (!(flags & END_STREAM) && !isInterim(open.get(id))) return;
    onMessage(open.get(id), sendOn(id));
    open.delete(id);
  };

  let unread = Buffer.alloc(0);
  let at = isClient ? 0 : PREFACE.length;
  socket.on("data", (chunk) => {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= at + 9 && unread.length >= at + 9 + unread.readUIntBE(at, 3)) {
      const end = at + 9 + unread.readUIntBE(at, 3);
      onFrame(unread[at + 3], unread[at + 4], unread.readUInt32BE(at + 5), unread.subarray(at + 9, end));
      [unread, at] = [unread.subarray(end), 0];
    }
  });
  if (isClient) socket.write(PREFACE);
  frame(SETTINGS, 0, 0);
  return sendOn(1);
}

const speak = (protocol) => (protocol === "h2" ? speakHttp2 : speakHttp1);

/** `onRequest(request, send)` answers. Resolves to the port. */
export function serveRaw(protocol, onRequest) {
  const onSocket = (socket) =>
    speak(protocol)(
      socket.on("error", () => {}),
      onRequest,
      false,
    );
  return listen(net.createServer({ noDelay: true }, onSocket));
}

/** Resolves to the responses, interim ones first. */
export async function askRaw(protocol, port, request) {
  const socket = net.connect({ port, host: "127.0.0.1", noDelay: true });
  const responses = [];
  const onResponse = (response) => {
    responses.push(response);
    if (!isInterim(response)) socket.destroy();
  };
  speak(protocol)(socket, onResponse, true)(request);
  await once(socket, "close");
  return responses;
}
