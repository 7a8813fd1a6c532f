import { Command, InvalidArgumentError } from "commander";
import type { BenchFlags } from "./run-bench.js";

function parseEffort(text: string): number {
  const effort = Number(text);
  if (effort > 0 && effort <= 100) return effort;
  throw new InvalidArgumentError("Give a number above 0, up to 100.");
}

const SUITES = `
Suites:
  codec       whole files
  messages    lines, each flushed
  http2       a server under load
  middleware  Content-Encoding on Node
  proxy       a request's cost in the proxy, beside a bare pipe and nginx
  requests    each line or JSON element in its own request, alone and shared`;

export function benchCommand(): Command {
  return new Command("bench")
    .description("measure hopzip against node:zlib, other codecs, and the compression middleware")
    .usage("[suite] [FILE...] [options]")
    .argument("[suite]", "one of the suites below (default: all)")
    .argument("[FILE...]", "files to measure on (default: made-up JSON and logs, and a script)")
    .option("--json", "print the results as JSON")
    .option("--chart <FILE>", "run the codec suite at more levels, and draw speed against size as SVG")
    .option("--effort <FACTOR>", "scale how long each measurement runs", parseEffort, 1)
    .addHelpText("after", SUITES)
    .action(async (first: string | undefined, rest: string[], flags: BenchFlags) => {
      const { runBench } = await import("./run-bench.js");
      await runBench(first === undefined ? [] : [first, ...rest], flags);
    });
}
