import { Command } from "commander";
import type { TrainFlags } from "./train/run.js";
import { byteCount } from "./values.js";

const EXAMPLES = `
Each file is one sample. A lone file, stdin, and a .jsonl, .ndjson or .log file
hold one a line. A dictionary is public and holds pieces of its samples, so they
must hold no secrets.

Examples:
  hopzip train saved-pages -o site.dict
  hopzip train answers.jsonl --size 32KiB -o api.dict`;

export function trainCommand(): Command {
  return new Command("train")
    .summary("make a dictionary from samples")
    .description("Make a dictionary from typical bodies, and test it on some that it was not made from.")
    .argument("<sample...>", 'files or folders; "-" is stdin')
    .option("-o, --output <file>", "write the dictionary to this file", "hopzip.dict")
    .option("-f, --force", "replace a file that exists")
    .option("--size <size>", "the most that it may hold, up to 1MiB (default: 64KiB)", byteCount(256))
    .option("--lines", "take one sample a line from every file")
    .addHelpText("after", EXAMPLES)
    .action(async (paths: string[], flags: TrainFlags) => {
      const { runTrain } = await import("./train/run.js");
      await runTrain(paths, flags);
    });
}
