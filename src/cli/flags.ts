// The flags that several commands share.

import { type Command, Option } from "commander";
import { byteCount, listOf, oneOf, wholeNumber } from "./values.js";

/** The heading of the flags that `--help` lists first. */
export const EVERYDAY = "Everyday flags:";

const CODING_NAMES = ["zstd", "gzip", "deflate"] as const;
/** Brotli has no checksum, so it is only for browsers. */
export const SERVED_CODING_NAMES = ["br", ...CODING_NAMES] as const;

export interface CodingFlags {
  codings?: (typeof CODING_NAMES)[number][];
  level?: number;
  share?: boolean;
  dictionary?: string;
  dictionaryFormat?: "deflate" | "zstd";
  codeCredentialed?: boolean;
}

export const MAX_LEVEL = 9;

export const parseLevel = wholeNumber(0, MAX_LEVEL);

/** `names` are the formats that the command takes, in their default order. */
export function addReceivingFlags(command: Command, names: readonly string[] = CODING_NAMES): Command {
  return command
    .optionsGroup("Compression:")
    .option("--codings <list>", `the formats, best first, or "none" (default: ${names})`, listOf(names))
    .option("--share", "on HTTP/2, compress small bodies against earlier ones; the peer needs it too")
    .option("--dictionary <file>", "compress with this dictionary; the peer needs the same file")
    .option(
      "--dictionary-format <name>",
      "its format: deflate, or zstd for a large or trained dictionary (default: deflate)",
      oneOf("Give deflate or zstd.", { deflate: "deflate", zstd: "zstd" }),
    );
}

export function addCodingFlags(command: Command, names?: readonly string[]): Command {
  return addReceivingFlags(command, names)
    .option("--level <0-9>", "how hard to compress what is sent", parseLevel)
    .option(
      "--code-credentialed",
      "on TLS, also compress exchanges with cookies or authorization (risks BREACH)",
    );
}

export interface BrowserFlags extends Omit<CodingFlags, "codings"> {
  codings?: (typeof SERVED_CODING_NAMES)[number][];
  contentEncoding?: boolean;
  cache?: number | false;
  deltas?: string;
  siteDictionary?: string;
  codeCrossSite?: boolean;
}

const forBrowsers = (flags: string, help: string): Option =>
  new Option(flags, help).implies({ contentEncoding: true });

/** For a command that browsers may talk to. */
export function addCodingAndBrowserFlags(command: Command): Command {
  return addCodingFlags(command, SERVED_CODING_NAMES)
    .optionsGroup("For browsers:")
    .option("--content-encoding", "also compress for clients without hopzip; the next four flags imply it")
    .addOption(
      forBrowsers("--deltas <dir>", "keep scripts and style sheets there, and send only what changed"),
    )
    .addOption(
      forBrowsers("--site-dictionary <file>", "compress pages with a dictionary from `hopzip train`"),
    )
    .addOption(
      forBrowsers("--code-cross-site", "also compress for other sites' requests with cookies (risks BREACH)"),
    )
    .addOption(
      forBrowsers("--cache <size>", "memory for bodies that are compressed once (default: 32MiB)").argParser(
        byteCount(0),
      ),
    )
    .option("--no-cache", "compress each response anew");
}

export interface TlsFlags {
  cert?: string;
  key?: string;
}

export function addTlsFlags(command: Command): Command {
  return command
    .option("--cert <file>", "listen on TLS with this certificate chain (PEM)")
    .option("--key <file>", "the certificate's private key (PEM)");
}
