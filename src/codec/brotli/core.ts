import { brotliModule } from "#core";
import { Core, compile } from "../core.js";
import { inflateWhole } from "../deflate/inflater.js";
import { Wrapper } from "../deflate/wrapper.js";
import type { BrotliEncoderConstant, BrotliEncoderFunctions } from "./encoder-exports.js";

/** The typed twin of assembly/brotli/index.ts. */
type BrotliExports = BrotliEncoderFunctions & Record<BrotliEncoderConstant | "BROTLI_WORDS", number>;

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
