// From flags to the library's options. Apart from flags.ts, so that `--help` and a mistake do not load the codec.

import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { createSecureContext, rootCertificates } from "node:tls";
import { withoutMark } from "../../bench/lines.js";
import { dictionaryCoding } from "../coding/codings.js";
import { type CodingOptions, resolveCodingOptions } from "../coding/options.js";
import type { attacherFor } from "../node/attach.js";
import { type BrowserFlags, type CodingFlags, SERVED_CODING_NAMES, type TlsFlags } from "./flags.js";
import { failure } from "./terminal.js";

function readFlagFile(flag: string, path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw failure(`cannot read ${flag} ${path}`, error);
  }
}

/** OpenSSL reads neither UTF-16, which PowerShell's `>` writes, nor lines that end in CR alone. */
function readPem(flag: string, path: string): string {
  const text = withoutMark(readFlagFile(flag, path)).toString().replace(/\r\n?/g, "\n");
  if (text.trim() === "") throw new Error(`${flag} ${path} is empty`);
  return text;
}

/** The bytes of the file that a flag names, if it was given. */
export function readNamedFile(flag: string, path: string | undefined): Buffer | undefined {
  const bytes = path === undefined ? undefined : readFlagFile(flag, path);
  if (bytes?.length === 0) throw new Error(`${flag} ${path} is empty`);
  return bytes;
}

export function readDictionary({ dictionary }: Pick<CodingFlags, "dictionary">): Buffer | undefined {
  return readNamedFile("--dictionary", dictionary);
}

export function codingOptions(flags: CodingFlags): CodingOptions & { share: boolean | undefined } {
  const dictionary = readDictionary(flags);
  const format = flags.dictionaryFormat;
  if (format && !dictionary) throw new Error("--dictionary-format needs --dictionary");
  const codings = dictionary
    ? [dictionaryCoding(dictionary, { format }), ...resolveCodingOptions({ codings: flags.codings }).codings]
    : flags.codings;
  return { codings, level: flags.level, share: flags.share, codeCredentialed: flags.codeCredentialed };
}

/** {@link codingOptions}, and the options for browsers. */
export function compressionOptions(flags: BrowserFlags): Parameters<typeof attacherFor>[0] {
  const { contentEncoding, cache, deltas, codeCrossSite, codings: given } = flags;
  const hop = codingOptions({ ...flags, codings: given?.filter((name) => name !== "br") });
  if (!contentEncoding) {
    if (given?.includes("br"))
      throw new Error("br in --codings is for browsers: give --content-encoding too");
    return hop;
  }
  const withDictionary = hop.codings?.slice(0, flags.dictionary ? 1 : 0) ?? [];
  const codings = [...withDictionary, ...(given ?? SERVED_CODING_NAMES)];
  const siteDictionary = readNamedFile("--site-dictionary", flags.siteDictionary);
  return { ...hop, codings, contentEncoding, cache, deltas, siteDictionary, codeCrossSite };
}

/** The certificate and its key, checked against each other, or `undefined` for no TLS. */
export function tlsOptions({ cert, key }: TlsFlags): { cert: string; key: string } | undefined {
  if (cert === undefined && key === undefined) return undefined;
  if (cert === undefined || key === undefined) throw new Error("--cert and --key go together: give both");
  const tls = { cert: readPem("--cert", cert), key: readPem("--key", key) };
  try {
    createSecureContext(tls);
  } catch (error) {
    throw failure(`cannot use --cert ${cert} with --key ${key}`, error);
  }
  return tls;
}

/** Node's `ca` option for `--ca FILE`. That option replaces the usual roots, and the flag adds to them. */
export function trustedCertificates(path: string | undefined): string[] | undefined {
  if (path === undefined) return undefined;
  const pem = readPem("--ca", path);
  try {
    // TLS skips what it cannot read, and the mistake would only show later, as an untrusted peer.
    new X509Certificate(pem);
  } catch (cause) {
    throw new Error(`--ca ${path} holds no PEM certificate`, { cause });
  }
  return [...rootCertificates, pem];
}
