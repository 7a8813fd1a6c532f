// The flags that several commands share.

import type { Command } from "commander";
import { listOf, oneOf, wholeNumber } from "./values.js";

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

export interface TlsFlags {
  cert?: string;
  key?: string;
}

export function addTlsFlags(command: Command): Command {
  return command
    .option("--cert <file>", "listen on TLS with this certificate chain (PEM)")
    .option("--key <file>", "the certificate's private key (PEM)");
}
