import { checkFlag, checkLimit } from "../../codec/checks.js";
import { type CodingConfig, type CodingOptions, resolveCodingOptions } from "../../coding/options.js";
import type { Totals } from "./transfer.js";

export interface Http1ServerOptions extends CodingOptions {
  /** The most bytes that a coded HTTP/1.1 request body may decode to. Past it comes a 413. Default: 1 GiB. */
  maxRequestLength?: number | undefined;
}

export interface Http1ClientOptions extends CodingOptions {
  /** Code request bodies. HTTP/1.1 cannot ask whether a server decodes them, so set it only if you know. */
  codeRequests?: boolean | undefined;
  /** The most bytes that a coded HTTP/1.1 response body may decode to. Default: no limit, as for a plain one. */
  maxResponseLength?: number | undefined;
}

export interface Http1Config extends CodingConfig {
  readonly maxRequestLength: number;
  readonly maxResponseLength: number;
  readonly codeRequests: boolean;
  /** Where to add up every body, plain ones too. */
  readonly traffic: Totals | undefined;
}

const DEFAULT_MAX_REQUEST_LENGTH = 2 ** 30;

export function resolveHttp1Options(
  options: Http1ServerOptions & Http1ClientOptions,
  traffic?: Totals,
): Http1Config {
  const { maxRequestLength = DEFAULT_MAX_REQUEST_LENGTH, maxResponseLength = Infinity } = options;
  return {
    ...resolveCodingOptions(options),
    maxRequestLength: checkLimit("maxRequestLength", maxRequestLength),
    maxResponseLength: checkLimit("maxResponseLength", maxResponseLength),
    codeRequests: checkFlag("codeRequests", options.codeRequests ?? false),
    traffic,
  };
}
