// Whole files through each codec's public API, copies included.
import { BASELINE, type Codec, type Level } from "./codecs.js";
import type { Lineup } from "./lineups.js";
import { check, ROUNDS, race } from "./race.js";
import {
  type Context,
  geometricMean,
  ratios,
  type Sample,
  type Spread,
  showNumber,
  showRatio,
  spreadOf,
  type Table,
} from "./report.js";

/** A level to compress at, or decoding what a peer wrote at the format's default level. */
export type Work = Level | Lineup["decoding"];

export interface CodecResult {
  /** Absent on the geometric mean over all files. */
  readonly file?: string;
  readonly work: Work;
  readonly codec: string;
  /** Of uncompressed bytes. */
  readonly megabytesPerSecond: number;
  /** The compressed size, as a share of the original. */
  readonly size: number;
  /** Against node:zlib at its best. Absent where this Node lacks the format. */
  readonly speedToZlib?: Spread;
  readonly sizeToZlib?: number;
}

/** One codec on one file, or the mean of several. */
interface Measured {
  readonly codec: string;
  readonly speeds: readonly number[];
  readonly size: number;
}

/** The suite has hundreds of races, so each is shorter than usual. */
const EFFORT = 0.3;

/** Runs a codec once, checks its result, and returns the call to time. */
function prepare(codec: Codec, lineup: Lineup, work: Work, { name, bytes }: Sample, coded: Uint8Array) {
  const who = `${codec.name} on ${name}`;
  if (typeof work === "string") {
    check(who, codec.decompress(coded, bytes.length), bytes);
    return { name: codec.name, size: coded.length, run: () => codec.decompress(coded, bytes.length) };
  }
  const result = codec.compress(bytes, work);
  const judge = lineup.codecs.find((other) => other !== codec) ?? codec;
  check(who, judge.decompress(result, bytes.length), bytes);
  const size = result.length;
  return { name: codec.name, size, run: () => codec.compress(bytes, work, size) };
}

async function measure(lineup: Lineup, work: Work, sample: Sample, context: Context): Promise<Measured[]> {
  context.progress(`${nameOf(lineup, work)}: ${sample.name}`);
  const { length } = sample.bytes;
  const coded = typeof work === "string" ? lineup.write(sample.bytes) : sample.bytes;
  const runners = lineup.codecs
    .filter(({ levels }) => typeof work === "string" || (levels?.includes(work) ?? true))
    .map((codec) => prepare(codec, lineup, work, sample, coded));
  const times = await race(runners, { ...context, effort: context.effort * EFFORT });
  return runners.map(({ name, size }, i) => ({
    codec: name,
    size: size / length,
    speeds: times[i]?.map((ms) => length / ms / 1000) ?? [],
  }));
}

function meanOf(codec: string, all: readonly Measured[]): Measured {
  const files = all.filter((measured) => measured.codec === codec);
  const speedIn = (round: number): number =>
    geometricMean(files.map(({ speeds }) => speeds[round] as number));
  return {
    codec,
    speeds: Array.from({ length: ROUNDS }, (_, round) => speedIn(round)),
    size: geometricMean(files.map(({ size }) => size)),
  };
}

function resultsOf(measured: readonly Measured[], work: Work, file?: string): CodecResult[] {
  const baseline = measured.find(({ codec }) => codec === BASELINE);
  return measured.map(({ codec, speeds, size }) => ({
    file,
    work,
    codec,
    megabytesPerSecond: spreadOf(speeds).median,
    size,
    speedToZlib: baseline && spreadOf(ratios(speeds, baseline.speeds)),
    sizeToZlib: baseline && size / baseline.size,
  }));
}

export async function benchCodec(
  lineup: Lineup,
  samples: readonly Sample[],
  context: Context,
): Promise<CodecResult[]> {
  const results: CodecResult[] = [];
  for (const work of [...lineup.levels, lineup.decoding]) {
    const all: Measured[] = [];
    for (const sample of samples) {
      const measured = await measure(lineup, work, sample, context);
      all.push(...measured);
      results.push(...resultsOf(measured, work, sample.name));
    }
    const means = [...new Set(all.map(({ codec }) => codec))].map((codec) => meanOf(codec, all));
    results.push(...resultsOf(means, work));
  }
  return results;
}

function nameOf({ format }: Lineup, work: Work): string {
  return typeof work === "string" ? work : `${format} -${work}`;
}

function figuresOf({ work, megabytesPerSecond, speedToZlib, size, sizeToZlib }: CodecResult): string[] {
  const speed = [showNumber(megabytesPerSecond), speedToZlib ? showRatio(speedToZlib) : ""];
  if (typeof work === "string") return speed;
  return [...speed, `${(size * 100).toFixed(1)}%`, sizeToZlib ? `${sizeToZlib.toFixed(3)}x` : ""];
}

export function codecTables(lineup: Lineup, results: readonly CodecResult[]): Table[] {
  const head = ["MB/s", "speed to node:zlib", "size", "size to node:zlib"];
  const row = (r: CodecResult, who: string): string[] => [nameOf(lineup, r.work), who, ...figuresOf(r)];
  return [
    {
      title: `${lineup.format}: hopzip, file by file`,
      head: ["work", "file", ...head],
      rows: results.flatMap((r) => (r.file && r.codec === "hopzip" ? [row(r, r.file)] : [])),
    },
    {
      title: `${lineup.format}: all codecs, geometric mean over the files`,
      head: ["work", "codec", ...head],
      rows: results.flatMap((r) => (r.file ? [] : [row(r, r.codec)])),
      notes: [
        `Ratios are the median of ${ROUNDS} rounds, with the lowest and highest.`,
        "node:zlib is given a chunkSize that just fits its result, which is its best.",
        ...lineup.notes,
      ],
    },
  ];
}
