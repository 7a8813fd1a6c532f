import { Command } from "commander";
import { addCodingAndBrowserFlags, addTlsFlags, EVERYDAY } from "./flags.js";
import type { ProxyFlags } from "./proxy/run.js";
import { byteCount, parseAddress, parseDuration, wholeNumber } from "./values.js";

const EXAMPLES = `
A compressed link for any service, with a proxy at each end:
  beside the server:  hopzip proxy --listen 0.0.0.0:9000 --to http://127.0.0.1:8080
  beside the client:  hopzip proxy --listen 127.0.0.1:8080 --to h2c://SERVER:9000`;

export function proxyCommand(): Command {
  const command = new Command("proxy")
    .summary("forward to one upstream, compressing each hop on its own")
    .description(
      "Take HTTP/1.1 and HTTP/2 on one port, and forward to one upstream, compressed if it can decompress.",
    )
    .optionsGroup(EVERYDAY)
    .requiredOption("--listen <host:port>", "where to listen; port 0 takes a free one", parseAddress)
    .requiredOption("--to <url>", "the upstream: http:// (HTTP/1.1), h2c:// (HTTP/2) or https:// (either)")
    .option("--ca <file>", "also trust this certificate (PEM) for an https:// upstream")
    .option(
      "--workers <n>",
      "the processes that share the port, each with its own limits",
      wholeNumber(1, 1024),
      1,
    )
    .option("--metrics <host:port>", "serve Prometheus counters at /metrics", parseAddress);
  return addCodingAndBrowserFlags(addTlsFlags(command))
    .optionsGroup("Compression:")
    .option(
      "--code-requests",
      "compress request bodies on HTTP/1.1 too; the upstream must be able to decompress them",
    )
    .optionsGroup("Timeouts, such as 30s or 2m; 0 is none:")
    .option("--response-timeout <time>", "answer 504 if the upstream is silent (default: 60s)", parseDuration)
    .option("--body-timeout <time>", "cut an exchange that moves no byte (default: 300s)", parseDuration)
    .option("--head-timeout <time>", "cut a client that is slow with its head (default: 60s)", parseDuration)
    .option("--keep-alive-timeout <time>", "close an idle client (default: 75s)", parseDuration)
    .option(
      "--drain-timeout <time>",
      "after SIGTERM, cut what has not finished (default: 25s)",
      parseDuration,
    )
    .optionsGroup("Limits; a size is such as 65536 or 8MiB:")
    .option("--max-clients <n>", "connections taken (default: 16384)", wholeNumber(1))
    .option("--max-connections <n>", "to the upstream (default: 1024)", wholeNumber(1))
    .option("--max-streams <n>", "requests open on one client connection (default: 1024)", wholeNumber(1))
    .option("--max-header-size <size>", "of a request's or response's head (default: 64KiB)", byteCount(1))
    .option(
      "--max-request-length <size>",
      "of a compressed HTTP/1.1 request, once decompressed (default: 1GiB)",
      byteCount(0),
    )
    .option("--max-total-unread <size>", "of HTTP/2 uploads not yet forwarded (default: 1GiB)", byteCount(1))
    .option("--max-contexts <n>", "decoders that one HTTP/2 peer may hold (default: 128)", wholeNumber(0))
    .option("--codec-memory <size>", "for all encoders and decoders (default: 256MiB)", byteCount(2 ** 20))
    .option("--max-attempts <n>", "for a request that is refused unprocessed (default: 8)", wholeNumber(1))
    .option("--max-retry-memory <size>", "for the bodies kept to retry (default: 64MiB)", byteCount(0))
    .addHelpText("after", EXAMPLES)
    .action(async (flags: ProxyFlags) => (await import("./proxy/run.js")).runProxy(flags));
}
