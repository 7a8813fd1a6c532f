// How a format shows in a file's name and in its first bytes.

import { extname } from "node:path";
import type { Format } from "../../codec/formats.js";

export const SUFFIXES: Readonly<Record<Format, string>> = {
  gzip: ".gz",
  zstd: ".zst",
  brotli: ".br",
  deflate: ".zz",
  "deflate-raw": ".deflate",
};

/** Other suffixes in use: the format, and what takes the suffix's place once the file is decompressed. */
const OTHER_SUFFIXES: Readonly<Record<string, [Format, string]>> = {
  ".gzip": ["gzip", ""],
  ".tgz": ["gzip", ".tar"],
  ".svgz": ["gzip", ".svg"],
  ".zstd": ["zstd", ""],
  ".tzst": ["zstd", ".tar"],
  ".zlib": ["deflate", ""],
};

/** What a compressed file's name says, if its suffix is known. */
export function readName(path: string): { format: Format; plainName: string } | undefined {
  const suffix = extname(path).toLowerCase();
  const usual = (Object.keys(SUFFIXES) as Format[]).find((format) => SUFFIXES[format] === suffix);
  const [format, plainSuffix = ""] = OTHER_SUFFIXES[suffix] ?? [usual];
  return format && { format, plainName: path.slice(0, -suffix.length) + plainSuffix };
}

/** Enough to tell the formats apart. */
export const SIGNATURE_LENGTH = 4;

/** Formats that people may bring, by their first bytes in hex. */
const FOREIGN = { bzip2: "425a68", xz: "fd377a58", zip: "504b0304", lz4: "04224d18", "7z": "377abcaf" };

/** Throws for data in no format that we read. Brotli and raw deflate have no signature, so only the name can tell them. */
export function detectFormat(start: Buffer, path: string): Format {
  const hex = start.toString("hex", 0, SIGNATURE_LENGTH);
  if (hex === "") throw new Error("it is empty");
  // First, because a brotli stream can start with any of the signatures below.
  if (readName(path)?.format === "brotli") return "brotli";
  if (hex.startsWith("1f8b")) return "gzip";
  // A frame, or a skippable one (RFC 8878 section 3.1).
  if (/^(?:28b52ffd|5.2a4d18)/.test(hex)) return "zstd";
  // Method 8, a window of at most 32 KiB, and a check on both bytes (RFC 1950 section 2.2).
  if (/^[0-7]8../.test(hex) && start.readUInt16BE() % 31 === 0) return "deflate";
  if (readName(path)?.format === "deflate-raw") return "deflate-raw";
  const [foreign] = Object.entries(FOREIGN).find(([, signature]) => hex.startsWith(signature)) ?? [];
  if (foreign) throw new Error(`it is in the ${foreign} format, which hopzip does not read`);
  throw new Error(
    "it is not gzip, zstd or deflate data (brotli and deflate-raw have no signature: give --format)",
  );
}
