import { Command, Option } from "commander";
import type { Format } from "../codec/formats.js";
import type { FileFlags } from "./compress/run.js";
import { EVERYDAY, parseLevel } from "./flags.js";
import { byteCount, oneOf } from "./values.js";

const FORMAT_NAMES = "gzip, zstd, deflate or deflate-raw";
const parseFormat = oneOf<Format>(`Give ${FORMAT_NAMES}.`, {
  gzip: "gzip",
  gz: "gzip",
  zstd: "zstd",
  zst: "zstd",
  deflate: "deflate",
  zlib: "deflate",
  "deflate-raw": "deflate-raw",
  raw: "deflate-raw",
});

function fileCommand(name: string, defaultFormat: string): Command {
  return new Command(name)
    .summary(`${name} files or a pipe`)
    .argument("[file...]", 'the files, which are kept; none, or "-", is stdin, and then the output is stdout')
    .optionsGroup(EVERYDAY)
    .option("-o, --output <file>", "write to this file, which appears only once it is whole")
    .addOption(new Option("-c, --stdout", "write to stdout").conflicts("output"))
    .option("-f, --force", "replace a file that exists")
    .option("--format <name>", `${FORMAT_NAMES} (default: ${defaultFormat})`, parseFormat);
}

function addRareFlags(command: Command): Command {
  return command
    .optionsGroup("Other flags:")
    .option("--dictionary <file>", "bytes that the data is likely to repeat; not for gzip")
    .option("--progress", "show progress even if stderr is not a terminal")
    .option("--no-progress", "show none")
    .addOption(new Option("-k, --keep", "for those used to gzip: files are always kept").hideHelp());
}

export function compressCommand(): Command {
  const command = fileCommand("compress", "gzip, or what the name after -o says")
    .description("Compress each FILE to FILE.gz, or stdin to stdout.")
    .option("-l, --level <0-9>", "from 1, the fastest, to 9, the smallest; 0 only stores", parseLevel);
  return addRareFlags(command)
    .addHelpText(
      "after",
      "\nExamples:\n  hopzip compress access.log\n  tar c src | hopzip compress -o src.tar.gz",
    )
    .action(async (files: string[], flags: FileFlags) =>
      (await import("./compress/run.js")).compress(files, flags),
    );
}

export function decompressCommand(): Command {
  const command = fileCommand("decompress", "what the first bytes say").description(
    "Decompress each FILE.gz to FILE, or stdin to stdout.",
  );
  return addRareFlags(command)
    .option(
      "--max-window <size>",
      "the most history that a zstd frame may ask for (default: 128MiB)",
      byteCount(1024),
    )
    .addHelpText(
      "after",
      "\nExamples:\n  hopzip decompress access.log.gz\n  hopzip decompress -c src.tar.gz | tar x",
    )
    .action(async (files: string[], flags: FileFlags) =>
      (await import("./compress/run.js")).decompress(files, flags),
    );
}
