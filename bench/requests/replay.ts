// Messages cross one new connection, each as the answer to a request of its own. No connection carries a message
// twice: a shared history would find the repeat, and flatter itself.

import { once } from "node:events";
import http2, { type ClientHttp2Session, type Http2Server } from "node:http2";
import type { Http2Options } from "../../src/node/http2/options.js";
import { attach, connect, linkOf } from "../../src/node.js";
import { SETTINGS, widenWindow } from "../http2/windows.js";
import { check } from "../race.js";

export const IN_FLIGHT = 16;

/** hopzip's options for both ends, or `undefined` for stock Node. */
export type Setup = Http2Options | undefined;

/** Answers /N with message N. */
export function messageServer(messages: readonly Uint8Array[], setup: Setup): Http2Server {
  const server = http2.createServer(SETTINGS).on("stream", (stream, headers) => {
    const message = messages[Number(headers[":path"]?.slice(1))];
    stream.on("error", () => {});
    stream.respond({ ":status": message ? 200 : 404, "content-type": "text/plain" });
    stream.end(message);
  });
  return setup ? attach(server, setup) : server.on("session", widenWindow);
}

function fetchMessage(session: ClientHttp2Session, index: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const pieces: Buffer[] = [];
    const stream = session.request({ ":path": `/${index}` }).on("error", reject);
    stream.on("data", (piece: Buffer) => pieces.push(piece)).on("end", () => resolve(Buffer.concat(pieces)));
  });
}

export function totalLength(messages: readonly Uint8Array[]): number {
  return messages.reduce((sum, { length }) => sum + length, 0);
}

/** Fetches and checks every message. Gives the bytes that their bodies took on the wire. */
export async function replay(port: number, messages: readonly Uint8Array[], setup: Setup): Promise<number> {
  const session = (setup ? connect : http2.connect)(`http://127.0.0.1:${port}`, { ...SETTINGS, ...setup });
  try {
    await once(session, "remoteSettings");
    // The open requests fail with the same error.
    session.on("error", () => {});
    if (!setup) widenWindow(session);
    const queue = messages.entries();
    const work = async (): Promise<void> => {
      for (const [index, message] of queue) check("the server", await fetchMessage(session, index), message);
    };
    await Promise.all(Array.from({ length: IN_FLIGHT }, work));
    return linkOf(session)?.received.codedBytes ?? totalLength(messages);
  } finally {
    session.destroy();
  }
}
