// A server process's side of its talk with the benchmark.
import type { AddressInfo, Server } from "node:net";

export interface Usage {
  /** Of all threads, so zlib's thread pool counts. */
  readonly cpuMicroseconds: number;
  readonly residentBytes: number;
  /** Since "watch". */
  readonly longestStallMilliseconds: number;
}

let longestStall = 0;

/** Times every turn of the event loop. That keeps a core busy, so it is never on while rates are measured. */
function watch(last = performance.now()): void {
  setImmediate(() => {
    const now = performance.now();
    longestStall = Math.max(longestStall, now - last);
    watch(now);
  });
}

/** The first order is an object, from which `create` makes the server. The answer to it is the port. */
export function serveOrders<Order extends object>(create: (order: Order) => Server | Promise<Server>): void {
  let isWatching = false;
  process.on("message", async (order: Order | "watch" | "usage") => {
    if (typeof order === "object") {
      const server = await create(order);
      server.listen(0, "127.0.0.1", () => process.send?.((server.address() as AddressInfo).port));
      return;
    }
    if (order === "watch") {
      if (!isWatching) watch();
      isWatching = true;
      longestStall = 0;
    }
    const { user, system } = process.cpuUsage();
    const usage: Usage = {
      cpuMicroseconds: user + system,
      residentBytes: process.memoryUsage.rss(),
      longestStallMilliseconds: longestStall,
    };
    process.send?.(usage);
  });
  process.on("disconnect", () => process.exit());
}
