// The ABI of brotli's core, a module of its own so that a program without brotli neither loads nor bundles it.
// src/codec/brotli/core.ts is its typed twin. The host treats it as it treats assembly/index.ts.

export * from "./decode/index";
export { WORDS as BROTLI_WORDS } from "./dictionary";
export * from "./encode/index";

export const HEAP_START = __heap_base;
