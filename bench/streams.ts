// What a large file loses by going through a DecompressionStream instead of one call.
import { compress, DecompressionStream, decompress, type Format } from "../src/index.js";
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

const MIN_LENGTH = 1_000_000;
/** As files and sockets deliver them. */
const CHUNK_LENGTH = 64 * 1024;

interface StreamResult {
  readonly file: string;
  readonly format: Format;
  readonly megabytesPerSecond: number;
  readonly speedToCall: Spread;
}

async function readAll(format: Format, coded: Uint8Array, use: (piece: Uint8Array) => void): Promise<void> {
  const { readable, writable } = new DecompressionStream(format);
  const writer = writable.getWriter();
  const writing = (async () => {
    for (let at = 0; at < coded.length; at += CHUNK_LENGTH)
      await writer.write(coded.subarray(at, at + CHUNK_LENGTH));
    await writer.close();
  })();
  const reading = (async () => {
    const reader = readable.getReader();
    for (let next = await reader.read(); !next.done; next = await reader.read()) use(next.value);
  })();
  await Promise.all([writing, reading]);
}

export async function benchStreams(
  formats: readonly Format[],
  samples: readonly Sample[],
  context: Context,
): Promise<StreamResult[]> {
  const results: StreamResult[] = [];
  for (const format of formats) {
    for (const { name: file, bytes } of samples.filter((sample) => sample.bytes.length >= MIN_LENGTH)) {
      context.progress(`${format} stream: ${file}`);
      const coded = compress(bytes, { format });
      const pieces: Uint8Array[] = [];
      await readAll(format, coded, (piece) => pieces.push(piece));
      check(`DecompressionStream on ${file}`, Buffer.concat(pieces), bytes);
      const runners = [
        { name: "call", run: () => decompress(coded, { format, maxOutputLength: bytes.length }) },
        { name: "stream", isAsync: true, run: () => readAll(format, coded, () => {}) },
      ];
      const [call = [], stream = []] = await race(runners, context);
      const megabytesPerSecond = bytes.length / spreadOf(stream).median / 1000;
      results.push({ file, format, megabytesPerSecond, speedToCall: spreadOf(ratios(call, stream)) });
    }
  }
  return results;
}

export function streamsTables(results: readonly StreamResult[]): Table[] {
  const table = {
    title: "DecompressionStream, on files of 1 MB and more",
    head: ["format", "file", "MB/s", "speed to decompress"],
    rows: results.map((r) => [r.format, r.file, showNumber(r.megabytesPerSecond), showRatio(r.speedToCall)]),
  };
  return results.length > 0 ? [table] : [];
}
