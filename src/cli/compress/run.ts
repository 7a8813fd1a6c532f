import { Decompressor } from "../../codec/decompressor.js";
import { ENGINES, type Format } from "../../codec/formats.js";
import { readDictionary } from "../flag-options.js";
import { MAX_LEVEL } from "../flags.js";
import { type Body, cleanUpOnExit, hasFreeTerminal, isStdout, isWriteError } from "../output.js";
import { showProgress } from "../progress.js";
import { failure, formatBytes, formatSaving, printable, reasonOf, reportError } from "../terminal.js";
import { NOWHERE, openDestination } from "./destination.js";
import { detectFormat, readName, SIGNATURE_LENGTH, SUFFIXES } from "./formats.js";
import { expandFolders } from "./inputs.js";
import { compressed, decompressed } from "./pieces.js";
import { Source } from "./source.js";

export interface FileFlags {
  output?: string;
  stdout?: boolean;
  force?: boolean;
  format?: Format;
  level?: number;
  decompress?: boolean;
  test?: boolean;
  recursive?: boolean;
  rm?: boolean;
  verbose?: boolean;
  quiet?: boolean;
  dictionary?: string;
  progress?: boolean;
  maxWindow?: number;
}

/** As the zstd command has it, so that the files of `zstd --long` and `--ultra` open. */
const DEFAULT_MAX_WINDOW = 128 * 2 ** 20;

/** What tells the two commands apart. */
interface Direction {
  readonly verb: "compress" | "decompress";
  /** Why `--recursive` passes over a file, if it does. */
  objection(path: string): string | undefined;
  /** Throws if one output cannot hold several files. */
  checkJoining?(): void;
  outputFor(path: string): string;
  bodyOf(source: Source): Promise<Body>;
}

const nameOf = (path: string, standard: string): string => (path === "-" ? standard : path);

function tell({ quiet }: FileFlags, line: string): void {
  if (!quiet) console.error(printable(line));
}

function fail(doing: string, cause: unknown): void {
  reportError(failure(doing, cause));
  process.exitCode = 1;
}

/** `undefined` if nothing is to be written. */
function outputOf(path: string, flags: FileFlags, direction: Direction): string | undefined {
  if (flags.test) return undefined;
  if (flags.output !== undefined) return isStdout(flags.output) ? "-" : flags.output;
  return flags.stdout || path === "-" ? "-" : direction.outputFor(path);
}

async function convert(source: Source, flags: FileFlags, direction: Direction): Promise<void> {
  const body = await direction.bodyOf(source);
  const path = outputOf(source.path, flags, direction);
  const isCompressed = direction.verb === "compress";
  const options = { mayReplace: flags.force ?? false, isCompressed, isOnlyCopy: flags.rm ?? false };
  const destination = path === undefined ? NOWHERE : await openDestination(source, { path, ...options });
  const outputName = path && nameOf(path, "stdout");

  let written = 0;
  async function* counted(): Body {
    for await (const chunk of body) {
      written += chunk.length;
      yield chunk;
    }
  }
  const total = source.stats.isFile() ? Number(source.stats.size) : undefined;
  const isShown = flags.progress ?? (!flags.quiet && (path ? hasFreeTerminal(path) : process.stderr.isTTY));
  const measure = () => ({ done: source.bytesRead, total, detail: `${formatBytes(written)} of output` });
  const stopProgress = isShown ? showProgress(measure) : undefined;
  try {
    await destination.write(counted());
  } catch (error) {
    throw isWriteError(error) ? failure(`cannot write ${outputName}`, error) : error;
  } finally {
    stopProgress?.();
  }

  if (isShown || flags.verbose) {
    const { bytesRead } = source;
    const saving = isCompressed ? formatSaving(bytesRead, written) : formatSaving(written, bytesRead);
    const sizes = `${formatBytes(bytesRead)} to ${formatBytes(written)}`;
    const outcome = outputName ? `in ${outputName} (${saving} saved)` : "OK";
    tell(flags, `${nameOf(source.path, "stdin")}: ${sizes}, ${outcome}`);
  }
  if (flags.rm && source.isFile) {
    if (destination.isFile)
      await source.remove().catch((error) => fail(`cannot remove ${source.path}`, error));
    else tell(flags, `hopzip: kept ${source.path}, because its output is not a file`);
  }
}

