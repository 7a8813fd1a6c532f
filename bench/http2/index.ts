// hopzip, no compression and the `compression` middleware, with each server in a process of its own.
import { isInstalled } from "../installed.js";
import type { Context, Sample, Table } from "../report.js";
import { HOPZIP, MIDDLEWARE, PLAIN, STOCK_PEER } from "./contenders.js";
import { hasH2load, loadWithH2load, loadWithNode } from "./load.js";
import { measureRates, type Rates, ratesTable } from "./rates.js";
import { measureTransfers, type Transfers, transfersTable } from "./transfer.js";

/** A larger body says nothing of request rates that the large transfer does not. */
const MAX_RATE_BODY_BYTES = 1 << 20;
const STOCK_BODY_BYTES = 1024;

interface Http2Results {
  readonly rates: readonly Rates[];
  /** What `attach` costs a server whose client does not know hopzip. */
  readonly stockClient: Rates;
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
    else rates.push(await measureRates(sample, contenders, loadWithNode, context));
  }
  const largest = samples.reduce((a, b) => (b.bytes.length > a.bytes.length ? b : a));
  const start = {
    name: `the start of ${largest.name}`,
    bytes: Buffer.alloc(STOCK_BODY_BYTES, largest.bytes),
  };
  return {
    rates,
    stockClient: await measureRates(start, [PLAIN, STOCK_PEER], stockLoader, context),
    transfer: await measureTransfers(largest, contenders, context),
    notes,
  };
}

export function http2Tables({ rates, stockClient, transfer, notes }: Http2Results): Table[] {
  return [...rates.map(ratesTable), ratesTable(stockClient), { ...transfersTable(transfer), notes }];
}
