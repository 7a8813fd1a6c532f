// undici's own Agent, with a stock server, is the oracle for `createAgent`. docs/clients.md lists the differences.
import { gzipSync } from "node:zlib";
import { attach } from "../../../dist/src/node.js";
import { buildAgent } from "../../../dist/src/undici/agent.js";
import { listenDuringRun, Oracle } from "../../adapters/oracle.js";
import { certificate } from "../../support/tls.js";
import { loadUndici, stockAgent } from "../copies.js";
import { makeCall } from "./calls.js";
import { createSite, TEXT, TRAILERS } from "./site.js";

const without = (object, ...names) =>
  object && Object.fromEntries(Object.entries(object).filter(([name]) => !names.includes(name)));
const onBoth = ({ seen, stock }, change) => ({ seen: change(seen), stock: change(stock) });

const CUT = /^(UND_ERR_SOCKET|UND_ERR_RES_CONTENT_LENGTH_MISMATCH)$|Invalid EOF state/;

const DIFFERENCES = {
  "no Content-Length"({ seen, stock }, { isAttached }) {
    if (!isAttached || !stock.headers?.["content-length"] || !seen.headers) return;
    // The cache interceptor stores no Transfer-Encoding.
    const isCached = "age" in seen.headers;
    if (seen.headers["content-length"] || !(isCached || seen.headers["transfer-encoding"])) return;
    const framing = isCached ? {} : { "transfer-encoding": "chunked" };
    return { stock: { ...stock, headers: { ...without(stock.headers, "content-length"), ...framing } } };
  },

  "HTTP/2 by default"(pair, { major, protocol }) {
    if (major !== 7 || protocol !== "offered" || !pair.seen.interim) return;
    return onBoth(pair, (call) => ({
      ...without(call, "statusText", "interim"),
      headers: without(call.headers, "connection", "keep-alive", "transfer-encoding"),
      error: CUT.test(call.error) ? "cut" : call.error,
    }));
  },

  "whole before trailers"({ seen, stock }, { major, protocol, calls }, part) {
    const isHttp2 = protocol.startsWith("h2") || (major > 7 && protocol === "offered");
    if (major < 7 || !isHttp2 || !stock.interim) return;
    // The decompress interceptor notices the loss.
    if (stock.error && stock.error !== "Z_BUF_ERROR") return;
    const lengths = calls[Number.parseInt(part, 10)].answers
      .filter(({ hasTrailers }) => hasTrailers)
      .flatMap(({ size, isGzipped }) => [
        size,
        ...(isGzipped ? [gzipSync(TEXT.subarray(0, size)).length] : []),
      ]);
    const length = lengths.find((planned) => planned === seen.length);
    if (length !== undefined)
      return {
        stock: {
          ...without(stock, "error", "isAborted"),
          length,
          ...(seen.trailers && { trailers: TRAILERS }),
        },
      };
  },
};

export const oracle = new Oracle("the agent", DIFFERENCES);

export function compare(program, makeAgent = buildAgent) {
  return oracle.compare(
    program,
    (afterwards) => play(program, stockAgent, false, afterwards),
    (afterwards) => play(program, makeAgent, program.isAttached, afterwards),
  );
}

async function play(program, makeAgent, isAttached, afterwards) {
  const { protocol, calls } = program;
  const undici = loadUndici(program.major);
  const { library } = undici;
  const site = createSite(program);
  const port = await listenDuringRun(isAttached ? attach(site.server) : site.server, afterwards);
  const isSecure = protocol !== "http" && protocol !== "h2c";
  const origin = `${isSecure ? "https" : "http"}://127.0.0.1:${port}`;
  const agent = makeAgent(undici, {
    ...program.options,
    ...(isSecure && { connect: { ca: certificate().cert } }),
    ...{ h2: { allowH2: true }, h2c: { h2c: true } }[protocol],
  });
  afterwards(() => agent.destroy());
  const settings = {
    redirect: { maxRedirections: 2 },
    retry: { minTimeout: 1, maxTimeout: 1, maxRetries: 2, throwOnError: program.throwsOnRetry },
  };
  const interceptors = program.interceptors.map((name) => library.interceptors[name](settings[name]));
  const dispatcher = interceptors.length > 0 ? agent.compose(interceptors) : agent;

  const run = {};
  async function perform(call, index) {
    const url = new URL(`/${index}`, origin);
    run[`${index}: the caller`] = await makeCall(library, dispatcher, url, call);
    if (call.isRepeated) run[`${index}: the caller, again`] = await makeCall(library, dispatcher, url, call);
  }
  if (program.isConcurrent) await Promise.all(calls.map(perform));
  else for (const [index, call] of calls.entries()) await perform(call, index);
  for (const [index, attempts] of site.asked.entries())
    run[`${index}: the server`] = structuredClone(attempts);
  run.ending = await end(program, agent, origin, site.held);
  return run;
}

const codeOf = (error) => error.code;

async function end({ ending, major, protocol }, agent, origin, held) {
  // A pool of its own: undici 7 loses track of one that has had a connection close, and then never destroys it.
  const request = { origin: `${origin}/`, path: "/held", method: "GET" };
  const isHttp2 = protocol.startsWith("h2") || (major > 7 && protocol === "offered");
  let pending;
  if (ending !== "close") {
    const isUpgrade = ending.endsWith("upgrade") && !isHttp2;
    pending = isUpgrade ? agent.upgrade(request) : agent.request(request).then(({ body }) => body.text());
    pending = pending.catch(codeOf);
    const response = await Promise.race([held, pending]);
    if (ending.startsWith("close")) setImmediate(() => response?.end?.(TEXT.subarray(0, 400)));
  }
  await (ending.startsWith("close") ? agent.close() : agent.destroy());
  return { pending: await pending, later: await agent.request(request).catch(codeOf) };
}
