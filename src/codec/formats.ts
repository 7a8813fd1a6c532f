import { builtInBrotli } from "./brotli/index.js";
import { deflateEngine, Wrapper } from "./deflate/index.js";
import type { Engine } from "./engine.js";
import { HopzipError } from "./errors.js";
import { zstdEngine } from "./zstd/index.js";

/** The web platform's names: "deflate" is the zlib format of RFC 1950. */
export type Format = "gzip" | "deflate" | "deflate-raw" | "zstd" | "brotli";

let addedBrotli: Engine | undefined;

export function addBrotli(engine: Engine): void {
  addedBrotli = engine;
}

/** False only in a browser's bundle without "hopzip/brotli". Asking loads nothing. */
export function hasBrotli(): boolean {
  return (addedBrotli ?? builtInBrotli()) !== undefined;
}

export const ENGINES: Readonly<Record<Format, Engine>> = {
  gzip: deflateEngine(Wrapper.Gzip),
  deflate: deflateEngine(Wrapper.Zlib),
  "deflate-raw": deflateEngine(Wrapper.None),
  zstd: zstdEngine,
  get brotli(): Engine {
    const engine = addedBrotli ?? builtInBrotli();
    if (engine) return engine;
    throw new HopzipError("UNSUPPORTED_RUNTIME", 'in a browser, brotli needs an import of "hopzip/brotli"');
  },
};

export const FORMATS = Object.keys(ENGINES) as Format[];

export function isFormat(name: unknown): name is Format {
  return typeof name === "string" && Object.hasOwn(ENGINES, name);
}
