import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { tool } from "../runtimes/hosts/processes.js";

const require = createRequire(import.meta.url);

/** The path of each undici that runs on this Node, by major version. 6 and 8 come with `npm run runtimes:install`. */
export const COPIES = {
  6: tool("undici6"),
  7: require.resolve("undici"),
  ...(Number.parseInt(process.versions.node, 10) >= 22 && { 8: tool("undici8") }),
};

export const INSTALLED_MAJORS = Object.keys(COPIES)
  .filter((major) => existsSync(COPIES[major]))
  .map(Number);

/** As it loads, undici may make itself the dispatcher of Node's fetch. No test here relies on that one. */
export const loadUndici = (major) => ({ library: require(COPIES[major]), major });

/** undici's own Agent. Before version 8 its pools have no option for HTTP/2 without TLS, and take a connector's word for it. */
export function stockAgent({ library, major }, { h2c, ...options }) {
  if (!h2c) return new library.Agent(options);
  if (major > 7) return new library.Agent({ ...options, allowH2: true, useH2c: true });
  const connect = (target, callback) =>
    library.buildConnector({})(target, (error, socket) =>
      callback(error, socket && Object.assign(socket, { alpnProtocol: "h2" })),
    );
  return new library.Agent({ ...options, connect });
}
