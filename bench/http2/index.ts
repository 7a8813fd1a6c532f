// hopzip beside no compression, the `compression` middleware and synchronous zlib. Each server has its own process.
import { isInstalled } from "../installed.js";
import type { Context, Sample, Table } from "../report.js";
import { HOP_ONLY, HOPZIP, MIDDLEWARE, PLAIN, STOCK_PEER, ZLIB } from "./contenders.js";
import { hasH2load, loadWithH2load, loadWithNode } from "./load.js";
import { measureRates, type Rates, ratesTable } from "./rates.js";
import { measureTransfers, type Transfers, transfersTable } from "./transfer.js";

/** A larger body says nothing of request rates that the large transfer does not. */
const MAX_RATE_BODY_BYTES = 1 << 20;
const STOCK_BODY_BYTES = [1024, 28 * 1024];

interface Http2Results {
  readonly rates: readonly Rates[];
  /** What `attach` costs a server whose client does not know hopzip. */
  readonly stockClient: readonly Rates[];
  readonly transfer: Transfers;
  readonly notes: readonly string[];
}

export async function benchHttp2(samples: readonly Sample[], context: Context): Promise<Http2Results> {
  const notes = ["CPU and memory are the server's. CPU and wire bytes are for one request."];
  const contenders = [PLAIN, HOPZIP];
  if (isInstalled("compression")) contenders.push(MIDDLEWARE);
  else notes.push("The compression middleware is left out: `npm install compression` adds it.");
  const stockLoader = hasH2load() ? loadWithH2load : loadWithNode;
  notes.push(
    `The stock client is ${stockLoader === loadWithH2load ? "h2load" : "node:http2, as h2load is missing"}.`,
  );

  const rates: Rates[] = [];
  for (const sample of samples) {
    if (sample.bytes.length > MAX_RATE_BODY_BYTES)
      notes.push(`${sample.name} is over 1 MiB, so it has no request rates.`);
    else rates.push(await measureRates(sample, [...contenders, ZLIB, HOP_ONLY], loadWithNode, context));
  }
  const largest = samples.reduce((a, b) => (b.bytes.length > a.bytes.length ? b : a));
  const stockClient: Rates[] = [];
  for (const length of STOCK_BODY_BYTES) {
    const start = { name: `the start of ${largest.name}`, bytes: Buffer.alloc(length, largest.bytes) };
    stockClient.push(await measureRates(start, [PLAIN, STOCK_PEER], stockLoader, context));
  }
  return {
    rates,
    stockClient,
    transfer: await measureTransfers(largest, contenders, context),
    notes,
  };
}

export function http2Tables({ rates, stockClient, transfer, notes }: Http2Results): Table[] {
  return [...rates.map(ratesTable), ...stockClient.map(ratesTable), { ...transfersTable(transfer), notes }];
}
