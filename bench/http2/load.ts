// Ways to keep a server busy for a while.
import { execFile, spawnSync } from "node:child_process";
import { promisify } from "node:util";
import { Client } from "./client.js";
import type { Running } from "./contenders.js";

export const CONNECTIONS = 4;
export const STREAMS = 8;

/** In less, on a busy machine, h2load may not finish one request. */
const MIN_H2LOAD_MILLISECONDS = 400;

export interface Load {
  readonly requests: number;
  readonly seconds: number;
  readonly wireBytes: number;
  /** Unknown under h2load. */
  readonly p99Milliseconds?: number;
}

/** Bodies of `length` bytes from all over `source`, asked for by `streams` on each of `connections`. */
export interface Workload {
  readonly name: string;
  readonly source: Uint8Array;
  readonly length: number;
  readonly connections: number;
  readonly streams: number;
}

export type Loader = (contender: Running, workload: Workload, milliseconds: number) => Promise<Load>;

export const loadWithNode: Loader = async ({ client: kind, remote }, workload, milliseconds) => {
  const { source, length, connections, streams } = workload;
  const clients = await Promise.all(
    Array.from({ length: connections }, () => Client.open(kind, remote.port, source)),
  );
  const latencies: number[] = [];
  const started = performance.now();
  const keepFetching = async (client: Client): Promise<void> => {
    do latencies.push(await client.fetch(length));
    while (performance.now() < started + milliseconds);
  };
  try {
    await Promise.all(
      clients.flatMap((client) => Array.from({ length: streams }, () => keepFetching(client))),
    );
    return {
      requests: latencies.length,
      seconds: (performance.now() - started) / 1000,
      wireBytes: clients.reduce((sum, client) => sum + client.wireBytes, 0),
      p99Milliseconds: latencies.sort((a, b) => a - b)[Math.floor(latencies.length * 0.99)],
    };
  } finally {
    for (const client of clients) client.close();
  }
};

export function hasH2load(): boolean {
  return spawnSync("h2load", ["--version"]).status === 0;
}

/** A Node client is about as slow as the server, and would hide a small loss in it. h2load is not. */
export const loadWithH2load: Loader = async (contender, workload, wanted) => {
  const milliseconds = Math.max(wanted, MIN_H2LOAD_MILLISECONDS);
  // h2load does not look at bodies, so a short load that does comes first.
  await loadWithNode(contender, workload, 0);
  const flags = [`-c${workload.connections}`, `-m${workload.streams}`, `-D${Math.ceil(milliseconds)}ms`];
  const { stdout } = await promisify(execFile)("h2load", [
    ...flags,
    `http://127.0.0.1:${contender.remote.port}/${workload.length}/`,
  ]);
  const requests = Number(/(\d+) succeeded, 0 failed/.exec(stdout)?.[1]);
  const wireBytes = Number(/\((\d+)\) total/.exec(stdout)?.[1]);
  if (!(requests > 0 && wireBytes > 0)) throw new Error(`h2load's requests to ${contender.name} failed`);
  return { requests, wireBytes, seconds: milliseconds / 1000 };
};
