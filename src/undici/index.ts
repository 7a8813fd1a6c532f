import type { Agent } from "undici";

import { checkSpelling } from "../codec/spelling.js";
import { lendNodeBuiltins } from "../node/builtins.js";
import { buildAgent } from "./agent.js";
import { installedUndici } from "./installed.js";
import { AGENT_OPTIONS, type AgentOptions } from "./options.js";

export type { AgentOptions };

/**
 * An undici `Agent` whose bodies are compressed on the way: with TE on HTTP/1.1, and with the hop on HTTP/2. Give it
 * to `fetch` or to undici as the `dispatcher`. It needs the undici package, version 6 or later.
 *
 * @example
 * const dispatcher = createAgent();
 * const orders = await (await fetch("https://api.example/orders", { dispatcher })).json();
 */
export function createAgent(options: AgentOptions = {}): Agent {
  checkSpelling<Omit<AgentOptions, keyof Agent.Options>>(options, AGENT_OPTIONS);
  return buildAgent(installedUndici(), options);
}

lendNodeBuiltins();
