// A stock client that keeps a server busy. It decodes one body, and checks that every other one has the same bytes.
import http from "node:http";
import http2 from "node:http2";
import type { Readable } from "node:stream";
import zlib from "node:zlib";
import { decompress } from "../../src/index.js";
import { CONNECTIONS, STREAMS } from "../http2/load.js";
import { check } from "../race.js";
import type { Stack } from "./server.js";

export const REQUESTS_AT_ONCE = CONNECTIONS * STREAMS;

const DECODERS = {
  identity: (bytes: Buffer): Uint8Array => bytes,
  gzip: (bytes: Buffer): Uint8Array => zlib.gunzipSync(bytes),
  br: (bytes: Buffer): Uint8Array => zlib.brotliDecompressSync(bytes),
  zstd: (bytes: Buffer): Uint8Array => decompress(bytes, { format: "zstd" }),
};

export type Encoding = keyof typeof DECODERS;

interface Connections {
  /** `onBody` gets the response's body. */
  ask(lane: number, onBody: (body: Readable) => void): NodeJS.EventEmitter;
  close(): void;
}

function connect(stack: Stack, port: number, headers: Record<string, string>): Connections {
  if (stack !== "node:http2") {
    const agent = new http.Agent({ keepAlive: true });
    return {
      ask: (_, onBody) => http.get({ host: "127.0.0.1", port, agent, headers }, onBody),
      close: () => agent.destroy(),
    };
  }
  // Each open request fails with its session's error too, and that is where it is reported.
  const sessions = Array.from({ length: CONNECTIONS }, () =>
    http2.connect(`http://127.0.0.1:${port}`).on("error", () => {}),
  );
  return {
    ask(lane, onBody) {
      const stream = (sessions[lane % CONNECTIONS] as http2.ClientHttp2Session).request(headers);
      onBody(stream);
      return stream;
    },
    close: () => {
      for (const session of sessions) session.destroy();
    },
  };
}

export async function load(
  { stack, port, encoding }: { stack: Stack; port: number; encoding: Encoding },
  expected: Uint8Array,
  milliseconds: number,
): Promise<{ requests: number; bodyBytes: number }> {
  const connections = connect(stack, port, { "accept-encoding": encoding });
  const fetchOne = (lane: number): Promise<Buffer> =>
    new Promise((resolve, reject) => {
      const pieces: Buffer[] = [];
      const onBody = (body: Readable) =>
        body
          .on("data", (piece: Buffer) => pieces.push(piece))
          .on("end", () => resolve(Buffer.concat(pieces)))
          .on("error", reject);
      connections.ask(lane, onBody).on("error", reject);
    });
  try {
    const first = await fetchOne(0);
    check("the server", DECODERS[encoding](first), expected);
    const until = performance.now() + milliseconds;
    let requests = 1;
    const keepAsking = async (lane: number): Promise<void> => {
      for (; performance.now() < until; requests++) check("the server", await fetchOne(lane), first);
    };
    await Promise.all(Array.from({ length: REQUESTS_AT_ONCE }, (_, lane) => keepAsking(lane)));
    return { requests, bodyBytes: first.length };
  } finally {
    connections.close();
  }
}
