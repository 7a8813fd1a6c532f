import http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import { attach } from "hopzip/node";
import { onTestFinished } from "vitest";
import { buildAgent } from "../../dist/src/undici/agent.js";
import { describeWith } from "../support/needs.js";
import { listen } from "../support/servers.js";
import { certificate } from "../support/tls.js";
import { COPIES, loadUndici, stockAgent } from "./copies.js";

/** A suite for each undici that runs on this Node. .ci/run repeats them on every Node, and so under every fetch. */
export function describeEachUndici(name, suite) {
  for (const [major, path] of Object.entries(COPIES)) {
    describeWith([path, "openssl"], `${name}, with undici ${major}`, () =>
      suite(kitFor(loadUndici(Number(major)))),
    );
  }
}

function kitFor(undici) {
  const forThisTest = (make) => (options) => {
    const agent = make(undici, { connect: { ca: certificate().cert }, ...options });
    onTestFinished(() => agent.destroy());
    return agent;
  };
  return { ...undici, agent: forThisTest(buildAgent), stockAgent: forThisTest(stockAgent) };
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
