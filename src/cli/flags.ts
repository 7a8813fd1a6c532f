import { type Command, InvalidArgumentError } from "commander";

/** A commander parser for a whole number from `min` to `max`. */
export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Give a whole number ${range}.`);
  };
}

const UNITS = ["", "kib", "mib", "gib"];

/** A commander parser for at least `min` bytes, such as 65536 or 64KiB. */
export function byteCount(min: number): (text: string) => number {
  return (text) => {
    const [, digits, unit = ""] = /^(\d+) ?([kmg]ib)?$/i.exec(text) ?? [];
    const bytes = Number(digits) * 1024 ** UNITS.indexOf(unit.toLowerCase());
    if (Number.isSafeInteger(bytes) && bytes >= min) return bytes;
    throw new InvalidArgumentError(
      `Give at least ${min} bytes, as a whole number with KiB, MiB, GiB or no unit.`,
    );
  };
}

export const parsePort = wholeNumber(0, 65535);

export interface Address {
  host: string;
  port: number;
}

/** Reads HOST:PORT or [IPV6]:PORT. A port alone, with or without its colon, is on 127.0.0.1. */
export function parseAddress(text: string): Address {
  const match = /^(?:(?:\[([^\]]+)\]|([^:[\]/]*)):)?(\d+)$/.exec(text);
  if (!match || Number(match[3]) > 65535) {
    throw new InvalidArgumentError("Give HOST:PORT, such as 127.0.0.1:8080 or [::1]:8080.");
  }
  return { host: match[1] || match[2] || "127.0.0.1", port: Number(match[3]) };
}

type CodingName = "gzip" | "deflate";

export interface CodingFlags {
  codings?: CodingName[];
  level?: number;
  dictionary?: string;
  codeCredentialed?: boolean;
}

function parseCodings(text: string): CodingName[] {
  const names = new Set(text.split(",").map((name) => name.trim().toLowerCase()));
  if (names.size === 1 && names.has("none")) return [];
  return [...names].map((name) => {
    if (name === "gzip" || name === "deflate") return name;
    throw new InvalidArgumentError("Give gzip, deflate, both with a comma, or none.");
  });
}

export function addReceivingFlags(command: Command): Command {
  return command
    .option("--codings <list>", 'the codings, best first, or "none" (default: gzip,deflate)', parseCodings)
    .option(
      "--dictionary <file>",
      "prefer deflate with this preset dictionary; the peer needs the same file",
    );
}

export function addCodingFlags(command: Command): Command {
  return addReceivingFlags(command)
    .option("--level <0-9>", "how hard to compress what is sent", wholeNumber(0, 9))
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
