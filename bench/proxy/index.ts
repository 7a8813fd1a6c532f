// What a request costs in the proxy, beside a bare pipe on node:http and beside nginx. This process is the clients
// and the origin, and each proxy is a process of its own.
import net from "node:net";
import { createProxy } from "../../src/node.js";
import { inRounds } from "../http2/contenders.js";
import { RemoteServer } from "../http2/remote.js";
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
import { Clients } from "./clients.js";
import { findNginx, type ProxyProcess, startNginx } from "./nginx.js";
import { BODY_LENGTH, listen, type Origin, startOrigin, type Version } from "./origin.js";
import type { ProxyOrder } from "./server.js";

const CLIENTS = 32;
const MANY_CLIENTS = 10 * CLIENTS;
const ROUND_MILLISECONDS = 600;
/** V8's compiler would otherwise count as the proxy's CPU. */
const WARM_UP_REQUESTS = 25_000;
/** On one connection, for the wire bytes. */
const COUNTED_REQUESTS = 100;

export interface Setup {
  readonly name: string;
  readonly client: Version;
  /** Starts the proxy that talks to the origin. */
  start(origin: Origin): Promise<ProxyProcess>;
  /** Whether a sharing proxy stands between the clients and that one. */
  readonly isPair?: boolean;
  readonly alsoWithManyClients?: boolean;
}

interface Cost {
  readonly proxy: string;
  readonly clients: number;
  /** The median of the rounds. */
  readonly cpuMicrosecondsPerRequest: number;
  /** To the bare pipe's with as many clients. */
  readonly cpuToBarePipe: Spread;
  readonly requestsPerSecond: number;
  /** With few clients only. */
  readonly addedLatencyMicroseconds?: number;
  readonly wireBytesPerRequest?: number;
  /** With many clients only. */
  readonly cpuToFewClients?: Spread;
}

export interface ProxyCosts {
  readonly file: string;
  readonly proxies: readonly Cost[];
}

interface Entrant {
  readonly setup: Setup;
  /** The clients' proxy first. */
  readonly processes: readonly ProxyProcess[];
  readonly clients: number;
}

function launch(order: ProxyOrder): Promise<ProxyProcess> {
  return RemoteServer.launch(new URL("./server.js", import.meta.url), order);
}

function urlOf(version: Version, port: number): string {
  return `${version === "HTTP/2" ? "h2c" : "http"}://127.0.0.1:${port}`;
}

function onNode(name: string, client: Version, upstream: Version, order?: Omit<ProxyOrder, "to">): Setup {
  return { name, client, start: ({ ports }) => launch({ ...order, to: urlOf(upstream, ports[upstream]) }) };
}

/** The bare pipe comes first. */
export function proxySetups(): Setup[] {
  const nginx = findNginx();
  const onNginx = (program: string, gzip: boolean): Setup => ({
    name: gzip ? "nginx, gzip 4" : "nginx",
    client: "HTTP/1.1",
    start: ({ ports }) => startNginx(program, ports["HTTP/1.1"], gzip),
  });
  const versions = ["HTTP/1.1", "HTTP/2"] as const;
  return [
    { ...onNode("bare pipe", "HTTP/1.1", "HTTP/1.1", { isBarePipe: true }), alsoWithManyClients: true },
    ...(nginx ? [onNginx(nginx, false), onNginx(nginx, true)] : []),
    ...versions.flatMap((client) =>
      versions.map((upstream) => ({
        ...onNode(`hopzip, ${client} to ${upstream}`, client, upstream),
        alsoWithManyClients: client === "HTTP/1.1" && upstream === client,
      })),
    ),
    onNode("hopzip, Content-Encoding: gzip", "HTTP/1.1", "HTTP/1.1", { contentEncoding: true }),
    {
      ...onNode("hopzip, a sharing pair", "HTTP/1.1", "HTTP/1.1", { share: true }),
      isPair: true,
      alsoWithManyClients: true,
    },
  ];
}

export async function benchProxy(
  samples: readonly Sample[],
  context: Context,
  setups = proxySetups(),
): Promise<ProxyCosts[]> {
  const results: ProxyCosts[] = [];
  for (const { name: file, bytes } of samples) {
    const origin = await startOrigin(bytes);
    const started: ProxyProcess[] = [];
    try {
      const entrants: Entrant[] = [];
      for (const setup of setups) {
        const first = started.length;
        const far = await setup.start(origin);
        started.push(far);
        if (setup.isPair) started.push(await launch({ to: urlOf("HTTP/2", far.port), share: true }));
        const processes = started.slice(first).reverse();
        entrants.push({ setup, processes, clients: CLIENTS });
        if (setup.alsoWithManyClients) entrants.push({ setup, processes, clients: MANY_CLIENTS });
      }
      results.push({ file, proxies: await measureCosts(entrants, origin, context) });
    } finally {
      for (const proxy of started) proxy.stop();
      origin.close();
    }
  }
  return results;
}

