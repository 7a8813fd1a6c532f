import { existsSync } from "node:fs";
import { Readable } from "node:stream";
import { SamplePool } from "../../train/sample-pool.js";
import { MIN_SAMPLES, type Training, train } from "../../train/train.js";
import { cleanUpOnExit, isStdout, writeBody } from "../output.js";
import { failure, formatSaving, printable } from "../terminal.js";
import { readSamples } from "./samples.js";

export interface TrainFlags {
  output: string;
  force?: boolean;
  size?: number;
  lines?: boolean;
}

const DEFAULT_SIZE = 64 * 1024;
/** A stream uses no more of a dictionary. */
const MAX_SIZE = 1024 * 1024;
/** More samples than this make training slower, and the dictionary hardly better. */
const POOL_SIZE = 12 * 1024 * 1024;
/** What names the dictionary at the start of a `dcz` body. */
const DCZ_HEADER_LENGTH = 40;

const grouped = (count: number): string => Math.round(count).toLocaleString("en-US");

function report({ dictionary, heldOut }: Training, pool: SamplePool, output: string): string {
  const { count, plain, without } = heldOut;
  const asDcz = heldOut.with + count * DCZ_HEADER_LENGTH;
  const row = (name: string, total: number): string =>
    `  ${name.padEnd(36)}${grouped(total / count).padStart(8)}${formatSaving(plain, total).padStart(9)}`;
  const used = pool.samples.length < pool.offered ? `${grouped(pool.samples.length)} of ` : "";
  return [
    `Wrote ${grouped(dictionary.length)} bytes to ${printable(output)}, from ${used}${grouped(pool.offered)} samples.`,
    "",
    `${`A trial that held out ${grouped(count)} of them:`.padEnd(36)}bytes each    saved`,
    row("plain", plain),
    row("zstd without the dictionary", without),
    row("zstd with the dictionary", heldOut.with),
    row("the same for a browser, as dcz", asDcz),
    "",
    ...(asDcz < without
      ? []
      : ["Browsers would gain nothing: give more samples, or ones that are more alike."]),
    "A dictionary is public, and holds pieces of its samples. Check that it holds no secret.",
    "",
  ].join("\n");
}

export async function runTrain(paths: readonly string[], flags: TrainFlags): Promise<void> {
  const { output, force, size = DEFAULT_SIZE } = flags;
  if (size > MAX_SIZE) throw new Error(`--size is ${size} bytes: give at most 1MiB`);
  if (!force && !isStdout(output) && existsSync(output)) {
    throw new Error(`${output} exists: give --force to replace it`);
  }
  const pool = new SamplePool(POOL_SIZE);
  await readSamples(paths, flags, pool);
  if (pool.samples.length < MIN_SAMPLES) {
    throw new Error(`training needs at least ${MIN_SAMPLES} samples, and found ${pool.samples.length}`);
  }
  const training = train(pool.samples, size);
  if (training.dictionary.length === 0)
    throw new Error("the samples are too short to gain from a dictionary");

  cleanUpOnExit();
  await writeBody(Readable.from([training.dictionary]), output).catch((error) => {
    throw failure(`cannot write ${output}`, error);
  });
  (isStdout(output) ? process.stderr : process.stdout).write(report(training, pool, output));
}
