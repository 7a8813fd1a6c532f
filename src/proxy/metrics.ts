import { createServer, type Server } from "node:http";
import { AggregatorRegistry, Counter, type LabelValues, Registry } from "prom-client";
import type { Meter } from "./meter.js";

type Sample = [labels: LabelValues<string>, value: number];

const HOPS = ["client", "upstream"] as const;

/** The meter's counts as Prometheus counters. They are copied when scraped, so a request pays nothing for them. */
function createRegistry(meter: Meter): Registry {
  const registry = new Registry();
  const define = (name: string, help: string, labelNames: string[], read: () => Sample[]): void => {
    const collect = (): void => {
      counter.reset();
      for (const [labels, value] of read()) counter.inc(labels, value);
    };
    const counter = new Counter({
      name: `hopzip_proxy_${name}`,
      help,
      labelNames,
      registers: [registry],
      collect,
    });
  };
  const bytes = (kind: "bodyBytes" | "codedBytes"): Sample[] =>
    HOPS.flatMap((hop) =>
      Object.entries(meter[hop].total()).map(
        ([direction, count]): Sample => [{ hop, direction }, count[kind]],
      ),
    );

  define(
    "requests_total",
    "Requests, by the client's HTTP version and the status.",
    ["version", "status"],
    () =>
      [...meter.requests].map(([key, value]) => {
        const [version, status] = key.split(" ");
        return [{ version, status }, value];
      }),
  );
  define("errors_total", "Exchanges that failed, by cause.", ["code"], () =>
    [...meter.errors].map(([code, value]) => [{ code }, value]),
  );
  define("body_bytes_total", "Bytes of bodies, before compression.", ["hop", "direction"], () =>
    bytes("bodyBytes"),
  );
  define("coded_bytes_total", "The same bodies, as they were on the wire.", ["hop", "direction"], () =>
    bytes("codedBytes"),
  );
  define(
    "bodies_total",
    "Bodies sent, by their coding or the reason why they had none.",
    ["hop", "coding", "shared", "reason"],
    () =>
      HOPS.flatMap((hop) =>
        [...meter[hop].bodies].map(([labels, value]): Sample => [{ hop, ...JSON.parse(labels) }, value]),
      ),
  );
  return registry;
}

type Scrape = () => Promise<string>;

export function thisProcess(meter: Meter): Scrape {
  const registry = createRegistry(meter);
  return () => registry.metrics();
}

/** In a cluster's primary. Each worker calls {@link reportToPrimary}. */
export function allWorkers(): Scrape {
  const registry = new AggregatorRegistry();
  return () => registry.clusterMetrics();
}

/** Each worker has series of its own. A sum would fall when one is replaced, and Prometheus would misread that. */
export function reportToPrimary(meter: Meter, worker: number): void {
  const registry = createRegistry(meter);
  registry.setDefaultLabels({ worker });
  AggregatorRegistry.setRegistries(registry);
  // Making one is what has prom-client answer the primary.
  new AggregatorRegistry();
}

/** Serves what `scrape` gives, at /metrics and at the root. */
export function createMetricsServer(scrape: Scrape): Server {
  return createServer(async (request, response) => {
    const send = (status: number, text: string): void => {
      response.writeHead(status, { "Content-Type": Registry.PROMETHEUS_CONTENT_TYPE }).end(text);
    };
    if (!/^\/(metrics)?(\?|$)/.test(request.url ?? "")) return send(404, "The metrics are at /metrics.\n");
    try {
      send(200, await scrape());
    } catch {
      send(503, "A worker did not report in time.\n");
    }
  });
}
