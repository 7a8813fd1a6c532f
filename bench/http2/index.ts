// hopzip beside no compression, the `compression` middleware and synchronous zlib. Each server has its own process.
import { isInstalled } from "../installed.js";
import { ROUNDS } from "../race.js";
import type { Context, Sample, Table } from "../report.js";
import { HOP_ONLY, HOPZIP, MIDDLEWARE, PLAIN, withServers, ZLIB } from "./contenders.js";
import { type FloorResults, measureFloor } from "./floor.js";
import { CONNECTIONS, loadWithNode, STREAMS } from "./load.js";
import { measureRates, type Rates, ratesTable } from "./rates.js";
import { measureTransfers, type Transfers, transfersTable } from "./transfer.js";

/** A larger body says nothing of request rates that the large transfer does not. */
const MAX_RATE_BODY_BYTES = 1 << 20;
/** V8 takes some 15,000 requests to finish compiling a server, and its compiler's time would count as CPU. */
const PACE = { rounds: ROUNDS, round: 1500, warmUp: 8000 };

interface Http2Results extends FloorResults {
  readonly rates: readonly Rates[];
  readonly transfer: Transfers;
}

export async function benchHttp2(samples: readonly Sample[], context: Context): Promise<Http2Results> {
  const notes = ["CPU and memory are the server's. CPU and wire bytes are for one request."];
  const contenders = [PLAIN, HOPZIP];
  if (isInstalled("compression")) contenders.push(MIDDLEWARE);
  else notes.push("The compression middleware is left out: `npm install compression` adds it.");

  const rates: Rates[] = [];
  for (const { name, bytes } of samples) {
    const workload = {
      name,
      source: bytes,
      length: bytes.length,
      connections: CONNECTIONS,
      streams: STREAMS,
    };
    const measure = () =>
      withServers([...contenders, ZLIB, HOP_ONLY], bytes, (running) =>
        measureRates(workload, running, loadWithNode, PACE, context),
      );
    if (bytes.length > MAX_RATE_BODY_BYTES) notes.push(`${name} is over 1 MiB, so it has no request rates.`);
    else rates.push(await measure());
  }
  const largest = samples.reduce((a, b) => (b.bytes.length > a.bytes.length ? b : a));
  const floor = await measureFloor(largest, context);
  const transfer = await measureTransfers(largest, contenders, context);
  return { rates, ...floor, transfer, notes: [...notes, ...floor.notes] };
}

export function http2Tables({ rates, floor, stockClient, transfer, notes }: Http2Results): Table[] {
  return [...[...rates, ...floor, ...stockClient].map(ratesTable), { ...transfersTable(transfer), notes }];
}
