// The flags that several commands share.

import type { Command } from "commander";
import { listOf, wholeNumber } from "./values.js";

/** The heading of the flags that `--help` lists first. */
export const EVERYDAY = "Everyday flags:";

const CODING_NAMES = ["gzip", "deflate"] as const;

export interface CodingFlags {
  codings?: (typeof CODING_NAMES)[number][];
  level?: number;
  share?: boolean;
  dictionary?: string;
  codeCredentialed?: boolean;
}

export const parseLevel = wholeNumber(0, 9);

export function addReceivingFlags(command: Command): Command {
  return command
    .optionsGroup("Compression:")
    .option(
      "--codings <list>",
      'the codings, best first, or "none" (default: gzip,deflate)',
      listOf(CODING_NAMES),
    )
    .option("--share", "on HTTP/2, compress small bodies against earlier ones; the peer needs it too")
    .option("--dictionary <file>", "prefer a coding with this dictionary; the peer needs the same file");
}

export function addCodingFlags(command: Command): Command {
  return addReceivingFlags(command)
    .option("--level <0-9>", "how hard to compress what is sent", parseLevel)
    .option(
      "--code-credentialed",
      "on TLS, also code exchanges with cookies or authorization (risks BREACH)",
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
