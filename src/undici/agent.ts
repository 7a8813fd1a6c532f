// The agent is undici's own, so its pools, time-outs and interceptors are too. hopzip changes what each new
// connection speaks (connector.ts), and what a caller gets of a compressed HTTP/1.1 response (decoding-handler.ts).
import type { Agent, Dispatcher, Pool } from "undici";
import { hopzipConnector } from "./connector.js";
import { DecodingHandler, type ResponseRules } from "./decoding-handler.js";
import { type Handler, isCurrent, isWellFormed, type LegacyHandler, type ParsedFields } from "./handlers.js";
import type { Undici } from "./installed.js";
import { LegacyCaller, LegacyDispatch } from "./legacy.js";
import { type AgentOptions, resolveAgentOptions } from "./options.js";

type Request = Dispatcher.DispatchOptions;

/** An Agent keeps a pool for each text that it is given as an origin, and closes and destroys them all. */
const HTTP1_ONLY = "#http1-only";

export function buildAgent(undici: Undici, options: AgentOptions): Agent {
  const { library, major } = undici;
  const config = resolveAgentOptions(options, major);
  const { stock, addsHttp2 } = config;
  const { maxResponseSize = -1 } = stock;
  const rules: ResponseRules = {
    accept: config.http1.accept,
    maxResponseLength: config.http1.maxResponseLength,
    maxResponseSize: maxResponseSize !== null && maxResponseSize > -1 ? maxResponseSize : Infinity,
    addsHttp2,
    errors: library.errors,
  };

  function factory(key: string | URL, given: Pool.Options): Dispatcher {
    const isHttp1Only = typeof key === "string" && key.endsWith(HTTP1_ONLY);
    const origin = isHttp1Only ? key.slice(0, -HTTP1_ONLY.length) : key;
    const pool = isHttp1Only ? { ...given, allowH2: false } : { ...given };
    pool.connect = hopzipConnector(undici, pool, config);
    if (stock.factory) return stock.factory(origin, pool);
    return pool.connections === 1 ? new library.Client(origin, pool) : new library.Pool(origin, pool);
  }

  /** A WebSocket that meets HTTP/2 has no way back to HTTP/1.1, and undici's HTTP/2 never sends the body of a GET. */
  function route(request: Request): Request {
    const { method, body } = request;
    const hasBody = body != null && (body as { length?: number }).length !== 0;
    const needsHttp1 = leavesHttp(request) || (hasBody && (method === "GET" || method === "HEAD"));
    const origin = needsHttp1 ? String(request.origin) : "";
    return origin.startsWith("https:") ? { ...request, origin: origin + HTTP1_ONLY } : request;
  }

  function adapt(request: Request, given: Handler | LegacyHandler): Dispatcher.DispatchHandler {
    const caller = isCurrent(given) ? given : new LegacyCaller(given, major === 7 && !addsHttp2);
    const handler = new DecodingHandler(caller, request.method, rules);
    const parse = library.util.parseHeaders as () => ParsedFields;
    return (major < 8 ? new LegacyDispatch(handler, parse) : handler) as Dispatcher.DispatchHandler;
  }

  class HopzipAgent extends library.Agent {
    override dispatch(request: Request, handler: Dispatcher.DispatchHandler): boolean {
      // undici refuses these in its own words.
      if (!request || !isWellFormed(handler, leavesHttp(request), major))
        return super.dispatch(request, handler);
      return super.dispatch(addsHttp2 ? route(request) : request, adapt(request, handler));
    }
  }
  // undici refuses a factory that is no function.
  const isFactorySound = !stock.factory || typeof stock.factory === "function";
  return new HopzipAgent(isFactorySound ? { ...stock, factory } : stock);
}

function leavesHttp({ upgrade, method }: Request): boolean {
  return Boolean(upgrade) || method === "CONNECT";
}
