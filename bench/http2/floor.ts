// What the hop costs beyond its codec, and what `attach` costs a stock client. Every body is another part of one file,
// so that neither the processor's caches nor its branch predictor have seen it.
import type { Context, Sample } from "../report.js";
import { FLOOR, HOPZIP, PLAIN, type Running, STOCK_PEER, withServers } from "./contenders.js";
import { CONNECTIONS, hasH2load, loadWithH2load, loadWithNode, STREAMS, type Workload } from "./load.js";
import { measureRates, type Rates } from "./rates.js";

const [SMALL, LARGE] = [1024, 28 * 1024];
/** Many short rounds, so that a noisy moment hits all contenders alike. */
const PACE = { rounds: 15, round: 300, warmUp: 1000 };
/** V8 takes some 15,000 requests to finish compiling a server. Later workloads use the same processes. */
const FIRST_PACE = { ...PACE, warmUp: 4000 };
const STOCK_ROUNDS = 9;

export interface FloorResults {
  readonly floor: readonly Rates[];
  readonly stockClient: readonly Rates[];
  readonly notes: readonly string[];
}

export async function measureFloor({ name, bytes }: Sample, context: Context): Promise<FloorResults> {
  const source = Buffer.alloc(Math.max(bytes.length, 2 * LARGE), bytes);
  const small = {
    name: `parts of ${name}`,
    source,
    length: SMALL,
    connections: CONNECTIONS,
    streams: STREAMS,
  };
  const large = { ...small, length: LARGE };
  const lone = { ...small, connections: 1, streams: 1 };
  const stockLoader = hasH2load() ? loadWithH2load : loadWithNode;
  const measureEach =
    (workloads: Workload[], loader = loadWithNode, rounds = PACE.rounds) =>
    async (running: readonly Running[]) => {
      const all: Rates[] = [];
      for (const workload of workloads) {
        all.push(
          await measureRates(
            workload,
            running,
            loader,
            {
              ...(all.length > 0 ? PACE : FIRST_PACE),
              rounds: Math.ceil(rounds * Math.min(1, context.effort)),
            },
            context,
          ),
        );
      }
      return all;
    };
  return {
    floor: await withServers([PLAIN, FLOOR, HOPZIP], source, measureEach([small, lone, large])),
    stockClient: await withServers(
      [PLAIN, STOCK_PEER],
      source,
      measureEach([small, large], stockLoader, STOCK_ROUNDS),
    ),
    notes: [
      `The stock client is ${stockLoader === loadWithH2load ? "h2load" : "node:http2, as h2load is missing"}.`,
    ],
  };
}
