import { Command, InvalidArgumentError } from "commander";
import type { BenchFlags } from "./run-bench.js";

function parseEffort(text: string): number {
  const effort = Number(text);
  if (effort > 0 && effort <= 100) return effort;
  throw new InvalidArgumentError("Give a number above 0, up to 100.");
}

export function benchCommand(): Command {
  return new Command("bench")
    .description(
      "measure hopzip against node:zlib, other gzip and zstd codecs, and the compression middleware",
    )
    .usage("[codec|messages|http2|middleware|requests] [FILE...] [options]")
    .argument(
      "[suite]",
      "codec: whole files; messages: flushed lines; http2: a server under load; middleware: Content-Encoding on Node; requests: each line, or each element of a JSON array, in its own request, alone and shared (default: all)",
    )
    .argument("[FILE...]", "files to measure on (default: made-up JSON and logs, and a script)")
    .option("--json", "print the results as JSON")
    .option("--chart <FILE>", "run the codec suite at more levels, and draw speed against size as SVG")
    .option("--effort <FACTOR>", "scale how long each measurement runs", parseEffort, 1)
    .action(async (first: string | undefined, rest: string[], flags: BenchFlags) => {
      const { runBench } = await import("./run-bench.js");
      await runBench(first === undefined ? [] : [first, ...rest], flags);
    });
}
