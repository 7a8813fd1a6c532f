import { checkFlag, checkLevel, checkLimit } from "../codec/checks.js";
import { HopzipError } from "../codec/errors.js";
import { GZIP } from "../coding/codings.js";
import { DEFAULT_IDLE_TIMEOUT, DEFAULT_MIN_LENGTH } from "../coding/options.js";

export type ContentCoding = "gzip" | "deflate";

export interface CompressionOptions {
  /** The codings to offer. Of those that a client likes equally, the first wins. Default: gzip, then deflate. */
  codings?: readonly ContentCoding[] | undefined;
  /** 0 to 9. The default is the one of a hop. */
  level?: number | undefined;
  /** A complete body shorter than this is sent plain. Default: 256 bytes. */
  minLength?: number | undefined;
  /** A stream that is silent for this many milliseconds gives its encoder back. Default: 10,000. */
  idleTimeout?: number | undefined;
  /** Also code the answer to a request that another site made with the user's credentials (BREACH). */
  codeCrossSite?: boolean | undefined;
  /** `false` hands coded request bodies on as they are. Default: true. */
  decodeRequests?: boolean | undefined;
  /** The most that a coded request body may decode to. Default: 64 MiB. */
  maxRequestLength?: number | undefined;
}

export type CompressionConfig = {
  readonly [Name in keyof CompressionOptions]-?: NonNullable<CompressionOptions[Name]>;
};

export const CONTENT_CODINGS: readonly ContentCoding[] = ["gzip", "deflate"];

/** Half the memory of a Cloudflare Worker, so a handler can still hold the whole body. */
const DEFAULT_MAX_REQUEST_LENGTH = 64 * 1024 * 1024;

export function isContentCoding(name: unknown): name is ContentCoding {
  return CONTENT_CODINGS.includes(name as ContentCoding);
}

export function resolveCompressionOptions(options: CompressionOptions): CompressionConfig {
  const { codings = CONTENT_CODINGS } = options;
  if (!Array.isArray(codings) || !codings.every(isContentCoding)) {
    throw new HopzipError("INVALID_OPTION", 'codings must be a list of "gzip" and "deflate"');
  }
  return {
    codings: [...codings],
    level: checkLevel(options.level ?? GZIP.level),
    minLength: checkLimit("minLength", options.minLength ?? DEFAULT_MIN_LENGTH),
    idleTimeout: checkLimit("idleTimeout", options.idleTimeout ?? DEFAULT_IDLE_TIMEOUT),
    codeCrossSite: checkFlag("codeCrossSite", options.codeCrossSite ?? false),
    decodeRequests: checkFlag("decodeRequests", options.decodeRequests ?? true),
    maxRequestLength: checkLimit("maxRequestLength", options.maxRequestLength ?? DEFAULT_MAX_REQUEST_LENGTH),
  };
}
