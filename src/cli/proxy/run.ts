import cluster from "node:cluster";
import type { HopzipError } from "../../codec/errors.js";
import { setCodecMemoryLimit } from "../../codec/memory.js";
import { Meter } from "../../proxy/meter.js";
import { createMeteredProxy } from "../../proxy/server.js";
import { Origin } from "../../proxy/upstream/origin.js";
import { compressionOptions, tlsOptions, trustedCertificates } from "../flag-options.js";
import type { BrowserFlags, TlsFlags } from "../flags.js";
import { asListener, type Listener } from "../listener.js";
import { failure, printable, reportError } from "../terminal.js";
import type { Address } from "../values.js";
import { serveAsWorker, Workers } from "./workers.js";

export interface ProxyFlags extends BrowserFlags, TlsFlags {
  listen: Address;
  to: string;
  ca?: string;
  codeRequests?: boolean;
  workers: number;
  metrics?: Address;
  /** The times are in milliseconds. */
  headTimeout?: number;
  keepAliveTimeout?: number;
  responseTimeout?: number;
  bodyTimeout?: number;
  drainTimeout?: number;
  maxClients?: number;
  maxConnections?: number;
  maxStreams?: number;
  maxHeaderSize?: number;
  maxRequestLength?: number;
  maxTotalUnread?: number;
  maxContexts?: number;
  codecMemory?: number;
  maxAttempts?: number;
  maxRetryMemory?: number;
}

/** An upstream that is down fails every request, and the metrics count them all. */
const MAX_LOG_LINES_PER_SECOND = 10;

export async function runProxy(flags: ProxyFlags): Promise<void> {
  if (flags.codecMemory !== undefined) setCodecMemoryLimit(flags.codecMemory);
  const meter = new Meter();
  // The primary makes one too, though it never listens: a bad flag is then reported once, and before any fork.
  const proxy = createFromFlags(flags, meter);
  const metrics = flags.metrics && (await import("../../proxy/metrics.js"));
  const start = (): Promise<string> => listen(proxy, flags.listen);
  const drain = (): Promise<void> => proxy.close(flags.drainTimeout);

  if (cluster.worker) {
    metrics?.reportToPrimary(meter, cluster.worker.id);
    return serveAsWorker(start, drain);
  }

  const workers = flags.workers > 1 ? new Workers(flags.workers) : undefined;
  const origin = await (workers ? workers.start() : start());
  const lines = [
    `Proxying ${origin} to ${printable(flags.to)}${workers ? ` with ${flags.workers} workers` : ""}`,
  ];
  if (metrics && flags.metrics) {
    const server = metrics.createMetricsServer(workers ? metrics.allWorkers() : metrics.thisProcess(meter));
    lines.push(`Metrics at ${await listen(asListener(server, false), flags.metrics)}/metrics`);
  }

  let isDraining = false;
  const onSignal = async (): Promise<void> => {
    if (isDraining) process.exit(1);
    isDraining = true;
    const drained = workers ? workers.drain() : drain();
    process.stderr.write("hopzip: finishing the exchanges in flight; signal again to stop at once\n");
    await drained;
    process.exit(0);
  };
  process.on("SIGTERM", onSignal).on("SIGINT", onSignal);
  process.stdout.write(`${lines.join("\n")}\n`);
}

/** The library knows what an upstream may be, but not which flag to blame. */
function checkUpstream(flag: string, options: { to: string; ca?: string[] }): void {
  try {
    new Origin(options);
  } catch (error) {
    throw failure(`cannot use ${flag}`, error);
  }
}

function createFromFlags(flags: ProxyFlags, meter: Meter): Listener {
  const tls = tlsOptions(flags);
  const ca = trustedCertificates(flags.ca);
  checkUpstream("--to", { to: flags.to });
  if (ca) checkUpstream("--ca", { to: flags.to, ca });
  // The other flags have the names of their options.
  const options = {
    ...flags,
    siteDictionary: undefined,
    ...compressionOptions(flags),
    tls,
    ca,
    onError: createLog(),
  };
  return asListener(createMeteredProxy(options, meter, flags.metrics !== undefined), tls !== undefined);
}

function createLog(): (error: HopzipError) => void {
  let lines = 0;
  return (error) => {
    if (lines === 0) {
      setTimeout(() => {
        if (lines > MAX_LOG_LINES_PER_SECOND)
          reportError(`and ${lines - MAX_LOG_LINES_PER_SECOND} more errors`);
        lines = 0;
      }, 1000).unref();
    }
    if (++lines <= MAX_LOG_LINES_PER_SECOND)
      reportError(error.cause ? failure(error.message, error.cause) : error);
  };
}

async function listen(listener: Listener, { host, port }: Address): Promise<string> {
  const origin = await listener.listen(port, host).catch((error) => {
    throw failure(`cannot listen on ${host}:${port}`, error);
  });
  // Such as a failed accept, when file descriptors run out.
  listener.server.on("error", reportError);
  return origin;
}