async function measureCosts(entrants: readonly Entrant[], origin: Origin, context: Context): Promise<Cost[]> {
  // However short a round is, it has to connect all its clients.
  const roundCount = Math.min(ROUNDS, Math.ceil(100 * context.effort));
  const rounds = await inRounds(entrants, roundCount, (entrant, isWarmUp) => {
    context.progress(`proxy: ${entrant.setup.name}, ${entrant.clients} clients`);
    const isCold = isWarmUp && entrant.clients === CLIENTS;
    return measureLoad(entrant, origin, (clients) =>
      isCold
        ? clients.run((requests) => requests < WARM_UP_REQUESTS * context.effort)
        : runFor(clients, ROUND_MILLISECONDS * context.effort),
    );
  });
  const cpuOf = (setup: Setup | undefined, clients: number): number[] => {
    const index = entrants.findIndex((entrant) => entrant.setup === setup && entrant.clients === clients);
    return rounds[index]?.map(({ cpu }) => cpu) ?? [];
  };
  const costs: Cost[] = [];
  for (const [index, entrant] of entrants.entries()) {
    const { setup, clients } = entrant;
    const cpu = cpuOf(setup, clients);
    costs.push({
      proxy: setup.name,
      clients,
      cpuMicrosecondsPerRequest: spreadOf(cpu).median,
      cpuToBarePipe: spreadOf(ratios(cpu, cpuOf(entrants[0]?.setup, clients))),
      requestsPerSecond: spreadOf(rounds[index]?.map(({ rate }) => rate) ?? []).median,
      ...(clients === MANY_CLIENTS
        ? { cpuToFewClients: spreadOf(ratios(cpu, cpuOf(setup, CLIENTS))) }
        : {
            addedLatencyMicroseconds: await measureAddedLatency(entrant, origin, context),
            wireBytesPerRequest: await countWireBytes(entrant, origin),
          }),
    });
  }
  return costs;
}

async function withClients<Result>(
  { bodies }: Origin,
  [version, port, count]: Parameters<Clients["connect"]>,
  use: (clients: Clients) => Promise<Result>,
): Promise<Result> {
  const clients = new Clients(bodies);
  try {
    await clients.connect(version, port, count);
    return await use(clients);
  } finally {
    clients.close();
  }
}

function runFor(clients: Clients, milliseconds: number): Promise<number[]> {
  const until = performance.now() + milliseconds;
  return clients.run(() => performance.now() < until);
}

function measureLoad(
  { setup, processes, clients: count }: Entrant,
  origin: Origin,
  load: (clients: Clients) => Promise<number[]>,
): Promise<{ cpu: number; rate: number }> {
  const cpuSoFar = async (): Promise<number> => {
    const usages = await Promise.all(processes.map((proxy) => proxy.usage()));
    return usages.reduce((sum, { cpuMicroseconds }) => sum + cpuMicroseconds, 0);
  };
  return withClients(origin, [setup.client, processes[0]?.port ?? 0, count], async (clients) => {
    // The first requests pay for the connections on every hop.
    await clients.run((requests) => requests < count);
    const before = await cpuSoFar();
    const started = performance.now();
    const { length } = await load(clients);
    const rate = (1000 * length) / (performance.now() - started);
    return { cpu: ((await cpuSoFar()) - before) / length, rate };
  });
}

/** The median for one request at a time, less that of the same client when it asks the origin itself. */
async function measureAddedLatency(
  { setup: { client }, processes }: Entrant,
  origin: Origin,
  { effort }: Context,
): Promise<number> {
  const median = (port = 0): Promise<number> =>
    withClients(origin, [client, port, 1], async (clients) => {
      return spreadOf(await runFor(clients, (ROUND_MILLISECONDS / 2) * effort)).median;
    });
  return 1000 * ((await median(processes[0]?.port)) - (await median(origin.ports[client])));
}

/** In both directions, on the link into the proxy that talks to the origin. No body is asked for twice. */
async function countWireBytes({ setup, processes }: Entrant, origin: Origin): Promise<number> {
  const links: net.Socket[] = [];
  const relay = net.createServer({ noDelay: true }, (link) => {
    const onward = net.connect({ host: "127.0.0.1", port: processes.at(-1)?.port ?? 0, noDelay: true });
    link.pipe(onward).pipe(link);
    link.on("error", () => {}).on("close", () => onward.destroy());
    onward.on("error", () => link.destroy());
    links.push(link);
  });
  const relayPort = await listen(relay);
  const near = setup.isPair ? createProxy({ to: urlOf("HTTP/2", relayPort), share: true }) : undefined;
  const count = Math.min(COUNTED_REQUESTS, origin.bodies.length);
  try {
    const port = near ? await listen(near) : relayPort;
    await withClients(origin, [setup.client, port, 1], (clients) => clients.run((done) => done < count));
    return links.reduce((sum, link) => sum + link.bytesRead + link.bytesWritten, 0) / count;
  } finally {
    near?.close();
    relay.close();
  }
}

export function proxyTables(results: readonly ProxyCosts[]): Table[] {
  const head = ["proxy", "CPU µs", "to the bare pipe", "requests/s"];
  const cells = (cost: Cost): string[] => [
    cost.proxy,
    showNumber(cost.cpuMicrosecondsPerRequest),
    showRatio(cost.cpuToBarePipe),
    cost.requestsPerSecond.toFixed(0),
  ];
  return results.flatMap(({ file, proxies }) => [
    {
      title: `${file} in bodies of up to ${BODY_LENGTH} bytes, for ${CLIENTS} clients`,
      head: [...head, "added µs", "wire bytes"],
      rows: proxies
        .filter(({ clients }) => clients === CLIENTS)
        .map((cost) => [
          ...cells(cost),
          cost.addedLatencyMicroseconds?.toFixed(0) ?? "",
          cost.wireBytesPerRequest?.toFixed(0) ?? "",
        ]),
      notes: [
        "CPU is for one request, all threads and both processes of the pair counted. The clients and the origin are stock.",
        "Added latency is for one request at a time. Wire bytes are both ways, on the clients' link or between the pair.",
        "The rate is also bound by the clients and the origin, which share one thread.",
      ],
    },
    {
      title: `The same for ${MANY_CLIENTS} clients`,
      head: [...head, `CPU to ${CLIENTS} clients`],
      rows: proxies.flatMap((cost) =>
        cost.cpuToFewClients ? [[...cells(cost), showRatio(cost.cpuToFewClients)]] : [],
      ),
    },
  ]);
}
