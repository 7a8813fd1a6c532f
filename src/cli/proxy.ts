import { Command, InvalidArgumentError } from "commander";
import {
  type Address,
  addCodingFlags,
  addTlsFlags,
  byteCount,
  type CodingFlags,
  parseAddress,
  type TlsFlags,
  wholeNumber,
} from "./flags.js";

export interface ProxyFlags extends CodingFlags, TlsFlags {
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

function parseSeconds(text: string): number {
  if (!/^\d+(\.\d+)?$/.test(text))
    throw new InvalidArgumentError("Give a number of seconds, or 0 for no limit.");
  return Math.ceil(Number(text) * 1000) || Infinity;
}

const EXAMPLES = `
A compressed link for any service, with a proxy at each end:
  beside the server:  hopzip proxy --listen 0.0.0.0:9000 --to http://127.0.0.1:8080
  beside the client:  hopzip proxy --listen 127.0.0.1:8080 --to h2c://SERVER:9000`;

export function proxyCommand(): Command {
  const command = new Command("proxy")
    .summary("forward to one upstream, coding each hop on its own")
    .description(
      "Take HTTP/1.1 and HTTP/2 on one port, decode, and forward to one upstream, coded if it can decode.",
    )
    .requiredOption("--listen <host:port>", "where to listen; port 0 takes a free one", parseAddress)
    .requiredOption("--to <url>", "the upstream: http:// (HTTP/1.1), h2c:// (HTTP/2) or https:// (either)")
    .option("--ca <file>", "also trust this certificate (PEM) for an https:// upstream");
  return addCodingFlags(addTlsFlags(command))
    .option(
      "--code-requests",
      "code request bodies on HTTP/1.1 too; the upstream must be able to decode them",
    )
    .option(
      "--workers <n>",
      "the processes that share the port, each with its own limits",
      wholeNumber(1, 1024),
      1,
    )
    .option("--metrics <host:port>", "serve Prometheus counters at /metrics", parseAddress)
    .option(
      "--response-timeout <seconds>",
      "answer 504 if the upstream is silent (default: 60)",
      parseSeconds,
    )
    .option("--body-timeout <seconds>", "cut an exchange that moves no byte (default: 300)", parseSeconds)
    .option("--head-timeout <seconds>", "cut a client that is slow with its head (default: 60)", parseSeconds)
    .option("--keep-alive-timeout <seconds>", "close an idle client (default: 75)", parseSeconds)
    .option(
      "--drain-timeout <seconds>",
      "after SIGTERM, cut what has not finished (default: 25)",
      parseSeconds,
    )
    .option("--max-clients <n>", "connections taken (default: 16384)", wholeNumber(1))
    .option("--max-connections <n>", "to the upstream (default: 1024)", wholeNumber(1))
    .option("--max-streams <n>", "requests open on one client connection (default: 1024)", wholeNumber(1))
    .option("--max-header-size <bytes>", "of a request's or response's head (default: 64 KiB)", byteCount(1))
    .option(
      "--max-request-length <bytes>",
      "of a coded HTTP/1.1 request, decoded (default: 1 GiB)",
      byteCount(0),
    )
    .option(
      "--max-total-unread <bytes>",
      "of HTTP/2 uploads not yet forwarded (default: 1 GiB)",
      byteCount(1),
    )
    .option("--max-contexts <n>", "decoders that one HTTP/2 peer may hold (default: 128)", wholeNumber(0))
    .option("--codec-memory <bytes>", "for all encoders and decoders (default: 256 MiB)", byteCount(2 ** 20))
    .option("--max-attempts <n>", "for a request that is refused unprocessed (default: 8)", wholeNumber(1))
    .option("--max-retry-memory <bytes>", "for the bodies kept to retry (default: 64 MiB)", byteCount(0))
    .addHelpText("after", EXAMPLES)
    .action(async (flags: ProxyFlags) => (await import("./proxy/run.js")).runProxy(flags));
}
