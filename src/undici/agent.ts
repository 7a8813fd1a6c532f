// The agent is undici's own, so its pools, time-outs and interceptors are too. hopzip changes two things: what each
// new connection speaks (connector.ts), and what a caller gets of a coded HTTP/1.1 response (decoding-handler.ts).
import type { Agent, Dispatcher, Pool } from "undici";
import { codingConnector } from "./connector.js";
import { DecodingHandler, type ResponseRules } from "./decoding-handler.js";
import {
  type Handler,
  LegacyCaller,
  LegacyDispatch,
  type LegacyHandler,
  type ParsedFields,
} from "./handlers.js";
import type { Undici } from "./installed.js";
import { type AgentOptions, resolveAgentOptions } from "./options.js";

export function buildAgent(undici: Undici, options: AgentOptions): Agent {
  const { library, major } = undici;
  const config = resolveAgentOptions(options);
  const { stock } = config;
  const { maxResponseSize = -1 } = stock;
  const rules: ResponseRules = {
    ...config.http1,
    maxResponseSize: maxResponseSize > -1 ? maxResponseSize : Infinity,
    errors: library.errors,
  };
  // undici 6 calls its HTTP/2 experimental, and has no time-outs there. So it waits to be asked.
  const allowH2 = stock.allowH2 ?? (major > 6 || config.http2.share !== false);
  // Before undici 8, a WebSocket that meets HTTP/2 has no way back to HTTP/1.1.
  const keepsUpgradesApart = major < 8 && allowH2 && stock.allowH2 === undefined && !config.h2c;

  function factory(origin: string | URL, given: Pool.Options): Dispatcher {
    const pool = { ...given, connect: codingConnector(undici, given, config) };
    if (stock.factory) return stock.factory(origin, pool);
    return pool.connections === 1 ? new library.Client(origin, pool) : new library.Pool(origin, pool);
  }

  function adapt(request: Dispatcher.DispatchOptions, given: object): Dispatcher.DispatchHandler {
    const caller = "onRequestStart" in given ? (given as Handler) : new LegacyCaller(given as LegacyHandler);
    const handler = new DecodingHandler(caller, request.method, rules);
    const parse = library.util.parseHeaders as () => ParsedFields;
    return (major < 8 ? new LegacyDispatch(handler, parse) : handler) as Dispatcher.DispatchHandler;
  }

  class CodingAgent extends library.Agent {
    override dispatch(request: Dispatcher.DispatchOptions, handler: Dispatcher.DispatchHandler): boolean {
      // undici refuses these in its own words.
      if (!request || !handler || typeof handler !== "object") return super.dispatch(request, handler);
      const leavesHttp = request.upgrade || request.method === "CONNECT";
      if (!(keepsUpgradesApart && leavesHttp) || this.closed || this.destroyed) {
        return super.dispatch(request, adapt(request, handler));
      }
      // Such a connection is never used again, so it needs no place in a pool.
      const single = new library.Agent(stock);
      single.dispatch(request, adapt(request, handler));
      single.close(() => {});
      return true;
    }
  }
  return new CodingAgent({ ...stock, allowH2, factory });
}
