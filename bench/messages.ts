// Each line of a file as one message that the reader must be able to decode at once.
import zlib from "node:zlib";
import * as fflate from "fflate";
import * as pako from "pako";
import { GZIP } from "../src/coding/codings.js";
import { Compressor } from "../src/index.js";
import { check, race } from "./race.js";
import {
  type Context,
  ratios,
  type Sample,
  type Spread,
  showNumber,
  showRatio,
  spreadOf,
  type Table,
} from "./report.js";

/** node:zlib takes tens of microseconds a message, so more would only make the run long. */
const MAX_MESSAGES = 10_000;

interface Sender {
  readonly name: string;
  readonly isAsync?: boolean;
  /** Returns all that went on the wire. */
  send(messages: readonly Buffer[]): Uint8Array[] | Promise<Uint8Array[]>;
}

interface MessagesResult {
  readonly file: string;
  readonly sender: string;
  readonly messages: number;
  readonly plainBytesPerMessage: number;
  readonly bytesPerMessage: number;
  readonly microsecondsPerMessage: number;
  readonly speedToZlib: Spread;
}

function hopzipAt(name: string, level?: number): Sender {
  return {
    name,
    send(messages) {
      const compressor = new Compressor({ level });
      return [...messages.map((message) => compressor.flush(message)), compressor.finish()];
    },
  };
}

const ZLIB_STREAM: Sender = {
  name: "node:zlib stream",
  isAsync: true,
  // One write that flushes, with the next already queued, is the quickest way through its public API.
  send(messages) {
    const gzip = zlib.createGzip({ flush: zlib.constants.Z_SYNC_FLUSH });
    const wire: Buffer[] = [];
    for (const message of messages) gzip.write(message);
    return new Promise((resolve, reject) => {
      gzip.on("data", (piece: Buffer) => wire.push(piece)).on("error", reject);
      gzip.on("end", () => resolve(wire)).end();
    });
  },
};

const SENDERS: readonly Sender[] = [
  hopzipAt("hopzip"),
  hopzipAt(`hopzip, hop default (level ${GZIP.level})`, GZIP.level),
  ZLIB_STREAM,
  {
    name: "pako",
    send(messages) {
      const deflate = new pako.Deflate({ gzip: true });
      for (const message of messages) deflate.push(message, pako.Z_SYNC_FLUSH);
      const wire = deflate.chunks;
      deflate.onEnd = () => {};
      deflate.push(new Uint8Array(0), true);
      return wire;
    },
  },
  {
    name: "fflate",
    send(messages) {
      const wire: Uint8Array[] = [];
      const gzip = new fflate.Gzip((piece) => wire.push(piece));
      for (const message of messages) {
        gzip.push(message);
        gzip.flush(true);
      }
      gzip.push(new Uint8Array(0), true);
      return wire;
    },
  },
  {
    name: "gzip per message (as gRPC)",
    send: (messages) => messages.map((message) => zlib.gzipSync(message)),
  },
];

function linesOf(bytes: Buffer, most: number): Buffer[] {
  const lines: Buffer[] = [];
  for (let start = 0; start < bytes.length && lines.length < most; ) {
    const end = bytes.indexOf("\n", start) + 1 || bytes.length;
    lines.push(bytes.subarray(start, end));
    start = end;
  }
  return lines;
}

/** Checks what a sender sends, and returns its size. */
async function checkedSize(sender: Sender, messages: readonly Buffer[]): Promise<number> {
  const wire = Buffer.concat(await sender.send(messages));
  const judge = sender === ZLIB_STREAM ? pako.ungzip : zlib.gunzipSync;
  check(sender.name, judge(wire), Buffer.concat(messages));
  return wire.length;
}

export async function benchMessages(samples: readonly Sample[], context: Context): Promise<MessagesResult[]> {
  const results: MessagesResult[] = [];
  for (const { name: file, bytes } of samples) {
    context.progress(`messages: ${file}`);
    const messages = linesOf(bytes, Math.ceil(MAX_MESSAGES * Math.min(1, context.effort)));
    const sizes: number[] = [];
    for (const sender of SENDERS) sizes.push(await checkedSize(sender, messages));
    const times = await race(
      SENDERS.map((sender) => ({ ...sender, run: () => sender.send(messages) })),
      context,
    );
    const baseline = times[SENDERS.indexOf(ZLIB_STREAM)] as number[];
    const resultOf = (milliseconds: number[], i: number): MessagesResult => ({
      file,
      sender: SENDERS[i]?.name as string,
      messages: messages.length,
      plainBytesPerMessage: Buffer.concat(messages).length / messages.length,
      bytesPerMessage: (sizes[i] as number) / messages.length,
      microsecondsPerMessage: (spreadOf(milliseconds).median * 1000) / messages.length,
      speedToZlib: spreadOf(ratios(baseline, milliseconds)),
    });
    results.push(...times.map(resultOf));
  }
  return results;
}

export function messagesTables(results: readonly MessagesResult[]): Table[] {
  return results
    .filter((result) => result.sender === "hopzip")
    .map(({ file, messages, plainBytesPerMessage }) => ({
      title: `${file}: ${messages} flushed messages, of ${showNumber(plainBytesPerMessage)} bytes on average`,
      head: ["sender", "µs each", "speed to node:zlib", "bytes each"],
      rows: results
        .filter((result) => result.file === file)
        .map((r) => [
          r.sender,
          showNumber(r.microsecondsPerMessage),
          showRatio(r.speedToZlib),
          showNumber(r.bytesPerMessage),
        ]),
    }));
}
