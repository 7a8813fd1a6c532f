import { flag, limit, type OptionsOf, readOptions, type SettingsOf } from "../../codec/option-table.js";
import {
  CODING_OPTIONS,
  type CodingConfig,
  type CodingOptions,
  resolveCodingOptions,
} from "../../coding/options.js";
import type { Totals } from "./transfer.js";

export const HTTP1_SERVER_OPTIONS = {
  /** The most bytes that a compressed HTTP/1.1 request body may decode to. Past it comes a 413. Default: 1 GiB. */
  maxRequestLength: limit(2 ** 30),
};

export const HTTP1_CLIENT_OPTIONS = {
  /** Compress request bodies. HTTP/1.1 cannot ask whether a server decodes them, so set it only if you know. */
  codeRequests: flag(false),
  /** The most bytes that a compressed HTTP/1.1 response body may decode to. Default: no limit, as for a plain one. */
  maxResponseLength: limit(Infinity),
};

export const REQUEST_OPTIONS = { ...CODING_OPTIONS, ...HTTP1_CLIENT_OPTIONS };
const HTTP1_OPTIONS = { ...HTTP1_SERVER_OPTIONS, ...HTTP1_CLIENT_OPTIONS };

export interface Http1ServerOptions extends CodingOptions, OptionsOf<typeof HTTP1_SERVER_OPTIONS> {}

export interface Http1ClientOptions extends CodingOptions, OptionsOf<typeof HTTP1_CLIENT_OPTIONS> {}

export interface Http1Config extends CodingConfig, SettingsOf<typeof HTTP1_OPTIONS> {
  /** Where to add up the bodies. */
  readonly traffic: Totals | undefined;
}

export function resolveHttp1Options(
  options: Http1ServerOptions & Http1ClientOptions,
  traffic?: Totals,
): Http1Config {
  return { ...resolveCodingOptions(options), ...readOptions(HTTP1_OPTIONS, options), traffic };
}
