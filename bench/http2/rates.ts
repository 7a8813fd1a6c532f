// Many requests for one body: how fast a server answers, and at what cost.
import { ROUNDS } from "../race.js";
import {
  type Context,
  ratios,
  type Sample,
  type Spread,
  showNumber,
  showRatio,
  spreadOf,
  type Table,
} from "../report.js";
import { type Contender, inRounds, MIDDLEWARE, PLAIN, type Running, withServers } from "./contenders.js";
import { CONNECTIONS, type Loader, STREAMS } from "./load.js";

const ROUND_MILLISECONDS = 1500;
/** V8 takes some 15,000 requests to finish compiling a server, and its compiler's time would count as CPU. */
const WARM_UP_MILLISECONDS = 8000;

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
  readonly cpuToMiddleware?: Spread;
}

export interface Rates {
  readonly file: string;
  readonly bodyBytes: number;
  readonly servers: readonly Rate[];
}

export async function measureRates(
  { name, bytes }: Sample,
  contenders: readonly Contender[],
  loader: Loader,
  context: Context,
): Promise<Rates> {
  async function runRound(contender: Running, isWarmUp: boolean): Promise<Round> {
    context.progress(`http2: ${name}: ${contender.name}`);
    const before = await contender.remote.usage();
    const load = await loader(
      contender,
      bytes,
      (isWarmUp ? WARM_UP_MILLISECONDS : ROUND_MILLISECONDS) * context.effort,
    );
    const after = await contender.remote.usage();
    return {
      requestsPerSecond: load.requests / load.seconds,
      cpuMicrosecondsPerRequest: (after.cpuMicroseconds - before.cpuMicroseconds) / load.requests,
      wireBytesPerRequest: load.wireBytes / load.requests,
      p99Milliseconds: load.p99Milliseconds ?? Number.NaN,
      residentBytes: after.residentBytes,
    };
  }

  const rounds = await withServers(contenders, bytes, (running) => inRounds(running, ROUNDS, runRound));
  const series = (contender: Contender, figure: keyof Round): number[] =>
    rounds[contenders.indexOf(contender)]?.map((round) => round[figure]) ?? [];

  const servers = contenders.map((contender): Rate => {
    const median = (figure: keyof Round): number => spreadOf(series(contender, figure)).median;
    const ratioTo = (other: Contender, figure: keyof Round): Spread =>
      spreadOf(ratios(series(contender, figure), series(other, figure)));
    return {
      server: contender.name,
      requestsPerSecond: median("requestsPerSecond"),
      cpuMicrosecondsPerRequest: median("cpuMicrosecondsPerRequest"),
      wireBytesPerRequest: median("wireBytesPerRequest"),
      p99Milliseconds: median("p99Milliseconds"),
      residentBytes: median("residentBytes"),
      rateToPlain: ratioTo(PLAIN, "requestsPerSecond"),
      cpuToPlain: ratioTo(PLAIN, "cpuMicrosecondsPerRequest"),
      cpuToMiddleware: contenders.includes(MIDDLEWARE)
        ? ratioTo(MIDDLEWARE, "cpuMicrosecondsPerRequest")
        : undefined,
    };
  });
  return { file: name, bodyBytes: bytes.length, servers };
}

export function ratesTable({ file, bodyBytes, servers }: Rates): Table {
  return {
    title: `${file}, ${bodyBytes} bytes, over ${CONNECTIONS} connections of ${STREAMS} streams`,
    head: [
      "server",
      "requests/s",
      "to plain",
      "CPU µs",
      "CPU to plain",
      "CPU to middleware",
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
      rate.cpuToMiddleware ? showRatio(rate.cpuToMiddleware) : "",
      showNumber(rate.wireBytesPerRequest),
      Number.isNaN(rate.p99Milliseconds) ? "" : showNumber(rate.p99Milliseconds),
      showNumber(rate.residentBytes / 1e6),
    ]),
  };
}
