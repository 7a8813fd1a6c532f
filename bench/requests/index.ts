// A user's own small messages: what each costs when it is compressed alone, and when they share a history.
import { RemoteServer } from "../http2/remote.js";
import { messagesOf } from "../lines.js";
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
import { IN_FLIGHT, replay, type Setup } from "./replay.js";

/** A second or two for each pass, and more than enough to fill a history. */
const MAX_MESSAGES = 10_000;
const ROUND_MILLISECONDS = 600;
/** V8's compiler would otherwise count as the server's CPU. */
const WARM_UP_MILLISECONDS = 4000;

/** The first is the yardstick for CPU, and the second for bytes. "For each" spares no message for being short. */
const SETUPS: Readonly<Record<string, Setup>> = {
  plain: undefined,
  "gzip for each": { codings: ["gzip"], minLength: 0 },
  "zstd for each": { codings: ["zstd"], minLength: 0 },
  shared: { share: true },
};

interface Round {
  readonly bytesPerMessage: number;
  readonly cpuMicrosecondsPerRequest: number;
  readonly requestsPerSecond: number;
}

export interface RequestsResult {
  readonly file: string;
  readonly messages: number;
  /** Each figure is the median of the rounds. */
  readonly setups: readonly (Round & { readonly name: string; readonly cpuToPlain: Spread })[];
}

interface Trial {
  readonly name: string;
  readonly setup: Setup;
  readonly server: RemoteServer;
  readonly rounds: Round[];
}

/** Replays the messages again and again, for about this long. */
async function runRound({ server, setup }: Trial, messages: Buffer[], milliseconds: number): Promise<Round> {
  const before = await server.usage();
  const started = performance.now();
  let [requests, bytes] = [0, 0];
  do {
    bytes += await replay(server.port, messages, setup);
    requests += messages.length;
  } while (performance.now() - started < milliseconds);
  return {
    bytesPerMessage: bytes / requests,
    requestsPerSecond: (1000 * requests) / (performance.now() - started),
    cpuMicrosecondsPerRequest: ((await server.usage()).cpuMicroseconds - before.cpuMicroseconds) / requests,
  };
}

async function measure(file: string, messages: Buffer[], context: Context): Promise<RequestsResult> {
  const trials: Trial[] = [];
  try {
    for (const [name, setup] of Object.entries(SETUPS)) {
      context.progress(`requests: ${file}: warming up ${name}`);
      const server = await RemoteServer.launch(new URL("./server.js", import.meta.url), { messages, setup });
      const trial = { name, setup, server, rounds: [] };
      trials.push(trial);
      await runRound(trial, messages, WARM_UP_MILLISECONDS * context.effort);
    }
    for (let round = 1; round <= ROUNDS; round++) {
      context.progress(`requests: ${file}: round ${round} of ${ROUNDS}`);
      for (const trial of trials)
        trial.rounds.push(await runRound(trial, messages, ROUND_MILLISECONDS * context.effort));
    }
  } finally {
    for (const { server } of trials) server.stop();
  }
  const cpuOf = (rounds: Round[] = []): number[] => rounds.map((round) => round.cpuMicrosecondsPerRequest);
  const setups = trials.map(({ name, rounds }) => ({
    name,
    bytesPerMessage: spreadOf(rounds.map((round) => round.bytesPerMessage)).median,
    cpuMicrosecondsPerRequest: spreadOf(cpuOf(rounds)).median,
    cpuToPlain: spreadOf(ratios(cpuOf(rounds), cpuOf(trials[0]?.rounds))),
    requestsPerSecond: spreadOf(rounds.map((round) => round.requestsPerSecond)).median,
  }));
  return { file, messages: messages.length, setups };
}

export async function benchRequests(samples: readonly Sample[], context: Context): Promise<RequestsResult[]> {
  // All are read first, so that a bad one is reported before minutes of measuring.
  const files = samples.map((sample) => [sample.name, messagesOf(sample, MAX_MESSAGES)] as const);
  const results: RequestsResult[] = [];
  for (const [name, messages] of files) results.push(await measure(name, messages, context));
  return results;
}

export function requestsTable({ file, messages, setups }: RequestsResult): Table {
  const gzipped = setups[1]?.bytesPerMessage ?? Number.NaN;
  const count = `${messages === MAX_MESSAGES ? "the first " : ""}${messages} message${messages === 1 ? "" : "s"}`;
  return {
    title: `${file}: ${count}, each the answer to its own request, ${IN_FLIGHT} at a time on one connection`,
    head: ["compression", "bytes a message", "to gzip", "server CPU µs", "CPU to plain", "requests/s"],
    rows: setups.map((setup) => [
      setup.name,
      showNumber(setup.bytesPerMessage),
      (setup.bytesPerMessage / gzipped).toFixed(2),
      showNumber(setup.cpuMicrosecondsPerRequest),
      showRatio(setup.cpuToPlain),
      showNumber(setup.requestsPerSecond),
    ]),
    notes: [
      "Bytes are those of the bodies on the wire. Each pass over the file opens a new connection, with no history.",
    ],
  };
}
