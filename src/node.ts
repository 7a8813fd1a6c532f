import { lendNodeBuiltins } from "./node/builtins.js";

export type { DeltaStore } from "./content/dictionaries/store.js";
export type { Link } from "./h2/link.js";
export { type AttachOptions, attach } from "./node/attach.js";
export { type CompressionOptions, compression } from "./node/content/compression.js";
export { type RequestOptions, request } from "./node/http1/request.js";
export { type TransferCounts, transferOf } from "./node/http1/transfer.js";
export {
  type ConnectOptions,
  connect,
  linkOf,
  type WrapSocketOptions,
  wrapSocket,
} from "./node/http2/index.js";
export {
  type CompressStream,
  type CompressStreamOptions,
  createCompressStream,
  createDecompressStream,
} from "./node/transforms.js";
export type { ProxyOptions } from "./proxy/options.js";
export { createProxy, type ProxyServer } from "./proxy/server.js";

lendNodeBuiltins();
