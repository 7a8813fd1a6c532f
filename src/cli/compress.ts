import { Command, Option } from "commander";
import type { Format } from "../codec/formats.js";
import type { FileFlags } from "./compress/run.js";
import { EVERYDAY } from "./flags.js";
import { byteCount, oneOf, wholeNumber } from "./values.js";

const FORMAT_NAMES = "gzip, zstd, brotli, deflate or deflate-raw";
const parseFormat = oneOf<Format>(`Give ${FORMAT_NAMES}.`, {
  gzip: "gzip",
  gz: "gzip",
  zstd: "zstd",
  zst: "zstd",
  brotli: "brotli",
  br: "brotli",
  deflate: "deflate",
  zlib: "deflate",
  "deflate-raw": "deflate-raw",
  raw: "deflate-raw",
});

function fileCommand(name: string, defaultFormat: string): Command {
  return new Command(name)
    .summary(`${name} files or a pipe`)
    .argument("[file...]", 'the files; none, or "-", is stdin, and then the output is stdout')
    .optionsGroup(EVERYDAY)
    .option("-o, --output <file>", "write to this file, which appears only once it is whole")
    .addOption(new Option("-c, --stdout", "write to stdout").conflicts("output"))
    .option("-f, --force", "replace a file that exists")
    .option("--format <name>", `${FORMAT_NAMES} (default: ${defaultFormat})`, parseFormat)
    .option("-r, --recursive", "take the files in each folder, at any depth")
    .option("--rm", "remove each file once its output is on the disk")
    .addOption(new Option("-t, --test", "check compressed files, and write nothing").conflicts("output"))
    .option("-v, --verbose", "print the sizes of each file")
    .option("-q, --quiet", "print only errors")
    .action(async (files: string[], flags: FileFlags) => {
      const { compress, decompress } = await import("./compress/run.js");
      const isDecompressing = name === "decompress" || flags.decompress || flags.test;
      await (isDecompressing ? decompress : compress)(files, flags);
    });
}

const hidden = (flags: string): Option => new Option(flags).hideHelp();

function addRareFlags(command: Command): Command {
  return (
    command
      .optionsGroup("Other flags:")
      .option("--dictionary <file>", "bytes that the data is likely to repeat; for zstd and deflate")
      .option(
        "--max-window <size>",
        "the most history to keep while decompressing (default: 128MiB)",
        byteCount(1024),
      )
      .option("--progress", "show progress even if stderr is not a terminal")
      .option("--no-progress", "show none")
      // For those used to gzip. Files are kept by default, and the output never holds a name or a date.
      .addOption(hidden("-k, --keep"))
      .on("option:keep", () => command.setOptionValue("rm", false))
      .addOption(hidden("-n, --no-name"))
  );
}

const COMPRESS_EXAMPLES = `
Examples:
  hopzip compress access.log
  hopzip compress -9 -r public
  tar -I "hopzip compress --format zstd" -cf src.tar.zst src`;

export function compressCommand(): Command {
  const command = fileCommand("compress", "gzip, or what the name after -o says")
    .description("Compress each FILE to FILE.gz, or stdin to stdout.")
    .option(
      "-l, --level <0-9>",
      "from 1, the fastest, to 9, the smallest; 0 only stores; -9 is short for -l 9",
      wholeNumber(0),
    )
    .addOption(hidden("--fast").implies({ level: 1 }))
    .addOption(hidden("--best").implies({ level: 9 }))
    .option("-d, --decompress", "decompress instead");
  return addRareFlags(command).addHelpText("after", COMPRESS_EXAMPLES);
}

const DECOMPRESS_EXAMPLES = `
Examples:
  hopzip decompress access.log.gz
  hopzip decompress -c src.tar.gz | tar x`;

export function decompressCommand(): Command {
  const command = fileCommand("decompress", "what the first bytes say, or else the name")
    .description("Decompress each FILE.gz to FILE, or stdin to stdout.")
    .addOption(hidden("-d, --decompress"));
  return addRareFlags(command).addHelpText("after", DECOMPRESS_EXAMPLES);
}
