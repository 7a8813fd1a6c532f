// hopzip and its rivals for gzip, each with its best settings for a whole input.
import zlib from "node:zlib";
import { compress, decompress, type Format } from "../src/index.js";
import { ifInstalled } from "./installed.js";

export type Level = 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9;

/** `room` is a size that the result will fit in. A peer that gains from knowing one is given the closest. */
export interface Codec {
  readonly name: string;
  /** The only levels to run it at, if it has no others or they would take too long. */
  readonly levels?: readonly Level[];
  compress(data: Uint8Array, level: Level, room?: number): Uint8Array;
  decompress(data: Uint8Array, room?: number): Uint8Array;
}

/** The name of Node's own codec at its best, which the others are compared with. */
export const BASELINE = "node:zlib";
export const USUAL_LEVELS: readonly Level[] = [1, 6, 9];

export function hopzipFor(format: Format): Codec {
  return {
    name: "hopzip",
    compress: (data, level) => compress(data, { format, level }),
    decompress: (data) => decompress(data, { format, maxOutputLength: Number.POSITIVE_INFINITY }),
  };
}

export const HOPZIP = hopzipFor("gzip");

/** Output that fits one chunk, with a byte to spare, is neither joined from pieces nor followed by another chunk. */
export function chunkSizeFor(room: number | undefined): { chunkSize?: number } {
  return room === undefined ? {} : { chunkSize: Math.max(room + 1, zlib.constants.Z_MIN_CHUNK) };
}

export const NODE_ZLIB: Codec = {
  name: BASELINE,
  compress: (data, level, room) => zlib.gzipSync(data, { level, ...chunkSizeFor(room) }),
  decompress: (data, room) => zlib.gunzipSync(data, chunkSizeFor(room)),
};

/** The same codec as most programs call it: without knowing the size of the result. */
export function withDefaults(codec: Codec): Codec {
  return {
    name: `${codec.name}, default chunkSize`,
    levels: [1, 6],
    compress: (data, level) => codec.compress(data, level),
    decompress: (data) => codec.decompress(data),
  };
}

export const pako = ifInstalled<typeof import("pako")>("pako");
export const fflate = ifInstalled<typeof import("fflate")>("fflate");

export const PAKO: Codec | undefined = pako && {
  name: "pako",
  levels: USUAL_LEVELS,
  compress: (data, level, room) => pako.gzip(data, { level, ...chunkSizeFor(room) }),
  decompress: (data, room) => pako.ungzip(data, chunkSizeFor(room)),
};

/** It sizes its own output, from the gzip trailer. */
export const FFLATE: Codec | undefined = fflate && {
  name: "fflate",
  levels: USUAL_LEVELS,
  compress: (data, level) => fflate.gzipSync(data, { level }),
  decompress: (data) => fflate.gunzipSync(data),
};
