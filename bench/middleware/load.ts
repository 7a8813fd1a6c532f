// A stock client that keeps a server busy. It decodes and checks each piece once, and then a sample of the answers.
import http from "node:http";
import http2 from "node:http2";
import type { Readable } from "node:stream";
import zlib from "node:zlib";
import { decompress } from "../../src/index.js";
import { CONNECTIONS, STREAMS } from "../http2/load.js";
import { check } from "../race.js";
import { bodyAt } from "./bodies.js";
import type { Stack } from "./server.js";

export const REQUESTS_AT_ONCE = CONNECTIONS * STREAMS;

/** Decoding every answer would take more of the machine than the server does. */
const CHECK_EVERY = 50;

const DECODERS = {
  identity: (bytes) => bytes,
  gzip: (bytes) => zlib.gunzipSync(bytes),
  br: (bytes) => zlib.brotliDecompressSync(bytes),
  zstd: (bytes) => decompress(bytes, { format: "zstd" }),
} satisfies Record<string, (bytes: Buffer) => Uint8Array>;

export type Encoding = keyof typeof DECODERS;

export interface Target {
  readonly stack: Stack;
  readonly port: number;
  readonly acceptEncoding: string;
  /** The coding that the answers must have. */
  readonly coding: Encoding;
  readonly pieces: readonly Uint8Array[];
  /** The path of a static file, which is the one piece. */
  readonly path?: string | undefined;
}

interface Connections {
  /** `onBody` gets the response's body. */
  ask(lane: number, path: string, onBody: (body: Readable) => void): NodeJS.EventEmitter;
  close(): void;
}

function connect(stack: Stack, port: number, headers: Record<string, string>): Connections {
  if (stack !== "node:http2") {
    const agent = new http.Agent({ keepAlive: true });
    return {
      ask: (_, path, onBody) => http.get({ host: "127.0.0.1", port, path, agent, headers }, onBody),
      close: () => agent.destroy(),
    };
  }
  // Each open request fails with its session's error too, and that is where it is reported.
  const sessions = Array.from({ length: CONNECTIONS }, () =>
    http2.connect(`http://127.0.0.1:${port}`).on("error", () => {}),
  );
  return {
    ask(lane, path, onBody) {
      const stream = (sessions[lane % CONNECTIONS] as http2.ClientHttp2Session).request({
        ":path": path,
        ...headers,
      });
      onBody(stream);
      return stream;
    },
    close: () => {
      for (const session of sessions) session.destroy();
    },
  };
}

/** Resolves to the length of a body that it has checked. */
type Fetch = (lane: number, serial: number, isChecked: boolean) => Promise<number | undefined>;

async function withClient<Result>(
  { stack, port, acceptEncoding, coding, pieces, path }: Target,
  use: (fetchOne: Fetch) => Promise<Result>,
): Promise<Result> {
  const connections = connect(stack, port, { "accept-encoding": acceptEncoding });
  try {
    return await use(async (lane, serial, isChecked) => {
      const chunks: Buffer[] = [];
      await new Promise((resolve, reject) => {
        const onBody = (body: Readable) =>
          body
            .on("data", (chunk: Buffer) => chunks.push(chunk))
            .on("end", resolve)
            .on("error", reject);
        connections.ask(lane, path ?? `/${serial}`, onBody).on("error", reject);
      });
      if (!isChecked) return undefined;
      const sent = Buffer.concat(chunks);
      check("the server", DECODERS[coding](sent), bodyAt(pieces, path ? 0 : serial));
      return sent.length;
    });
  } finally {
    connections.close();
  }
}

export function meanBodyBytes(target: Target): Promise<number> {
  return withClient(target, async (fetchOne) => {
    let total = 0;
    for (const serial of target.pieces.keys()) total += (await fetchOne(0, serial, true)) ?? 0;
    return Math.round(total / target.pieces.length);
  });
}

/** Past every piece, and never the same twice. */
let nextSerial = 2 ** 20;

/** Resolves to the number of requests. */
export function load(target: Target, milliseconds: number): Promise<number> {
  return withClient(target, async (fetchOne) => {
    const until = performance.now() + milliseconds;
    let requests = 0;
    const keepAsking = async (lane: number): Promise<void> => {
      do await fetchOne(lane, nextSerial++, requests++ % CHECK_EVERY === 0);
      while (performance.now() < until);
    };
    await Promise.all(Array.from({ length: REQUESTS_AT_ONCE }, (_, lane) => keepAsking(lane)));
    return requests;
  });
}
