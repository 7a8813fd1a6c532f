// Each line of a file as one message that the reader must be able to decode at once.
import zlib from "node:zlib";
import { decompress } from "../src/index.js";
import { missingNotes } from "./installed.js";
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
import { ALL_SENDERS, type Sender, ZLIB_AT_BEST } from "./senders.js";
import { NO_NATIVE_ZSTD, nodeZstd } from "./zstd-codecs.js";

/** node:zlib takes tens of microseconds a message, so more would only make the run long. */
const MAX_MESSAGES = 10_000;

interface MessagesResult {
  readonly file: string;
  readonly sender: string;
  readonly messages: number;
  readonly plainBytesPerMessage: number;
  readonly bytesPerMessage: number;
  readonly microsecondsPerMessage: number;
  readonly speedToZlib: Spread;
}

/** A decoder that shares no code with the sender, unless this Node has no zstd. */
function judgeOf({ name, format }: Sender): (wire: Buffer) => Uint8Array {
  if (format === "gzip" && !name.startsWith("node:zlib")) return zlib.gunzipSync;
  return name.startsWith("hopzip") && nodeZstd
    ? nodeZstd.zstdDecompressSync
    : (wire) => decompress(wire, { format });
}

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
  check(sender.name, judgeOf(sender)(wire), Buffer.concat(messages));
  return wire.length;
}

export async function benchMessages(
  samples: readonly Sample[],
  context: Context,
  senders = ALL_SENDERS,
): Promise<MessagesResult[]> {
  const results: MessagesResult[] = [];
  for (const { name: file, bytes } of samples) {
    context.progress(`messages: ${file}`);
    const messages = linesOf(bytes, Math.ceil(MAX_MESSAGES * Math.min(1, context.effort)));
    const sizes: number[] = [];
    for (const sender of senders) sizes.push(await checkedSize(sender, messages));
    const times = await race(
      senders.map((sender) => ({ ...sender, run: () => sender.send(messages) })),
      context,
    );
    const baseline = times[senders.indexOf(ZLIB_AT_BEST)] as number[];
    const resultOf = (milliseconds: number[], i: number): MessagesResult => ({
      file,
      sender: senders[i]?.name as string,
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
      notes: [
        `Speed is against "${ZLIB_AT_BEST.name}", which is its best, but not part of its public API.`,
        ...(nodeZstd ? [] : [NO_NATIVE_ZSTD]),
        ...missingNotes("pako", "fflate"),
      ],
    }));
}
