import { checkFlag, checkLimit } from "../../codec/options.js";
import type { CodingConfig, CodingOptions } from "../../coding/options.js";
import { type HopOptions, resolveHopOptions } from "../../h2/options.js";
import type { Totals } from "./transfer.js";

type Http1Options = CodingOptions & Pick<HopOptions, "idleTimeout">;

export interface Http1ServerOptions extends Http1Options {
  /** The most bytes that a coded HTTP/1.1 request body may decode to. Past it comes a 413. Default: 1 GiB. */
  maxRequestLength?: number | undefined;
}

export interface Http1ClientOptions extends Http1Options {
  /** Code request bodies. HTTP/1.1 cannot ask whether a server decodes them, so set it only if you know. */
  codeRequests?: boolean | undefined;
  /** The most bytes that a coded HTTP/1.1 response body may decode to. Default: no limit, as for a plain one. */
  maxResponseLength?: number | undefined;
}

export interface Http1Config extends CodingConfig {
  readonly maxRequestLength: number;
  readonly maxResponseLength: number;
  readonly idleTimeout: number;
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
    ...resolveHopOptions(options),
    maxRequestLength: checkLimit("maxRequestLength", maxRequestLength),
    maxResponseLength: checkLimit("maxResponseLength", maxResponseLength),
    codeRequests: checkFlag("codeRequests", options.codeRequests ?? false),
    traffic,
  };
}
