// What the core costs before it does any work.
import { execFile } from "node:child_process";
import { statSync } from "node:fs";
import { promisify } from "node:util";
import { openCompressor } from "../src/coding/coders.js";
import { GZIP } from "../src/coding/codings.js";
import { Compressor, codecMemory, Decompressor } from "../src/index.js";
import { ROUNDS } from "./race.js";
import { type Context, type Spread, showNumber, spreadOf, type Table } from "./report.js";

interface Footprint {
  readonly wasmBytes: number;
  /** In a new process: loading the JavaScript of "hopzip", and then compiling the core through to a first round trip. */
  readonly importMilliseconds: Spread;
  readonly readyMilliseconds: Spread;
  readonly smallEncoderBytes: number;
  readonly hopEncoderBytes: number;
  readonly defaultEncoderBytes: number;
  readonly decoderBytes: number;
}

const COLD_START = `
  const started = performance.now();
  const { compress, decompress } = await import(process.argv[1]);
  const imported = performance.now();
  decompress(compress(new Uint8Array(100)));
  const ready = performance.now();
  console.log(JSON.stringify([imported - started, ready - imported]));
`;

async function coldStart(): Promise<[number, number]> {
  const entry = new URL("../src/index.js", import.meta.url).href;
  const { stdout } = await promisify(execFile)(process.execPath, [
    "--input-type=module",
    "-e",
    COLD_START,
    entry,
  ]);
  return JSON.parse(stdout);
}

function bytesHeldBy(make: () => Compressor | Decompressor): number {
  const before = codecMemory().used;
  const stream = make();
  const held = codecMemory().used - before;
  stream.dispose();
  return held;
}

export async function benchFootprint(context: Context): Promise<Footprint> {
  context.progress("start-up and memory");
  const starts: [number, number][] = [];
  while (starts.length < ROUNDS) starts.push(await coldStart());
  return {
    wasmBytes: statSync(new URL("../../wasm/core.wasm", import.meta.url)).size,
    importMilliseconds: spreadOf(starts.map(([importing]) => importing)),
    readyMilliseconds: spreadOf(starts.map(([, compiling]) => compiling)),
    smallEncoderBytes: bytesHeldBy(() => openCompressor(GZIP)),
    hopEncoderBytes: bytesHeldBy(() => new Compressor({ level: GZIP.level })),
    defaultEncoderBytes: bytesHeldBy(() => new Compressor()),
    decoderBytes: bytesHeldBy(() => new Decompressor()),
  };
}

export function footprintTable(footprint: Footprint): Table {
  const kibibytes = (bytes: number): string => `${showNumber(bytes / 1024)} KiB`;
  const time = ({ median, min, max }: Spread): string =>
    `${median.toFixed(1)} ms (${min.toFixed(1)}-${max.toFixed(1)})`;
  return {
    title: "Start-up and memory",
    head: ["what", "cost"],
    rows: [
      ["the .wasm file", kibibytes(footprint.wasmBytes)],
      ["importing the JavaScript", time(footprint.importMilliseconds)],
      ["compiling the core, and a first gzip round trip", time(footprint.readyMilliseconds)],
      ["a small gzip encoder", kibibytes(footprint.smallEncoderBytes)],
      [`a full gzip encoder on a hop (level ${GZIP.level})`, kibibytes(footprint.hopEncoderBytes)],
      ["a full gzip encoder at level 6", kibibytes(footprint.defaultEncoderBytes)],
      ["a gzip decoder", kibibytes(footprint.decoderBytes)],
    ],
  };
}
