import type { ClientKind } from "./client.js";
import { RemoteServer } from "./remote.js";
import type { ServerKind } from "./server.js";

export interface Contender {
  readonly name: string;
  readonly server: ServerKind;
  readonly client: ClientKind;
}

export const PLAIN: Contender = { name: "no compression", server: "plain", client: "stock" };
export const HOPZIP: Contender = { name: "hopzip", server: "hopzip", client: "hopzip" };
export const HOP_ONLY: Contender = { name: "hopzip, coding off", server: "hop only", client: "hopzip" };
export const ZLIB: Contender = { name: "gzipSync in the handler", server: "zlib", client: "stock" };
/** No hop can cost less: a plain server whose handler runs the same codec. */
export const FLOOR: Contender = { name: "compress in the handler", server: "floor", client: "stock" };
export const MIDDLEWARE: Contender = {
  name: "compression middleware",
  server: "middleware",
  client: "stock",
};
export const STOCK_PEER: Contender = { name: "hopzip, stock client", server: "hopzip", client: "stock" };

export interface Running extends Contender {
  readonly remote: RemoteServer;
}

/** Starts each contender's server for `body`, and stops them all afterwards. */
export async function withServers<Result>(
  contenders: readonly Contender[],
  body: Uint8Array,
  measure: (running: readonly Running[]) => Promise<Result>,
): Promise<Result> {
  const running: Running[] = [];
  try {
    for (const contender of contenders) {
      running.push({ ...contender, remote: await RemoteServer.start(contender.server, body) });
    }
    return await measure(running);
  } finally {
    for (const { remote } of running) remote.stop();
  }
}

/** Measures the contenders in turn, in `count` rounds after one to warm up. Returns each one's rounds. */
export async function inRounds<Entrant, Round>(
  running: readonly Entrant[],
  count: number,
  measure: (contender: Entrant, isWarmUp: boolean) => Promise<Round>,
): Promise<Round[][]> {
  const rounds = running.map((): Round[] => []);
  for (let round = 0; round <= count; round++) {
    for (const [index, contender] of running.entries())
      rounds[index]?.push(await measure(contender, round === 0));
  }
  return rounds.map((measured) => measured.slice(1));
}
