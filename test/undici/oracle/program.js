// A program is plain data: an agent, a server, and a few calls with the answer that each attempt gets.
import { INSTALLED_MAJORS } from "../copies.js";

const SIZES = [0, 40, 900, 900, 20_000, 20_000, 150_000, 700_000];
/** In the order in which undici lets them be composed. */
const INTERCEPTORS = ["dump", "decompress", "retry", "redirect", "cache", "deduplicate", "responseError"];
const IN_UNDICI_6 = ["dump", "retry", "redirect"];
const APIS = ["request", "request", "fetch", "fetch", "stream", "pipeline", "handler", "legacy handler"];

/** "offered" is a TLS server with both versions, and an agent that is told nothing. */
export const PROTOCOLS = ["http", "http", "https", "offered", "offered", "h2", "h2c"];

export function makeProgram(random) {
  const { chance, int, pick } = random;
  const major = pick([...INSTALLED_MAJORS, 7]);
  const protocol = pick(PROTOCOLS);
  const program = {
    major,
    protocol,
    isAttached: chance(0.8),
    options: {
      ...(chance(0.3) && { connections: 1 + int(2) }),
      ...(chance(0.1) && { maxResponseSize: 10_000 }),
    },
    interceptors: (major > 6 ? INTERCEPTORS : IN_UNDICI_6).filter((name) =>
      chance(name === "dump" ? 0.05 : 0.25),
    ),
    throwsOnRetry: chance(0.6),
    isConcurrent: false,
    ending: pick([
      "close",
      "close",
      "close during a call",
      "destroy during a call",
      "destroy during an upgrade",
    ]),
  };
  if (protocol.startsWith("h2") && major > 6 && chance(0.1)) return withRestart(program);
  // A call that fails takes its connection along, and which other calls were on it is a race.
  const isConcurrent =
    !program.options.maxResponseSize && !program.interceptors.includes("dump") && chance(0.3);
  if (isConcurrent && chance(0.3)) program.options.pipelining = 3;
  const calls = Array.from({ length: 1 + int(3) }, () => makeCall(random, program, isConcurrent));
  return { ...program, isConcurrent, calls };
}

/** The first connection gets a GOAWAY with two calls in flight and more queued. */
function withRestart(program) {
  const answer = { status: 200, size: 900, writes: 1, type: "text/plain" };
  const call = {
    api: "request",
    method: "GET",
    headers: [],
    form: "object",
    reader: "eager",
    answers: [answer],
  };
  const options = { connections: 1, pipelining: 2 };
  const calls = Array(5).fill(call);
  return {
    ...program,
    options,
    interceptors: [],
    isConcurrent: true,
    restarts: true,
    ending: "close",
    calls,
  };
}

function makeCall(random, { major, protocol, interceptors, options }, mustSucceed) {
  const { chance, int, pick } = random;
  const api = pick(APIS.filter((name) => name !== { 6: "handler", 8: "legacy handler" }[major]));
  const method = pick(["GET", "GET", "GET", "HEAD", "POST", "PUT"]);
  // undici 6 and 7 crash on these once they speak HTTP/2, which leaves nothing to compare with.
  const mayNeedHttp1 = !protocol.startsWith("h2") && !(major > 7 && protocol === "offered");
  const headers = [
    chance(0.3) && ["X-Note", "one"],
    chance(0.1) && ["x-note", "two"],
    chance(0.2) && ["authorization", "Bearer token"],
    chance(0.15) && ["TE", mayNeedHttp1 ? pick(["trailers", "gzip", "trailers, deflate"]) : "trailers"],
    mayNeedHttp1 && chance(0.05) && ["proxy-connection", "keep-alive"],
    ...(mayNeedHttp1 && chance(0.05)
      ? [
          ["From", "a"],
          ["from", "b"],
        ]
      : []),
  ].filter(Boolean);
  const hasBody =
    method.startsWith("P") || (mayNeedHttp1 && method === "GET" && api === "request" && chance(0.1));
  const isHandler = api.endsWith("handler");
  // undici 7 checks only the legacy kind, and no interceptor checks any.
  const isChecked = isHandler && interceptors.length === 0 && (major > 7 || api === "legacy handler");
  const mishaps = [
    "abort at the head",
    "abort in the body",
    ...(isHandler ? ["throw at the head", "throw in the body", "throw at the end"] : []),
  ];
  const answers = Array.from({ length: 1 + int(3) }, () =>
    makeAnswer(random, mustSucceed, interceptors.length === 0),
  );
  // pipeline's reader is a stream behind, so its abort races with the end of a body that came in one packet.
  if (api === "pipeline") mishaps.fill("abort at the head");
  const reader =
    mustSucceed || options.maxResponseSize || chance(0.75) ? pick(["eager", "eager", "slow"]) : pick(mishaps);
  for (const answer of answers) {
    // A caller that gives up early would leave the cut to hit the next call.
    if (mishaps.includes(reader)) answer.isCut = false;
    // fetch never reads the body of a redirect, and a long one then holds up `close` for good.
    if (api === "fetch" && /^30/.test(answer.status)) answer.size = Math.min(answer.size, 900);
    // A retry would find the upload of fetch used up.
    if (api === "fetch" && hasBody && answer.status === 503) answer.status = 404;
    // dump goes by a stated length, which TE takes away.
    if (interceptors.includes("dump")) answer.statesLength = false;
  }
  return {
    api,
    method,
    headers,
    form: pick(["object", "object", "list", "map", "iterator"]),
    upload: hasBody ? { size: pick(SIZES.slice(0, -1)), isStreamed: chance(0.3) } : undefined,
    reader,
    lacks: isChecked && chance(0.25) ? int(5) : undefined,
    isRepeated: chance(0.2),
    answers,
  };
}

/** undici's interceptors take an interim response for the final one. */
function makeAnswer({ chance, pick }, mustSucceed, mayHint) {
  return {
    status: pick([200, 200, 200, 200, 200, 204, 302, 307, 404, 503, 503]),
    size: pick(SIZES),
    writes: pick([1, 1, 2, 7]),
    type: pick(["text/plain", "application/json", "text/plain", "image/png"]),
    statesLength: chance(0.4),
    hasTrailers: chance(0.2),
    hasHints: mayHint && chance(0.1),
    isCacheable: chance(0.3),
    isGzipped: chance(0.1),
    closes: !mustSucceed && chance(0.1),
    isCut: !mustSucceed && chance(0.1),
  };
}
