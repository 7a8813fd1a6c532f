// Stock clients that each keep one request open. On HTTP/1.1 they are bare sockets, since node:http's client is
// slower than the proxies, and would leave them idle.
import { once } from "node:events";
import http2 from "node:http2";
import net from "node:net";
import { gunzipSync } from "node:zlib";
import { ResponseParser } from "../../src/proxy/upstream/response-parser.js";
import { check } from "../race.js";
import type { Version } from "./origin.js";

const STREAMS_PER_CONNECTION = 8;
const HEADERS = { "user-agent": "hopzip-bench", accept: "application/json", "accept-encoding": "gzip" };
const HEADER_LINES = Object.entries(HEADERS).reduce(
  (text, [name, value]) => `${text}${name}: ${value}\r\n`,
  "",
);

type Get = (path: string) => Promise<Buffer[]>;

export class Clients {
  readonly #bodies: readonly Buffer[];
  readonly #lanes: { readonly get: Get; next: number }[] = [];
  readonly #connections: { destroy(): void }[] = [];

  constructor(bodies: readonly Buffer[]) {
    this.#bodies = bodies;
  }

  async connect(version: Version, port: number, count: number): Promise<void> {
    let get: Get | undefined;
    for (let lane = 0; lane < count; lane++) {
      if (version === "HTTP/1.1") get = await this.#connectHttp1(port);
      else if (!get || lane % STREAMS_PER_CONNECTION === 0) get = this.#connectHttp2(port);
      this.#lanes.push({ get, next: Math.floor((lane * this.#bodies.length) / count) });
    }
  }

  /** Has every client ask at least once, and again while `goesOn`. Resolves to each request's milliseconds. */
  async run(goesOn: (requests: number) => boolean): Promise<number[]> {
    const times: number[] = [];
    await Promise.all(
      this.#lanes.map(async (lane) => {
        do {
          const index = lane.next++ % this.#bodies.length;
          const started = performance.now();
          const body = Buffer.concat(await lane.get(`/${index}`));
          times.push(performance.now() - started);
          const expected = this.#bodies[index] as Buffer;
          if (!body.equals(expected)) check("the proxy", isGzip(body) ? gunzipSync(body) : body, expected);
        } while (goesOn(times.length));
      }),
    );
    return times;
  }

  close(): void {
    for (const connection of this.#connections) connection.destroy();
  }

  async #connectHttp1(port: number): Promise<Get> {
    const socket = net.connect({ host: "127.0.0.1", port, noDelay: true });
    this.#connections.push(socket);
    await once(socket, "connect");
    let parser: ResponseParser;
    let fail: ((error: Error) => void) | undefined;
    socket.on("data", (bytes: Buffer) => parser.write(bytes)).on("error", (error) => fail?.(error));
    socket.on("close", () => fail?.(new Error("the proxy closed a connection")));
    return (path) =>
      new Promise((resolve, reject) => {
        const pieces: Buffer[] = [];
        fail = reject;
        parser = new ResponseParser(
          "GET",
          { maxHeaderSize: Infinity, accept: [] },
          { onHead() {}, onData: (piece) => pieces.push(piece), onEnd: () => resolve(pieces) },
        );
        socket.write(
          `GET ${path} HTTP/1.1\r\nHost: shop.example\r\n${HEADER_LINES}\r\n`,
          "latin1",
          (error) => {
            if (error) reject(error);
          },
        );
      });
  }

  #connectHttp2(port: number): Get {
    // Each open request fails with its session's error too, and that is where it is reported.
    const session = http2.connect(`http://127.0.0.1:${port}`).on("error", () => {});
    this.#connections.push(session);
    return (path) =>
      new Promise((resolve, reject) => {
        const pieces: Buffer[] = [];
        session
          .request({ ":path": path, ":authority": "shop.example", ...HEADERS })
          .on("data", (piece: Buffer) => pieces.push(piece))
          .on("end", () => resolve(pieces))
          .on("error", reject);
      });
  }
}

function isGzip(bytes: Buffer): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}
