import { Bench } from "tinybench";
import type { Context } from "./report.js";

export const ROUNDS = 5;
/** For each runner in each round, at full effort. */
const MILLISECONDS = 40;

interface Runner {
  readonly name: string;
  readonly isAsync?: boolean;
  run(): unknown;
}

/** Runs the runners in turn, round after round. Returns each one's median milliseconds in each round. */
export async function race(runners: readonly Runner[], { effort }: Context): Promise<number[][]> {
  const times = runners.map((): number[] => []);
  for (let round = 0; round < ROUNDS; round++) {
    const time = MILLISECONDS * effort;
    const bench = new Bench({
      time,
      iterations: 1,
      warmup: round === 0,
      warmupTime: time,
      warmupIterations: 1,
      throws: true,
    });
    for (const { name, run, isAsync = false } of runners) bench.add(name, run, { async: isAsync });
    for (const [index, { result }] of (await bench.run()).entries()) {
      if (result.state !== "completed") throw new Error(`${runners[index]?.name} did not finish`);
      times[index]?.push(result.latency.p50);
    }
  }
  return times;
}

/** Nothing is timed until its result has been shown to be right. */
export function check(who: string, actual: Uint8Array, expected: Uint8Array): void {
  if (Buffer.compare(actual, expected) !== 0) throw new Error(`${who} gave wrong bytes`);
}
