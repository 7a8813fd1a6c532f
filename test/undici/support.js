import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import { createRequire } from "node:module";
import { attach } from "hopzip/node";
import { onTestFinished } from "vitest";
import { buildAgent } from "../../dist/src/undici/agent.js";
import { tool } from "../runtimes/hosts/processes.js";
import { describeWith } from "../support/needs.js";
import { listen } from "../support/servers.js";
import { certificate } from "../support/tls.js";

const require = createRequire(import.meta.url);
const COPIES = { 6: tool("undici6"), 7: require.resolve("undici"), 8: tool("undici8") };

/** A suite for each undici that runs on this Node. .ci/run repeats them on every Node, and so under every fetch. */
export function describeEachUndici(name, suite) {
  for (const [major, path] of Object.entries(COPIES)) {
    if (major === "8" && Number.parseInt(process.versions.node, 10) < 22) continue;
    describeWith([path, "openssl"], `${name}, with undici ${major}`, () =>
      suite(kitFor(path, Number(major))),
    );
  }
}

function kitFor(path, major) {
  // As it loads, undici may make itself the dispatcher of Node's fetch. No test here relies on that one.
  const library = require(path);
  const forThisTest = (agent) => {
    onTestFinished(() => agent.destroy());
    return agent;
  };
  const trusting = (options) => ({ connect: { ca: certificate().cert }, ...options });
  const h2c = (target, callback) =>
    library.buildConnector({})(target, (error, socket) =>
      callback(error, socket && Object.assign(socket, { alpnProtocol: "h2" })),
    );
  return {
    library,
    major,
    agent: (options) => forThisTest(buildAgent({ library, major }, trusting(options))),
    stockAgent: (options) =>
      forThisTest(new library.Agent(trusting(options?.h2c ? { ...options, connect: h2c } : options))),
  };
}

/** Each kind of server, and what an agent must be told to reach it. */
export const PROTOCOLS = {
  http: { create: (handler) => http.createServer(handler) },
  https: { create: (handler) => https.createServer(certificate(), handler), secure: true },
  h2c: { create: (handler) => http2.createServer(handler), options: { h2c: true } },
  h2: {
    create: (handler) => http2.createSecureServer({ ...certificate(), allowHTTP1: true }, handler),
    secure: true,
    options: { allowH2: true },
  },
};

/** Starts a server, with hopzip unless `options` is false. `sent()` is what it has put on the wire. */
export async function serve(protocol, handler, options = {}) {
  const { create, secure } = PROTOCOLS[protocol];
  const server = options ? attach(create(handler), options) : create(handler);
  const sockets = [];
  server.on(secure ? "secureConnection" : "connection", (socket) => sockets.push(socket));
  const total = (count) => () => sockets.reduce((sum, socket) => sum + socket[count], 0);
  const origin = `${secure ? "https" : "http"}://127.0.0.1:${await listen(server)}`;
  return { server, origin, sockets, sent: total("bytesWritten"), received: total("bytesRead") };
}
