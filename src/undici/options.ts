import type { Agent } from "undici";
import { flag, type OptionsOf, readOptions } from "../codec/option-table.js";
import type { ClientSocketOptions } from "../node/client-socket.js";
import { HTTP1_CLIENT_OPTIONS, type Http1Config, resolveHttp1Options } from "../node/http1/options.js";
import { CLIENT_SOCKET_OPTIONS, type Http2Config, resolveHttp2Options } from "../node/http2/options.js";

const OWN_OPTIONS = {
  /** Speak HTTP/2 to `http:` origins. Without TLS nothing can negotiate that, so set it only if you know. */
  h2c: flag(false),
  /** The most bytes that a compressed response body may decode to. Default: no limit, as for a plain one. */
  maxResponseLength: HTTP1_CLIENT_OPTIONS.maxResponseLength,
};

export const AGENT_OPTIONS = { ...CLIENT_SOCKET_OPTIONS, ...OWN_OPTIONS };

/** Those of undici's `Agent`, and hopzip's. The flow-control windows stay undici's own. */
export interface AgentOptions
  extends Omit<Agent.Options, "idleTimeout">,
    ClientSocketOptions,
    OptionsOf<typeof OWN_OPTIONS> {}

export interface AgentConfig {
  readonly h2c: boolean;
  /** Whether we offer HTTP/2 on TLS where undici's own Agent, given the same options, would speak only HTTP/1.1. */
  readonly addsHttp2: boolean;
  readonly http1: Http1Config;
  readonly http2: Http2Config;
  /** The options for undici, which refuses some of our names. */
  readonly stock: Agent.Options;
}

export function resolveAgentOptions(options: AgentOptions, major: number): AgentConfig {
  const { useH2c, h2Options } = options as { useH2c?: boolean; h2Options?: { useH2c?: boolean } };
  const { h2c } = readOptions(OWN_OPTIONS, { h2c: options.h2c ?? h2Options?.useH2c ?? useH2c });
  const http1 = resolveHttp1Options(options);
  const http2 = resolveHttp2Options(options);
  const stock = Object.fromEntries(Object.entries(options).filter(([name]) => !(name in AGENT_OPTIONS)));
  // undici 6 calls its HTTP/2 experimental, and has no time-outs there. So it is used only for `share`.
  const prefersHttp2 = options.allowH2 == null && (major === 7 || (major === 6 && http2.share !== false));
  if (prefersHttp2) stock.allowH2 = true;
  // With this, undici 8 opens one connection for a burst of requests.
  if (h2c && major > 7) stock.useH2c = true;
  const { connect } = options as { connect?: { allowH2?: boolean } };
  const isCallersChoice = h2c || typeof connect === "function" || connect?.allowH2 !== undefined;
  return { h2c, addsHttp2: prefersHttp2 && !isCallersChoice, http1, http2, stock };
}
