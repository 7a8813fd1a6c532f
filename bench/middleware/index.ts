// `compression` from hopzip/node beside the package that it replaces, each with its defaults, for a stock client.
import { inRounds } from "../http2/contenders.js";
import { RemoteServer } from "../http2/remote.js";
import { isInstalled } from "../installed.js";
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
import { type Encoding, load, REQUESTS_AT_ONCE } from "./load.js";
import type { Layer, MiddlewareOrder, Stack } from "./server.js";

const ROUND_MILLISECONDS = 600;
/** V8's compiler would otherwise count as the server's CPU. */
const WARM_UP_MILLISECONDS = 3000;

interface Entrant {
  readonly name: string;
  readonly layer: Layer;
  readonly encoding: Encoding;
  /** The one that it takes the place of, for the same client. */
  readonly rival?: string;
}

const ENTRANTS: readonly Entrant[] = [
  { name: "no compression", layer: "none", encoding: "identity" },
  { name: "compression, gzip", layer: "compression", encoding: "gzip" },
  { name: "hopzip, gzip", layer: "hopzip", encoding: "gzip", rival: "compression, gzip" },
  { name: "compression, brotli", layer: "compression", encoding: "br" },
  { name: "hopzip, zstd", layer: "hopzip", encoding: "zstd", rival: "compression, brotli" },
];

interface Cost {
  readonly server: string;
  /** The median of the rounds. */
  readonly cpuMicrosecondsPerRequest: number;
  readonly cpuToPlain: Spread;
  readonly bodyBytes: number;
  readonly cpuToCompression?: Spread;
  readonly bytesToCompression?: number;
}

export interface Costs {
  readonly file: string;
  readonly stack: Stack;
  readonly servers: readonly Cost[];
}

export async function benchMiddleware(samples: readonly Sample[], context: Context): Promise<Costs[]> {
  const entrants = ENTRANTS.filter(({ layer }) => layer !== "compression" || isInstalled("compression"));
  const stacks: Stack[] = [
    "node:http",
    "node:http2",
    ...(isInstalled("express") ? (["Express"] as const) : []),
  ];
  const results: Costs[] = [];
  for (const sample of samples) {
    for (const stack of stacks) results.push(await measureCosts(sample, stack, entrants, context));
  }
  return results;
}

export async function measureCosts(
  { name: file, bytes: body }: Sample,
  stack: Stack,
  entrants: readonly Entrant[],
  context: Context,
): Promise<Costs> {
  const running: (Entrant & { remote: RemoteServer })[] = [];
  try {
    for (const entrant of entrants) {
      const order: MiddlewareOrder = { stack, layer: entrant.layer, body };
      running.push({
        ...entrant,
        remote: await RemoteServer.launch(new URL("./server.js", import.meta.url), order),
      });
    }
    const rounds = await inRounds(running, ROUNDS, async ({ name, encoding, remote }, isWarmUp) => {
      context.progress(`middleware: ${file}: ${stack}: ${name}`);
      const milliseconds = (isWarmUp ? WARM_UP_MILLISECONDS : ROUND_MILLISECONDS) * context.effort;
      const before = await remote.usage();
      const { requests, bodyBytes } = await load({ stack, port: remote.port, encoding }, body, milliseconds);
      return { cpu: ((await remote.usage()).cpuMicroseconds - before.cpuMicroseconds) / requests, bodyBytes };
    });
    const measured = rounds.map((each) => ({
      cpu: each.map(({ cpu }) => cpu),
      bodyBytes: each[0]?.bodyBytes ?? 0,
    }));
    const servers = measured.map(({ cpu, bodyBytes }, index): Cost => {
      const entrant = entrants[index] as Entrant;
      const rival = measured[entrants.findIndex(({ name }) => name === entrant.rival)];
      return {
        server: entrant.name,
        cpuMicrosecondsPerRequest: spreadOf(cpu).median,
        cpuToPlain: spreadOf(ratios(cpu, measured[0]?.cpu ?? [])),
        bodyBytes,
        cpuToCompression: rival && spreadOf(ratios(cpu, rival.cpu)),
        bytesToCompression: rival && bodyBytes / rival.bodyBytes,
      };
    });
    return { file, stack, servers };
  } finally {
    for (const { remote } of running) remote.stop();
  }
}

export function middlewareTables(results: readonly Costs[]): Table[] {
  const notes = [
    `CPU is the server's for one request, all threads counted, with ${REQUESTS_AT_ONCE} requests at once.`,
    "Our gzip is compared with the package's gzip, and our zstd with its brotli, which it sends to browsers.",
    ...["compression", "express"]
      .filter((name) => !isInstalled(name))
      .map((name) => `\`npm install ${name}\` adds its rows.`),
  ];
  return results.map(({ file, stack, servers }, index) => ({
    title: `${file} from ${stack}`,
    head: ["server", "CPU µs", "to plain", "to compression", "body bytes", "to compression"],
    rows: servers.map((cost) => [
      cost.server,
      showNumber(cost.cpuMicrosecondsPerRequest),
      showRatio(cost.cpuToPlain),
      cost.cpuToCompression ? showRatio(cost.cpuToCompression) : "",
      String(cost.bodyBytes),
      cost.bytesToCompression?.toFixed(3) ?? "",
    ]),
    notes: index === results.length - 1 ? notes : undefined,
  }));
}
