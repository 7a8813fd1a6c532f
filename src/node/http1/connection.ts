// What is written straight to an HTTP/1.1 connection, and how one is closed.
import { STATUS_CODES } from "node:http";
import type { Socket } from "node:net";
import { type GivenHead, linesOf } from "../../http/lines.js";
import { mayResume } from "../internals/socket.js";

const LINGER_SILENCE_MS = 2000;
/** As nginx's `lingering_time`. */
const LONGEST_LINGER_MS = 30_000;

/** A message head. The caller vouches that no header holds a line break. */
export function formatHead(startLine: string, headers: GivenHead): Buffer {
  const lines = linesOf(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  return Buffer.from(`${startLine}\r\n${lines.join("")}\r\n`, "latin1");
}

export function statusLine(status: number, reason = STATUS_CODES[status] ?? ""): string {
  return `HTTP/1.1 ${status} ${reason}`;
}

/** The headers of a short explanation in plain text, which may quote the peer. */
export function explanationFields(text: string): string[] {
  return [
    ...["Content-Type", "text/plain; charset=utf-8"],
    ...["X-Content-Type-Options", "nosniff"],
    ...["Content-Length", String(Buffer.byteLength(text))],
  ];
}

/** A whole response that gives the reason, and announces the connection's end. */
export function formatRefusal(status: number, reason: string): Buffer {
  const text = `${reason}\n`;
  const head = formatHead(statusLine(status), ["Connection", "close", ...explanationFields(text)]);
  return Buffer.concat([head, Buffer.from(text)]);
}

/** Closing with unread input sends a TCP reset, which can overtake the answer. So this reads on while the peer sends. */
export function endAndLinger(socket: Socket, last?: Uint8Array): void {
  if (socket.writable) socket.end(last as Uint8Array);
  if (mayResume(socket)) socket.resume();
  let { bytesRead } = socket;
  let waited = 0;
  const timer = setInterval(() => {
    waited += LINGER_SILENCE_MS;
    if (socket.bytesRead === bytesRead || waited >= LONGEST_LINGER_MS) {
      clearInterval(timer);
      socket.destroy();
    }
    ({ bytesRead } = socket);
  }, LINGER_SILENCE_MS).unref();
  socket.once("close", () => clearInterval(timer));
}

const closeWatchers = new WeakMap<Socket, Set<() => void>>();

/**
 * Calls back when the socket closes, before Node's own listeners do. Returns the function that cancels this.
 * All callers share one listener, since any number of pipelined messages may watch one socket.
 */
export function onSocketClose(socket: Socket, callback: () => void): () => void {
  const callbacks = closeWatchers.get(socket) ?? new Set();
  if (!closeWatchers.has(socket)) {
    closeWatchers.set(socket, callbacks);
    socket.prependOnceListener("close", () => {
      for (const each of callbacks) each();
    });
  }
  callbacks.add(callback);
  return () => callbacks.delete(callback);
}
