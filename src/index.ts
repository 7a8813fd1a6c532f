export { compress } from "./codec/compress.js";
export { Compressor } from "./codec/compressor.js";
export { decompress } from "./codec/decompress.js";
export { Decompressor } from "./codec/decompressor.js";
export { type ErrorCode, HopzipError } from "./codec/errors.js";
export type { Format } from "./codec/formats.js";
export { type CodecMemory, codecMemory, setCodecMemoryLimit } from "./codec/memory.js";
export type { CompressOptions, DecompressOptions } from "./codec/options.js";
export { type Coding, type CodingChoice, dictionaryCoding } from "./coding/codings.js";
export type { Exchange } from "./coding/exchange.js";
export type { Policy, PolicyChoice, PolicyInput } from "./coding/policy.js";
export type { BodyReport } from "./coding/report.js";
export { Hop } from "./h2/hop.js";
export type { Link, Traffic } from "./h2/link.js";
export type { HopHost, HopOptions } from "./h2/options.js";
export type { ShareKey } from "./h2/shared/key.js";
export { type WrappedStreams, type WrapStreamsOptions, wrapStreams } from "./h2/wrap-streams.js";
export type { Fields } from "./http/fields.js";
export {
  CompressionStream,
  type CompressionStreamOptions,
  DecompressionStream,
  type DecompressionStreamOptions,
} from "./web/compression-streams.js";
