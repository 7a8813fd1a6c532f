// Stock Node is the oracle: with hopzip at either end or both, each stream must look as it does on some stock run,
// but for the named differences.
import assert from "node:assert/strict";
import http2 from "node:http2";
import { isDeepStrictEqual } from "node:util";
import { attach, connect } from "../../dist/src/node.js";
import { DIFFERENCES } from "./differences.js";
import { bodiesOf, isOrdered, play } from "./play.js";
import { BREAKS, CLOSES } from "./program.js";

/** Where two events race, stock Node gets this many runs to show the same outcome. */
const STOCK_RUNS = 12;

/** A promise turn between two events where Node has none. It can lose a reader nothing. */
export const EXTRA_TURN = "extra turn";

const HINT = "headers :status=103 link=</a.css>";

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

const counts = { "programs run": 0, "skipped because stock Node hangs": 0, "streams compared": 0 };
const count = (name) => Object.assign(counts, { [name]: (counts[name] ?? 0) + 1 });

/** What has been run and skipped so far, and how often each difference was needed. */
export const tally = () =>
  Object.entries(counts)
    .map(([name, total]) => `${name}: ${total}`)
    .join("; ");

export async function compare(program, casts = CASTS) {
  const stockRuns = [await play(program, STOCK)];
  if (stockRuns[0].connection.hangs) return void count("skipped because stock Node hangs");
  count("programs run");
  for (const [castName, cast] of Object.entries(casts)) {
    const seen = await play(program, cast);
    for (const name of new Set([...Object.keys(seen), ...Object.keys(stockRuns[0])])) {
      const body = describe(program, cast, name);
      const findMatch = () =>
        stockRuns
          .flatMap((run) => expectations(run[name], body))
          .map(({ summary, names }) => match(seen[name], summary)?.concat(names))
          .filter(Boolean)
          .sort((one, other) => one.length - other.length)[0];
      while (!findMatch() && stockRuns.length < STOCK_RUNS) stockRuns.push(await play(program, STOCK));
      const needed = findMatch();
      if (needed === undefined) {
        const [got, ...wanted] = [
          seen[name],
          ...expectations(stockRuns[0][name], body).map(({ summary }) => summary),
        ];
        const lines = wanted.map((summary) => `stock ${JSON.stringify(summary)}\n`).join("");
        assert.fail(
          `with ${castName}, "${name}" differs\n  got ${JSON.stringify(got)}\n${lines}${JSON.stringify(program)}`,
        );
      }
      for (const counted of body ? ["streams compared", ...needed] : []) count(counted);
    }
  }
}

/** What the program and the cast say of the body that a stream's reader gets. */
function describe(program, cast, name) {
  const exchange = program.exchanges[Number.parseInt(name, 10)];
  if (exchange === undefined) return undefined;
  const isRequest = name.endsWith("request");
  const plan = new Map(bodiesOf(program)).get(name);
  const isBroken = BREAKS.includes(plan?.ending) && (isRequest || exchange.shape !== "broken upload");
  const [sender, receiver] = isRequest ? [cast.client, cast.server] : [cast.server, cast.client];
  const size = plan?.writes.reduce((sum, write) => sum + write.size, 0) ?? 0;
  const isAnswered = name.endsWith("response") && exchange.shape !== "broken upload";
  const response = `response :status=200${plan?.statesLength ? ` content-length=${size}` : ""}`;
  return {
    size,
    heads: isAnswered ? [...Array(exchange.hints).fill(HINT), response] : [],
    isBroken,
    isClosedBySender: !isRequest && (CLOSES.includes(plan?.ending) || exchange.shape === "refused upload"),
    code: /^close\((.*)\)/.exec(plan?.ending)?.[1],
    isSecure: program.secure,
    isRequest,
    isCompat: isRequest && program.api === "compat",
    isOrdered: isOrdered(plan, isRequest && exchange.shape),
    sender,
    receiver,
  };
}

/** The summaries that are right, each with the names of the differences that lead to it from stock Node's. */
function expectations(stock, body) {
  let all = [{ summary: stock, names: [] }];
  if (stock === undefined || body === undefined) return all;
  for (const [name, vary] of Object.entries(DIFFERENCES)) {
    const varied = all.flatMap(({ summary, names }) =>
      vary(summary, body).map((other) => ({ summary: other, names: [...names, name] })),
    );
    // A body that is broken off between two hops must fail: there, Node's own ending is not right.
    all = name === "broken body fails" && varied.length > 0 ? varied : [...all, ...varied];
  }
  return all;
}

/** No names for the same summary, one for a summary that only has more turns, and otherwise `undefined`. */
function match(seen, expected) {
  if (isDeepStrictEqual(seen, expected)) return [];
  if (!seen?.events || !expected?.events) return undefined;
  const [got, wanted] = [seen, expected].map(({ events }) => events.split(", "));
  const hasTurns =
    got.length === wanted.length && got.every((event, at) => [event, `+${event}`].includes(wanted[at]));
  const others = ({ events, missesData, ...fields }) => fields;
  const isSame =
    hasTurns && seen.missesData <= expected.missesData && isDeepStrictEqual(others(seen), others(expected));
  return isSame ? [EXTRA_TURN] : undefined;
}
