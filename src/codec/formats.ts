import { deflateEngine, Wrapper } from "./deflate/index.js";
import type { Engine } from "./engine.js";
import { zstdEngine } from "./zstd/index.js";

/** The web platform's names: "deflate" is the zlib format of RFC 1950. */
export type Format = "gzip" | "deflate" | "deflate-raw" | "zstd";

export const ENGINES: Readonly<Record<Format, Engine>> = {
  gzip: deflateEngine(Wrapper.Gzip),
  deflate: deflateEngine(Wrapper.Zlib),
  "deflate-raw": deflateEngine(Wrapper.None),
  zstd: zstdEngine,
};

export const FORMATS = Object.keys(ENGINES) as Format[];

export function isFormat(name: unknown): name is Format {
  return typeof name === "string" && Object.hasOwn(ENGINES, name);
}
