// Ways to send messages that the reader must be able to decode at once.
import zlib from "node:zlib";
import { openCompressor } from "../src/coding/coders.js";
import { GZIP } from "../src/coding/codings.js";
import { Compressor, codecMemory, type Format, setCodecMemoryLimit } from "../src/index.js";
import { fflate, pako } from "./codecs.js";
import { nodeZstd, zstdOptions } from "./zstd-codecs.js";

export interface Sender {
  readonly name: string;
  readonly format: Format;
  readonly isAsync?: boolean;
  /** Returns all that went on the wire. */
  send(messages: readonly Buffer[]): Uint8Array[] | Promise<Uint8Array[]>;
}

const { Z_SYNC_FLUSH, Z_FINISH } = zlib.constants;
const ZSTD_LEVEL = 3;
/** A budget with room for a small encoder, and none for it to move up. */
const SCARCE_MEMORY = 64 * 1024;

function flushEach(compressor: Compressor, messages: readonly Buffer[]): Uint8Array[] {
  return [...messages.map((message) => compressor.flush(message)), compressor.finish()];
}

function hopzipSender(name: string, format: Format, level?: number): Sender {
  return { name, format, send: (messages) => flushEach(new Compressor({ format, level }), messages) };
}

function onConnection(name: string, budget: number): Sender {
  return {
    name,
    format: "gzip",
    send(messages) {
      const { used, limit } = codecMemory();
      setCodecMemoryLimit(used * 2 + budget);
      const wire = flushEach(openCompressor(GZIP), messages);
      setCodecMemoryLimit(limit);
      return wire;
    },
  };
}

/** Node has no public call that flushes at once. Packages such as minizlib use these members, as this does. */
interface ZlibInsides {
  readonly _handle: {
    writeSync(flush: number, ...inputAndOutput: [Buffer, number, number, Buffer, number, number]): void;
  };
  /** After a write: the room that is left in the output. */
  readonly _writeState: Uint32Array;
  close(): void;
}

function flushSynchronously(
  stream: object,
  messages: readonly Buffer[],
  flush: number,
  end: number,
): Buffer[] {
  const insides = stream as ZlibInsides;
  const output = Buffer.allocUnsafe(messages.reduce((sum, { length }) => sum + length * 2 + 16, 1024));
  let at = 0;
  function write(input: Buffer, mode: number): Buffer {
    const start = at;
    insides._handle.writeSync(mode, input, 0, input.length, output, start, output.length - start);
    at = output.length - (insides._writeState[0] as number);
    return output.subarray(start, at);
  }
  const wire = [...messages.map((message) => write(message, flush)), write(Buffer.alloc(0), end)];
  insides.close();
  return wire;
}

export const ZLIB_AT_BEST: Sender = {
  name: "node:zlib, synchronous flush",
  format: "gzip",
  send: (messages) => flushSynchronously(zlib.createGzip(), messages, Z_SYNC_FLUSH, Z_FINISH),
};

function nodeZstdSenders(node: NonNullable<typeof nodeZstd>): Sender[] {
  const { ZSTD_e_flush, ZSTD_e_end } = node.constants;
  const send = (messages: readonly Buffer[]): Buffer[] =>
    flushSynchronously(
      node.createZstdCompress(zstdOptions(node, ZSTD_LEVEL)),
      messages,
      ZSTD_e_flush,
      ZSTD_e_end,
    );
  return [{ name: "node:zlib's zstd, synchronous flush", format: "zstd", send }];
}

/** hopzip and Node's native codecs, with gzip at level 6 unless the name says otherwise. */
export const QUICK_SENDERS: readonly Sender[] = [
  hopzipSender("hopzip", "gzip"),
  onConnection(`hopzip, hop default (level ${GZIP.level})`, Number.POSITIVE_INFINITY),
  onConnection("hopzip, held to its small encoder", SCARCE_MEMORY),
  ZLIB_AT_BEST,
  hopzipSender("hopzip's zstd", "zstd", ZSTD_LEVEL),
  ...(nodeZstd ? nodeZstdSenders(nodeZstd) : []),
];

function pakoSender({ Deflate, Z_SYNC_FLUSH }: NonNullable<typeof pako>): Sender {
  return {
    name: "pako",
    format: "gzip",
    send(messages) {
      // It takes a new chunk after each flush, so a small one is quickest.
      const deflate = new Deflate({ gzip: true, chunkSize: 512 });
      for (const message of messages) deflate.push(message, Z_SYNC_FLUSH);
      const wire = deflate.chunks;
      deflate.onEnd = () => {};
      deflate.push(new Uint8Array(0), true);
      return wire;
    },
  };
}

function fflateSender({ Gzip }: NonNullable<typeof fflate>): Sender {
  return {
    name: "fflate",
    format: "gzip",
    send(messages) {
      const wire: Uint8Array[] = [];
      const gzip = new Gzip((piece) => wire.push(piece));
      for (const message of messages) {
        gzip.push(message);
        gzip.flush(true);
      }
      gzip.push(new Uint8Array(0), true);
      return wire;
    },
  };
}

export const ALL_SENDERS: readonly Sender[] = [
  ...QUICK_SENDERS,
  {
    name: "node:zlib stream",
    format: "gzip",
    isAsync: true,
    // One write that flushes, with the next already queued, is the quickest way through its public API.
    send(messages) {
      const gzip = zlib.createGzip({ flush: Z_SYNC_FLUSH });
      const wire: Buffer[] = [];
      for (const message of messages) gzip.write(message);
      return new Promise((resolve, reject) => {
        gzip.on("data", (piece: Buffer) => wire.push(piece)).on("error", reject);
        gzip.on("end", () => resolve(wire)).end();
      });
    },
  },
  ...(pako ? [pakoSender(pako)] : []),
  ...(fflate ? [fflateSender(fflate)] : []),
  {
    name: "gzip per message (as gRPC)",
    format: "gzip",
    send: (messages) => messages.map((message) => zlib.gzipSync(message, { chunkSize: message.length + 64 })),
  },
];
