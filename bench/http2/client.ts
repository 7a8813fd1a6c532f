import { once } from "node:events";
import http2, { type ClientHttp2Session } from "node:http2";
import net from "node:net";
import zlib from "node:zlib";
import { decompress } from "../../src/index.js";
import { connect } from "../../src/node.js";
import { check } from "../race.js";
import { SETTINGS, widenWindow } from "./windows.js";

export type ClientKind = "stock" | "hopzip";

/** A prime, so that bodies start all over their source before one comes again. */
const STRIDE = 7919;

export function offsetOf(count: number, source: Uint8Array, length: number): number {
  return (count * STRIDE) % (source.length - length + 1);
}

let fetched = 0;

/** One connection, which checks every body that it fetches. */
export class Client {
  readonly #socket: net.Socket;
  readonly #session: ClientHttp2Session;
  readonly #source: Uint8Array;
  /** The whole source in gzip, once that has been shown to decode rightly; decoding each would slow the load. */
  #soundGzip: Buffer | undefined;

  private constructor(kind: ClientKind, port: number, source: Uint8Array) {
    this.#source = source;
    this.#socket = net.connect({ host: "127.0.0.1", port, noDelay: true });
    const options = { ...SETTINGS, createConnection: () => this.#socket };
    this.#session = (kind === "hopzip" ? connect : http2.connect)(`http://127.0.0.1:${port}`, options);
  }

  static async open(kind: ClientKind, port: number, source: Uint8Array): Promise<Client> {
    const client = new Client(kind, port, source);
    await once(client.#session, "remoteSettings");
    widenWindow(client.#session);
    // Each open request fails with the session's error too, and that is where it is reported.
    client.#session.on("error", () => {});
    return client;
  }

  get wireBytes(): number {
    return this.#socket.bytesRead;
  }

  /** Fetches a part of the source. Returns the milliseconds from the request to the last byte of its response. */
  async fetch(length = this.#source.length): Promise<number> {
    const offset = offsetOf(fetched++, this.#source, length);
    const started = performance.now();
    const pieces: Buffer[] = [];
    let coding: string | undefined;
    await new Promise((resolve, reject) => {
      this.#session
        .request({ ":path": `/${length}/${offset}`, "accept-encoding": "gzip" })
        .on("response", (headers) => {
          coding = headers["content-encoding"];
        })
        .on("data", (piece: Buffer) => pieces.push(piece))
        .on("end", resolve)
        .on("error", reject);
    });
    const elapsed = performance.now() - started;
    const body = pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces);
    this.#check(body, coding, this.#source.subarray(offset, offset + length));
    return elapsed;
  }

  close(): void {
    this.#session.destroy();
  }

  #check(body: Buffer, coding: string | undefined, expected: Uint8Array): void {
    const isWholeGzip = coding === "gzip" && expected.length === this.#source.length;
    if (isWholeGzip && this.#soundGzip?.equals(body)) return;
    const decode =
      coding === "gzip" ? zlib.gunzipSync : (bytes: Buffer) => decompress(bytes, { format: "zstd" });
    check("the server", coding ? decode(body) : body, expected);
    if (isWholeGzip) this.#soundGzip = body;
  }
}
