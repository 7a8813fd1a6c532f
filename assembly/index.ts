// The whole ABI. src/codec/core.ts is its typed twin.
//
// The host copies input to a fixed buffer, makes one call, and copies the output out. It also owns all
// memory from HEAP_START on, and lends pieces of it to streams; the core never allocates.
import { INFLATE_CONTEXT_SIZE } from "./inflate/context";

export { adler32 } from "./checksum/adler32";
export { crc32 } from "./checksum/crc32";
export {
  DEFLATE_INPUT,
  DEFLATE_OUTPUT,
  DEFLATE_WHOLE,
  deflate,
  deflateMove,
  deflateOpen,
  deflateSize,
} from "./deflate/index";
export { DEFLATE_SMALL_SIZE } from "./deflate/stream";
export { DEFLATE_INPUT_SIZE } from "./deflate/tokens";
export { INFLATE_CONTEXT_SIZE, inflateClose } from "./inflate/context";
export { inflate, inflateOpen } from "./inflate/index";
export {
  INFLATE_INPUT,
  INFLATE_INPUT_SIZE,
  INFLATE_OUTPUT_SIZE,
  MACHINE as INFLATE_RESULT,
} from "./inflate/machine";
export * from "./zstd/decode/index";
export { zstdIndex, zstdInherit, zstdReadDictionary } from "./zstd/encode/dictionary";
export * from "./zstd/encode/index";

/** The context for inputs that are decompressed whole. */
export const INFLATE_WHOLE = memory.data(INFLATE_CONTEXT_SIZE, 64);
export const HEAP_START = __heap_base;
