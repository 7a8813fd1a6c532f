// Stock Node is the oracle: with hopzip at either end or both, each stream must look as it does on some stock run.
// hopzip's only excuses are the two that docs/http2.md lists for a body that its sender breaks off.
import assert from "node:assert/strict";
import http2, { constants } from "node:http2";
import { isDeepStrictEqual } from "node:util";
import { attach, connect } from "../../dist/src/node.js";
import { bodiesOf, play } from "./play.js";
import { BREAKS } from "./program.js";

/** Where two events race, stock Node gets this many runs to show the same outcome. */
const STOCK_RUNS = 12;

export const STOCK = { attach() {}, connect: http2.connect };
const SHARED = { share: true };

/** `client` and `server` say where a hop runs. An attached server runs none for a stock client. */
export const CASTS = {
  "hopzip at the server": { ...STOCK, attach },
  "hopzip at the client": { ...STOCK, connect, client: true },
  "hopzip at both ends": { attach, connect, server: true, client: true },
  "hopzip at both ends, sharing": {
    attach: (server) => attach(server, SHARED),
    connect: (url, options) => connect(url, { ...options, ...SHARED }),
    server: true,
    client: true,
  },
};

export async function compare(program, casts = CASTS) {
  const stockRuns = [await play(program, STOCK)];
  // Stock Node itself hangs on one program in about a thousand, which leaves nothing to compare with.
  if (stockRuns[0].connection.hangs) return;
  const plans = new Map(bodiesOf(program));
  for (const [castName, cast] of Object.entries(casts)) {
    const seen = await play(program, cast);
    for (const name of new Set([...Object.keys(seen), ...Object.keys(stockRuns[0])])) {
      const expected = (run) => excuse(program, cast, name, run[name], seen[name]);
      const matches = (run) =>
        isAsGood(seen[name], expected(run)) || outdoes(seen[name], run[name], sizeOf(plans.get(name)));
      while (!stockRuns.some(matches) && stockRuns.length < STOCK_RUNS)
        stockRuns.push(await play(program, STOCK));
      if (stockRuns.some(matches)) continue;
      const [got, wanted] = [seen[name], expected(stockRuns[0])].map((summary) => JSON.stringify(summary));
      assert.fail(
        `with ${castName}, "${name}" differs\n  got ${got}\nstock ${wanted}\n${JSON.stringify(program)}`,
      );
    }
  }
}

/** What a stock run's summary of one body becomes under the listed differences. */
function excuse(program, cast, name, stock, seen) {
  const { exchanges } = program;
  const isRequest = name.endsWith("request");
  const { shape, request } = exchanges[Number.parseInt(name, 10)] ?? {};
  // Breaking an upload off also breaks off the response that never began.
  const plan = new Map(bodiesOf(program)).get(name);
  const ending = shape === "broken upload" ? request.ending : plan?.ending;
  const isBroken = BREAKS.includes(ending) && (isRequest || shape !== "broken upload");
  const [sender, receiver] = isRequest ? [cast.client, cast.server] : [cast.server, cast.client];
  if (!stock?.events || !seen?.events) return stock;
  // A stock sender's END_STREAM races with its reset. The windows, which differ, decide the race.
  if (!sender && BREAKS.includes(ending) && ending.startsWith("close")) {
    return { ...stock, events: upToData(stock.events) + afterData(seen.events), rstCode: seen.rstCode };
  }
  if (!isBroken && sender && !receiver) return withTurnsOf(seen, stock, plan);
  if (!isBroken)
    return sender ? stock : { ...stock, events: stock.events.replace(/end, close$/, "end, +close") };
  let expected = stock;
  // "With hopzip on the sending side, any code but NO_ERROR sends the reset alone."
  const code = /^close\((.*)\)/.exec(ending)?.[1];
  if (sender && code) {
    const last = code === "CANCEL" || isRequest ? /, .*/ : /, \+?error ERR_HTTP2_STREAM_ERROR, \+close$/;
    if (last.test(seen.events))
      expected = { ...stock, events: upToData(stock.events) + afterData(seen.events) };
    if (stock.rstCode !== undefined) expected = { ...expected, rstCode: constants[`NGHTTP2_${code}`] };
  }
  // "A body from a hopzip peer that breaks off fails."
  if (sender && receiver) {
    const fails = /^, \+?(error \w+, \+?close|close, \+?error \w+)$/.test(afterData(seen.events));
    expected = {
      ...expected,
      events: upToData(stock.events) + (fails ? afterData(seen.events) : ", error, close"),
    };
  }
  return expected;
}

/**
 * A stock receiver's promise turns follow the ends of the TLS records, which every sender cuts in its own way.
 * So does what it loses to a reader that has no listener between turns.
 */
function withTurnsOf(seen, stock, plan) {
  const withoutTurns = (events) => events.replaceAll("+", "");
  const events = withoutTurns(seen.events) === withoutTurns(stock.events) ? seen.events : stock.events;
  const isLossy = plan?.reader === "await" && seen.length < sizeOf(plan);
  return { ...stock, events, ...(isLossy && { length: seen.length, isIntact: seen.isIntact }) };
}

/** Stock Node can lose bytes to a slow reader, or report events out of order. The whole body is then right too. */
function outdoes(seen, stock, length) {
  if (!seen?.events || !stock?.events) return false;
  const isFlawed = stock.length < length || /^data, \+response|^end, \+close$|\+data$/.test(stock.events);
  return isFlawed && seen.isIntact && seen.length === length;
}

function sizeOf({ writes = [] } = {}) {
  return writes.reduce((sum, { size }) => sum + size, 0);
}

const upToData = (events) => events.replace(/(?<=data).*/, "");
const afterData = (events) => /(?<=data).*/.exec(events)?.[0] ?? "";

/** The same, but that a promise turn more does no harm. */
function isAsGood(seen, stock) {
  if (!seen?.events || !stock?.events) return isDeepStrictEqual(seen, stock);
  const stockEvents = stock.events.split(", ");
  const withStockTurns = (event, index) => (stockEvents[index] === `+${event}` ? `+${event}` : event);
  return isDeepStrictEqual(
    { ...seen, events: seen.events.split(", ").map(withStockTurns).join(", ") },
    stock,
  );
}
