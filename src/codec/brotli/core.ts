import { brotliModule } from "#core";
import { Core, compile } from "../core.js";
import { inflateWhole } from "../deflate/inflater.js";
import { Wrapper } from "../deflate/wrapper.js";
import type { BrotliEncoderConstant, BrotliEncoderFunctions } from "./encoder-exports.js";

/** The typed twin of assembly/brotli/index.ts. */
interface BrotliFunctions extends BrotliEncoderFunctions {
  brotliDecoderOpen(streamPtr: number, maxWindowSize: number): void;
  brotliDecoderGrow(streamPtr: number, need: number, rangePtr: number): void;
  brotliDecode(streamPtr: number, consumed: number, length: number, room: number): number;
}

type BrotliConstant =
  | `BROTLI_DECODER_${"INPUT" | "INPUT_SIZE" | "OVERSHOOT" | "SIZE" | "WHOLE"}`
  | BrotliEncoderConstant
  | "BROTLI_WORDS";

type BrotliExports = BrotliFunctions & Record<BrotliConstant, number>;

export type BrotliCore = Core<BrotliExports>;

function inflate(deflated: Uint8Array): Uint8Array {
  return inflateWhole(Wrapper.None, deflated, {
    dictionary: undefined,
    isBudgeted: false,
    maxOutputLength: Infinity,
    maxHeaderLength: 0,
    maxWindowSize: 0,
    multiMember: false,
    needsChecksum: false,
  });
}

function start(): BrotliCore {
  const module = compile(() => brotliModule(inflate));
  const core = new Core<BrotliExports>(module);
  const words = new Uint8Array(WebAssembly.Module.customSections(module, "words")[0] as ArrayBuffer);
  core.copyIn(core.exports.BROTLI_WORDS, words, 0, words.length);
  return core;
}

let instance: BrotliCore | undefined;

/** Starts brotli's core at first use. */
export function getBrotliCore(): BrotliCore {
  instance ??= start();
  return instance;
}
