import { once } from "node:events";
import { type AddressInfo, isIPv6, type Server } from "node:net";
import { MAX_DELAY } from "../coding/timer.js";

/** Kubernetes kills a pod 30 s after its SIGTERM. */
const DEFAULT_GRACE_MS = 25_000;

export interface Listener {
  readonly server: Server;
  /** Resolves to the origin, such as "http://127.0.0.1:8080". */
  listen(port: number, host: string): Promise<string>;
  /** Lets the exchanges in flight finish, and cuts those that are left after `graceMs`. */
  close(graceMs?: number): Promise<void>;
}

export function asListener(server: Server & { closeAllConnections(): void }, secure: boolean): Listener {
  return {
    server,
    async listen(port, host) {
      await once(server.listen(port, host), "listening");
      const bound = server.address() as AddressInfo;
      return `${secure ? "https" : "http"}://${isIPv6(host) ? `[${host}]` : host}:${bound.port}`;
    },
    async close(graceMs = DEFAULT_GRACE_MS) {
      const timer = setTimeout(() => server.closeAllConnections(), Math.min(graceMs, MAX_DELAY));
      await new Promise((resolve) => server.close(resolve));
      clearTimeout(timer);
    },
  };
}
