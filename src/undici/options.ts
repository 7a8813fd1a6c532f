import type { Agent } from "undici";
import { checkFlag } from "../codec/checks.js";
import type { ClientSocketOptions } from "../node/client-socket.js";
import { type Http1ClientOptions, type Http1Config, resolveHttp1Options } from "../node/http1/options.js";
import { type Http2Config, resolveHttp2Options } from "../node/http2/options.js";

/** Those of undici's `Agent`, and hopzip's. The flow-control windows stay undici's own. */
export interface AgentOptions
  extends Omit<Agent.Options, "idleTimeout">,
    ClientSocketOptions,
    Pick<Http1ClientOptions, "maxResponseLength"> {
  /** Speak HTTP/2 to `http:` origins. Without TLS nothing can negotiate that, so set it only if you know. */
  h2c?: boolean | undefined;
}

export interface AgentConfig {
  readonly h2c: boolean;
  readonly http1: Http1Config;
  readonly http2: Http2Config;
  /** What is left for undici, which refuses some of our names. */
  readonly stock: Agent.Options;
}

export function resolveAgentOptions(options: AgentOptions): AgentConfig {
  const { h2c, useH2c, ...rest } = options as AgentOptions & { useH2c?: boolean };
  const { h2Options } = options as { h2Options?: { useH2c?: boolean } };
  const http1 = resolveHttp1Options(options);
  const http2 = resolveHttp2Options(options);
  const stock = Object.entries(rest).filter(([name]) => !(name in http1 || name in http2));
  return {
    h2c: checkFlag("h2c", h2c ?? h2Options?.useH2c ?? useH2c ?? false),
    http1,
    http2,
    stock: Object.fromEntries(stock),
  };
}
