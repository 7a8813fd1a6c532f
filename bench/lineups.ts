// Who runs in the race of each format, on this machine.
import zlib from "node:zlib";
import { brotliWasm, NODE_BROTLI } from "./brotli-codecs.js";
import {
  type Codec,
  FFLATE,
  HOPZIP,
  hopzipFor,
  type Level,
  NODE_ZLIB,
  PAKO,
  USUAL_LEVELS,
  withDefaults,
} from "./codecs.js";
import { isInstalled, missingNotes } from "./installed.js";
import { nativeCodec } from "./native-codecs.js";
import { bokuwebZstd, hpccZstd, NO_NATIVE_ZSTD, nativeZstd, nodeZstd } from "./zstd-codecs.js";

export interface Lineup {
  readonly format: "gzip" | "zstd" | "brotli";
  /** hopzip is the first. */
  readonly codecs: readonly Codec[];
  readonly levels: readonly Level[];
  /** The name of the race in decoding. */
  readonly decoding: "gunzip" | "unzstd" | "unbrotli";
  /** Writes what all decode: a peer at the format's default level. */
  write(data: Uint8Array): Uint8Array;
  /** What a reader of the figures must know, such as who is missing. */
  readonly notes: readonly string[];
}

/** A peer that may not build here: its name, how to load it, and what it needs. */
type Optional = readonly [name: string, load: (name: string) => Promise<Codec>, needs: string];

async function loadAll(peers: readonly Optional[]): Promise<{ found: Codec[]; missing: string[] }> {
  const found: Codec[] = [];
  const missing: string[] = [];
  for (const [name, load, needs] of peers) {
    await load(name).then(
      (codec) => found.push(codec),
      () => missing.push(`${name} is left out: it needs ${needs}.`),
    );
  }
  return { found, missing };
}

export async function gzipLineup(): Promise<Lineup> {
  const { found, missing } = await loadAll([
    ["libdeflate", (name) => nativeCodec(name, "deflate"), "cc, Node's headers and libdeflate-dev"],
    ["ISA-L", (name) => nativeCodec(name, "isal", [1, 2, 3]), "cc, Node's headers and libisal-dev"],
  ]);
  const reuse = found.map(({ name }) => `${name} is native code that reuses its context and output buffer.`);
  return {
    format: "gzip",
    codecs: [HOPZIP, NODE_ZLIB, withDefaults(NODE_ZLIB), PAKO, FFLATE, ...found].filter(
      (codec) => codec !== undefined,
    ),
    levels: USUAL_LEVELS,
    decoding: "gunzip",
    write: (data) => NODE_ZLIB.compress(data, 6),
    notes: [...reuse, ...missingNotes("pako", "fflate"), ...missing],
  };
}

export async function zstdLineup(): Promise<Lineup> {
  const ports = { "@bokuweb/zstd-wasm": bokuwebZstd, "@hpcc-js/wasm-zstd": hpccZstd };
  const installed = Object.entries(ports).filter(([name]) => isInstalled(name));
  const found = await Promise.all(installed.map(([name, load]) => load(name)));
  const native = nodeZstd && nativeZstd(nodeZstd);
  const ours = hopzipFor("zstd");
  return {
    format: "zstd",
    codecs: [ours, ...(native ? [native, withDefaults(native)] : []), ...found],
    levels: [1, 3, 6],
    decoding: "unzstd",
    write: (data) => (native ?? found[0] ?? ours).compress(data, 3),
    notes: [
      ...(native ? [] : [NO_NATIVE_ZSTD]),
      ...found.map(({ name }) => `${name} writes no checksum, which is less work.`),
      ...missingNotes(...Object.keys(ports)),
    ],
  };
}

export function brotliLineup(): Lineup {
  return {
    format: "brotli",
    codecs: [hopzipFor("brotli"), NODE_BROTLI, brotliWasm()].filter((codec) => codec !== undefined),
    levels: [1, 4, 5, 9],
    decoding: "unbrotli",
    write: (data) => zlib.brotliCompressSync(data),
    notes: [
      "node:zlib is told the size of its input. It wrote what is decoded, at level 11.",
      ...missingNotes("brotli-wasm"),
    ],
  };
}
