// `compression` from hopzip/node beside the package that it replaces, each with its defaults, for a stock client.
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { brotliCompressSync } from "node:zlib";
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
import { cut } from "./bodies.js";
import { type Encoding, load, meanBodyBytes, REQUESTS_AT_ONCE, type Target } from "./load.js";
import type { Layer, MiddlewareOrder, Stack } from "./server.js";

const ROUND_MILLISECONDS = 600;
/** V8's compiler would otherwise count as the server's CPU. */
const WARM_UP_MILLISECONDS = 3000;

/** A longer file is cut into bodies of the usual sizes. */
const LONGEST_BODY = 64 * 1024;
const CUTS = { "3 KB": 3000, "28 KB": 28_000 };
const PIECES = 200;
const STATIC_FILE = /^\.(m?js|css|html)$/;
const BROWSER = "gzip, deflate, br, zstd";

interface Entrant {
  readonly name: string;
  readonly layer: Layer;
  /** For brotli, the client sends a browser's Accept-Encoding. */
  readonly coding: Encoding;
  /** The one that it takes the place of, for the same client. */
  readonly rival?: string;
}

const ENTRANTS: readonly Entrant[] = [
  { name: "no compression", layer: "none", coding: "identity" },
  { name: "compression, gzip", layer: "compression", coding: "gzip" },
  { name: "hopzip, gzip", layer: "hopzip", coding: "gzip", rival: "compression, gzip" },
  { name: "compression, browser", layer: "compression", coding: "br" },
  { name: "hopzip, browser", layer: "hopzip", coding: "br", rival: "compression, browser" },
  {
    name: "hopzip, browser, no cache",
    layer: "hopzip without its cache",
    coding: "br",
    rival: "compression, browser",
  },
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
  /** What the cache costs where no body repeats, or saves where one does. */
  readonly cpuToNoCache: Spread;
  /** For a static file: our bytes against those of node:zlib's brotli 11. */
  readonly bytesToBest?: number;
}

export async function benchMiddleware(samples: readonly Sample[], context: Context): Promise<Costs[]> {
  const entrants = ENTRANTS.filter(({ layer }) => layer !== "compression" || isInstalled("compression"));
  const hasExpress = isInstalled("express");
  const stacks: Stack[] = ["node:http", "node:http2", ...(hasExpress ? (["Express"] as const) : [])];
  const results: Costs[] = [];
  for (const { name, bytes } of samples) {
    if (hasExpress && STATIC_FILE.test(extname(name))) {
      results.push(
        await measureStaticFile(
          { name, bytes },
          entrants.filter(({ coding }) => coding !== "gzip"),
          context,
        ),
      );
      continue;
    }
    const cuts = Object.entries(CUTS).map(([size, length]) => ({
      file: `${size} of ${name}`,
      pieces: cut(bytes, length, PIECES),
    }));
    for (const bodies of bytes.length > LONGEST_BODY ? cuts : [{ file: name, pieces: [bytes] }]) {
      for (const stack of stacks) results.push(await measureCosts({ ...bodies, stack }, entrants, context));
    }
  }
  return results;
}

async function measureStaticFile(
  { name, bytes }: Sample,
  entrants: readonly Entrant[],
  context: Context,
): Promise<Costs> {
  const folder = await mkdtemp(join(tmpdir(), "hopzip-bench-"));
  try {
    const path = `/file${extname(name)}`;
    await writeFile(join(folder, path), bytes);
    const costs = await measureCosts(
      { file: name, stack: "express.static", pieces: [bytes], folder, path },
      entrants,
      context,
    );
    const ours = costs.servers[entrants.findLastIndex(({ layer }) => layer === "hopzip")] as Cost;
    return { ...costs, bytesToBest: ours.bodyBytes / brotliCompressSync(bytes).length };
  } finally {
    await rm(folder, { recursive: true });
  }
}

type Work = Omit<MiddlewareOrder, "layer"> & Pick<Target, "path"> & { readonly file: string };

async function measureCosts(work: Work, entrants: readonly Entrant[], context: Context): Promise<Costs> {
  const { file, stack } = work;
  const running: { name: string; remote: RemoteServer; target: Target }[] = [];
  try {
    for (const { name, layer, coding } of entrants) {
      const remote = await RemoteServer.launch(new URL("./server.js", import.meta.url), { ...work, layer });
      running.push({
        name,
        remote,
        target: { ...work, port: remote.port, coding, acceptEncoding: coding === "br" ? BROWSER : coding },
      });
    }
    const rounds = await inRounds(running, ROUNDS, async ({ name, remote, target }, isWarmUp) => {
      context.progress(`middleware: ${file}: ${stack}: ${name}`);
      const before = await remote.usage();
      const requests = await load(
        target,
        (isWarmUp ? WARM_UP_MILLISECONDS : ROUND_MILLISECONDS) * context.effort,
      );
      if (isWarmUp) await untilIdle(remote);
      return ((await remote.usage()).cpuMicroseconds - before.cpuMicroseconds) / requests;
    });
    const measured: { cpu: number[]; bodyBytes: number }[] = [];
    for (const [index, { target }] of running.entries())
      measured.push({ cpu: rounds[index] ?? [], bodyBytes: await meanBodyBytes(target) });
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
    const [cached = [], uncached = []] = rounds.slice(-2);
    return { file, stack, servers, cpuToNoCache: spreadOf(ratios(cached, uncached)) };
  } finally {
    for (const { remote } of running) remote.stop();
  }
}

/** The cache compresses a popular body once more, in the background. That happens once, and is no cost of a request. */
async function untilIdle(remote: RemoteServer): Promise<void> {
  for (let before = 0; ; await sleep(50)) {
    const { cpuMicroseconds } = await remote.usage();
    if (cpuMicroseconds - before < 3000) return;
    before = cpuMicroseconds;
  }
}

export function middlewareTables(results: readonly Costs[]): Table[] {
  const notes = [
    `CPU is the server's for one request, all threads counted, with ${REQUESTS_AT_ONCE} requests at once.`,
    `A browser sends Accept-Encoding: ${BROWSER}, and gets brotli. Only a static file's body repeats.`,
    ...["compression", "express"]
      .filter((name) => !isInstalled(name))
      .map((name) => `\`npm install ${name}\` adds its rows.`),
  ];
  return results.map(({ file, stack, servers, cpuToNoCache, bytesToBest }, index) => ({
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
    notes: [
      `With its cache, hopzip takes ${showRatio(cpuToNoCache)} of the CPU that it takes without.`,
      ...(bytesToBest ? [`It sends ${bytesToBest.toFixed(3)} of the bytes of brotli 11.`] : []),
      ...(index === results.length - 1 ? notes : []),
    ],
  }));
}
