// Who runs in the race of each format, on this machine.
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
import { nativeCodec } from "./native-codecs.js";
import { bokuwebZstd, hpccZstd, NO_NATIVE_ZSTD, nativeZstd, nodeZstd } from "./zstd-codecs.js";

export interface Lineup {
  readonly format: "gzip" | "zstd";
  /** hopzip is the first. The second, if there is one, writes what all decode. */
  readonly codecs: readonly Codec[];
  readonly levels: readonly Level[];
  /** The level of the input that is decoded. */
  readonly defaultLevel: Level;
  /** What a reader of the figures must know, such as who is missing. */
  readonly notes: readonly string[];
}

/** A peer that may not be installed: its name, how to load it, and what it needs. */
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
    codecs: [HOPZIP, NODE_ZLIB, withDefaults(NODE_ZLIB), PAKO, FFLATE, ...found],
    levels: USUAL_LEVELS,
    defaultLevel: 6,
    notes: [...reuse, ...missing],
  };
}

export async function zstdLineup(): Promise<Lineup> {
  const { found, missing } = await loadAll([
    ["@bokuweb/zstd-wasm", bokuwebZstd, "that package"],
    ["@hpcc-js/wasm-zstd", hpccZstd, "that package"],
  ]);
  const native = nodeZstd && nativeZstd(nodeZstd);
  return {
    format: "zstd",
    codecs: [hopzipFor("zstd"), ...(native ? [native, withDefaults(native)] : []), ...found],
    levels: [1, 3, 6],
    defaultLevel: 3,
    notes: [
      ...(native ? [] : [NO_NATIVE_ZSTD]),
      ...found.map(({ name }) => `${name} writes no checksum, which is less work.`),
      ...missing,
    ],
  };
}
