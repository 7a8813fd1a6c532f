import { checkFlag, checkLimit } from "../codec/checks.js";
import { type ContentConfig, type ContentOptions, resolveContentOptions } from "../content/options.js";

export interface CompressionOptions extends ContentOptions {
  /** `false` hands coded request bodies on as they are. Default: true. */
  decodeRequests?: boolean | undefined;
  /** The most that a coded request body may decode to. Default: 64 MiB. */
  maxRequestLength?: number | undefined;
}

export interface CompressionConfig extends ContentConfig {
  readonly decodeRequests: boolean;
  readonly maxRequestLength: number;
}

/** Half the memory of a Cloudflare Worker, so a handler can still hold the whole body. */
const DEFAULT_MAX_REQUEST_LENGTH = 64 * 1024 * 1024;

export function resolveCompressionOptions(options: CompressionOptions): CompressionConfig {
  return {
    ...resolveContentOptions(options),
    decodeRequests: checkFlag("decodeRequests", options.decodeRequests ?? true),
    maxRequestLength: checkLimit("maxRequestLength", options.maxRequestLength ?? DEFAULT_MAX_REQUEST_LENGTH),
  };
}
