// Many requests: how fast a server answers, and at what cost.
import { type Context, ratios, type Spread, showNumber, showRatio, spreadOf, type Table } from "../report.js";
import { type Contender, FLOOR, inRounds, MIDDLEWARE, PLAIN, type Running } from "./contenders.js";
import type { Loader, Workload } from "./load.js";

/** The number of rounds, and the milliseconds of each and of the one before them. */
export interface Pace {
  readonly rounds: number;
  readonly round: number;
  readonly warmUp: number;
}

interface Round {
  readonly requestsPerSecond: number;
  readonly cpuMicrosecondsPerRequest: number;
  readonly wireBytesPerRequest: number;
  readonly p99Milliseconds: number;
  readonly residentBytes: number;
}

/** Each figure is the median of the rounds. */
interface Rate extends Round {
  readonly server: string;
  readonly rateToPlain: Spread;
  readonly cpuToPlain: Spread;
  readonly cpuToFloor?: Spread;
  readonly cpuToMiddleware?: Spread;
}

export interface Rates {
  readonly file: string;
  readonly bodyBytes: number;
  readonly connections: number;
  readonly streams: number;
  readonly servers: readonly Rate[];
}

export async function measureRates(
  workload: Workload,
  running: readonly Running[],
  loader: Loader,
  pace: Pace,
  context: Context,
): Promise<Rates> {
  const { name, length, connections, streams } = workload;
  async function runRound(contender: Running, isWarmUp: boolean): Promise<Round> {
    context.progress(`http2: ${name}: ${contender.name}`);
    const before = await contender.remote.usage();
    const load = await loader(contender, workload, (isWarmUp ? pace.warmUp : pace.round) * context.effort);
    const after = await contender.remote.usage();
    return {
      requestsPerSecond: load.requests / load.seconds,
      cpuMicrosecondsPerRequest: (after.cpuMicroseconds - before.cpuMicroseconds) / load.requests,
      wireBytesPerRequest: load.wireBytes / load.requests,
      p99Milliseconds: load.p99Milliseconds ?? Number.NaN,
      residentBytes: after.residentBytes,
    };
  }

  const rounds = await inRounds(running, pace.rounds, runRound);
  const indexOf = (contender: Contender): number =>
    running.findIndex((other) => other.name === contender.name);
  const series = (contender: Contender, figure: keyof Round): number[] =>
    rounds[indexOf(contender)]?.map((round) => round[figure]) ?? [];

  const servers = running.map((contender): Rate => {
    const median = (figure: keyof Round): number => spreadOf(series(contender, figure)).median;
    const ratioTo = (other: Contender, figure: keyof Round): Spread =>
      spreadOf(ratios(series(contender, figure), series(other, figure)));
    const cpuTo = (other: Contender): Spread | undefined =>
      indexOf(other) < 0 ? undefined : ratioTo(other, "cpuMicrosecondsPerRequest");
    return {
      server: contender.name,
      requestsPerSecond: median("requestsPerSecond"),
      cpuMicrosecondsPerRequest: median("cpuMicrosecondsPerRequest"),
      wireBytesPerRequest: median("wireBytesPerRequest"),
      p99Milliseconds: median("p99Milliseconds"),
      residentBytes: median("residentBytes"),
      rateToPlain: ratioTo(PLAIN, "requestsPerSecond"),
      cpuToPlain: ratioTo(PLAIN, "cpuMicrosecondsPerRequest"),
      cpuToFloor: cpuTo(FLOOR),
      cpuToMiddleware: cpuTo(MIDDLEWARE),
    };
  });
  return { file: name, bodyBytes: length, connections, streams, servers };
}

export function ratesTable({ file, bodyBytes, connections, streams, servers }: Rates): Table {
  const rival = servers[0]?.cpuToFloor ? "cpuToFloor" : "cpuToMiddleware";
  return {
    title: `${file}, ${bodyBytes} bytes, ${connections * streams} at once`,
    head: [
      "server",
      "requests/s",
      "to plain",
      "CPU µs",
      "CPU to plain",
      rival === "cpuToFloor" ? "CPU to floor" : "CPU to middleware",
      "wire bytes",
      "p99 ms",
      "RSS MB",
    ],
    rows: servers.map((rate) => [
      rate.server,
      showNumber(rate.requestsPerSecond),
      showRatio(rate.rateToPlain),
      showNumber(rate.cpuMicrosecondsPerRequest),
      showRatio(rate.cpuToPlain),
      rate[rival] ? showRatio(rate[rival]) : "",
      showNumber(rate.wireBytesPerRequest),
      Number.isNaN(rate.p99Milliseconds) ? "" : showNumber(rate.p99Milliseconds),
      showNumber(rate.residentBytes / 1e6),
    ]),
  };
}