async function inputsOf(paths: readonly string[], flags: FileFlags, direction: Direction) {
  if (paths.length === 0) return ["-"];
  if (!flags.recursive) return paths;
  return expandFolders(paths, {
    objection: direction.objection,
    onSkip: (path, reason) => flags.verbose && tell(flags, `${path}: skipped, because ${reason}`),
    onError: (path, error) => fail(`cannot read ${path}`, error),
  });
}

/** A file that fails does not stop the others. */
async function convertAll(paths: readonly string[], flags: FileFlags, direction: Direction): Promise<void> {
  const files = await inputsOf(paths, flags, direction);
  if (files.length > 1 && !isStdout(flags.output)) throw new Error("--output takes one file at a time");
  if (files.length > 1 && (flags.stdout || flags.output !== undefined)) direction.checkJoining?.();
  cleanUpOnExit();
  for (const path of files) {
    try {
      const source = await Source.open(path);
      await convert(source, flags, direction).finally(() => source.close());
    } catch (error) {
      fail(`cannot ${direction.verb} ${nameOf(path, "stdin")}`, inTermsOfFlags(error));
    }
  }
}

/** Why the codec refused, and the flag that would help. */
function inTermsOfFlags(error: unknown): string {
  const hint =
    (error as NodeJS.ErrnoException).code === "DICTIONARY_MISSING" ? ": give --dictionary FILE" : "";
  return reasonOf(error).replace("maxWindowSize", "--max-window") + hint;
}

function levelOf(flags: FileFlags): number | undefined {
  const { level } = flags;
  if (level === undefined || level <= MAX_LEVEL) return level;
  tell(flags, `hopzip: using level ${MAX_LEVEL}, the highest, in place of ${level}`);
  return MAX_LEVEL;
}

export async function compress(paths: readonly string[], flags: FileFlags): Promise<void> {
  const { output, format = readName(output ?? "")?.format ?? "gzip" } = flags;
  const dictionary = readDictionary(flags);
  if (dictionary && !ENGINES[format].takesDictionary)
    throw new Error(`${format} has no place for --dictionary: give --format zstd or deflate`);
  const level = levelOf(flags);
  return convertAll(paths, flags, {
    verb: "compress",
    objection: (path) => readName(path) && "its name says that it is compressed",
    checkJoining() {
      if (format !== "gzip" && format !== "zstd")
        throw new Error(`--format ${format} cannot hold several files in a row`);
    },
    outputFor: (path) => path + SUFFIXES[format],
    bodyOf: async (source) => compressed(source, { format, level, dictionary }),
  });
}

export async function decompress(paths: readonly string[], flags: FileFlags): Promise<void> {
  const { maxWindow: maxWindowSize = DEFAULT_MAX_WINDOW } = flags;
  const dictionary = readDictionary(flags);
  const noSuffix = "its name has no suffix such as .gz";
  return convertAll(paths, flags, {
    verb: "decompress",
    objection: (path) => (readName(path) ? undefined : noSuffix),
    outputFor(path) {
      const plainName = readName(path)?.plainName;
      if (plainName === undefined) throw new Error(`${noSuffix} to take off: give -o FILE, or -c`);
      return plainName;
    },
    async bodyOf(source) {
      if (source.path === "-" && process.stdin.isTTY)
        throw new Error("it is a terminal: name a file, or pipe one in");
      const format = flags.format ?? detectFormat(await source.peek(SIGNATURE_LENGTH), source.path);
      const options = { format, maxWindowSize, ...(ENGINES[format].takesDictionary && { dictionary }) };
      return decompressed(source.read(), new Decompressor(options));
    },
  });
}
