import { Readable, type Transform } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { Format } from "../../codec/formats.js";
import { createCompressStream, createDecompressStream } from "../../node/transforms.js";
import { readDictionary } from "../flag-options.js";
import { cleanUpOnExit, hasFreeTerminal, isStdout, isWriteError } from "../output.js";
import { showProgress } from "../progress.js";
import { failure, formatBytes, printable, reasonOf, reportError } from "../terminal.js";
import { openDestination } from "./destination.js";
import { detectFormat, readName, SIGNATURE_LENGTH, SUFFIXES } from "./formats.js";
import { Source } from "./source.js";

export interface FileFlags {
  output?: string;
  stdout?: boolean;
  force?: boolean;
  format?: Format;
  level?: number;
  dictionary?: string;
  progress?: boolean;
  maxWindow?: number;
}

/** As the zstd command has it, so that the files of `zstd --long` and `--ultra` open. */
const DEFAULT_MAX_WINDOW = 128 * 2 ** 20;

/** What tells the two commands apart. */
interface Direction {
  readonly verb: "compress" | "decompress";
  outputFor(path: string): string;
  coderFor(source: Source, path: string): Promise<Transform>;
}

const nameOf = (path: string, standard: string): string => (path === "-" ? standard : path);

function outputOf(path: string, flags: FileFlags, direction: Direction): string {
  if (flags.output !== undefined) return isStdout(flags.output) ? "-" : flags.output;
  return flags.stdout || path === "-" ? "-" : direction.outputFor(path);
}

async function convert(source: Source, path: string, flags: FileFlags, direction: Direction): Promise<void> {
  const coder = await direction.coderFor(source, path);
  const output = outputOf(path, flags, direction);
  const { stats } = source;
  const write = await openDestination({
    path: output,
    mayReplace: flags.force ?? false,
    isCompressed: direction.verb === "compress",
    from: stats,
    inherits: path !== "-" && stats.isFile(),
  });

  let written = 0;
  async function* counted(): AsyncGenerator<Buffer> {
    // A failure on the way in destroys the coder with that error, and so is thrown here.
    pipeline(Readable.from(source.read(), { highWaterMark: 1 }), coder).catch(() => {});
    for await (const chunk of coder) {
      written += chunk.length;
      yield chunk;
    }
  }
  const total = stats.isFile() ? stats.size : undefined;
  const isShown = flags.progress ?? hasFreeTerminal(output);
  const measure = () => ({ done: source.bytesRead, total, detail: `${formatBytes(written)} written` });
  const stopProgress = isShown ? showProgress(measure) : undefined;
  try {
    await write(counted());
  } catch (error) {
    throw isWriteError(error) ? failure(`cannot write ${nameOf(output, "stdout")}`, error) : error;
  } finally {
    stopProgress?.();
  }
  const sizes = `${formatBytes(source.bytesRead)} to ${formatBytes(written)}`;
  if (isShown) console.error(printable(`${nameOf(path, "stdin")}: ${sizes}, in ${nameOf(output, "stdout")}`));
}

/** A file that fails does not stop the others. */
async function convertAll(files: readonly string[], flags: FileFlags, direction: Direction): Promise<void> {
  if (files.length > 1 && !isStdout(flags.output)) throw new Error("--output takes one file at a time");
  cleanUpOnExit();
  for (const path of files.length > 0 ? files : ["-"]) {
    try {
      const source = await Source.open(path);
      await convert(source, path, flags, direction).finally(() => source.close());
    } catch (error) {
      reportError(failure(`cannot ${direction.verb} ${nameOf(path, "stdin")}`, inTermsOfFlags(error)));
      process.exitCode = 1;
    }
  }
}

/** Why the codec refused, and the flag that would help. */
function inTermsOfFlags(error: unknown): string {
  const hint =
    (error as NodeJS.ErrnoException).code === "DICTIONARY_MISSING" ? ": give --dictionary FILE" : "";
  return reasonOf(error).replace("maxWindowSize", "--max-window") + hint;
}

export async function compress(files: readonly string[], flags: FileFlags): Promise<void> {
  const { level, output, format = readName(output ?? "")?.format ?? "gzip" } = flags;
  const dictionary = readDictionary(flags);
  if (dictionary && format === "gzip")
    throw new Error("gzip has no place for --dictionary: give --format zstd or deflate");
  if (files.length > 1 && (flags.stdout || output !== undefined) && format.startsWith("deflate")) {
    throw new Error(`--format ${format} cannot hold several files in a row`);
  }
  return convertAll(files, flags, {
    verb: "compress",
    outputFor: (path) => path + SUFFIXES[format],
    coderFor: async () => createCompressStream({ format, level, dictionary }),
  });
}

export async function decompress(files: readonly string[], flags: FileFlags): Promise<void> {
  const { maxWindow: maxWindowSize = DEFAULT_MAX_WINDOW } = flags;
  const dictionary = readDictionary(flags);
  return convertAll(files, flags, {
    verb: "decompress",
    outputFor(path) {
      const plainName = readName(path)?.plainName;
      if (plainName === undefined)
        throw new Error("its name has no suffix such as .gz to take off: give -o FILE, or -c");
      return plainName;
    },
    async coderFor(source, path) {
      if (path === "-" && process.stdin.isTTY)
        throw new Error("it is a terminal: name a file, or pipe one in");
      const format = flags.format ?? detectFormat(await source.peek(SIGNATURE_LENGTH), path);
      return createDecompressStream({
        format,
        dictionary: format === "gzip" ? undefined : dictionary,
        maxWindowSize,
      });
    },
  });
}
