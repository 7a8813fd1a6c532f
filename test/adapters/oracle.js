// What the oracles of the clients have in common: a program is played on the stock library and with hopzip.
import assert from "node:assert/strict";
import { once } from "node:events";
import { isDeepStrictEqual } from "node:util";
import { makeRandom } from "../fuzz/random.js";

/** Where two events race, the stock library gets this many runs to show the same outcome. */
const STOCK_RUNS = 10;
/** Far longer than any program takes on a loaded machine. */
const HANG_MS = Number(process.env.HANG_MS ?? 20_000);
/** Shorter, since it only skips the program. */
const STOCK_HANG_MS = 2000;

export class Oracle {
  #counts = new Map();
  #name;
  #differences;

  /** Each of `differences` turns a run into what it would be without that difference, or returns it unchanged. */
  constructor(name, differences) {
    this.#name = name;
    this.#differences = differences;
  }

  /** `playStock` and `playOurs` resolve to an object, each of whose parts must be as in some stock run. */
  async compare(program, playStock, playOurs) {
    this.#count("programs");
    const stockRuns = [await guarded(playStock, STOCK_HANG_MS)];
    if (stockRuns[0].broken) return this.#skip(stockRuns[0]);
    const ours = await guarded(playOurs, HANG_MS);
    for (const part of new Set([...Object.keys(ours), ...Object.keys(stockRuns[0])])) {
      const findMatch = () =>
        stockRuns.map((stock) => this.#explain(program, part, ours[part], stock[part])).find(Boolean);
      while (!findMatch() && stockRuns.length < STOCK_RUNS) {
        const stock = await guarded(playStock, STOCK_HANG_MS);
        if (stock.broken) return this.#skip(stock);
        stockRuns.push(stock);
      }
      const tolerated = findMatch();
      if (!tolerated) {
        const [got, stock] = [ours.broken ? ours : ours[part], stockRuns[0][part]].map((run) =>
          JSON.stringify(run),
        );
        assert.fail(`"${part}" differs\n  got ${got}\nstock ${stock}\n${JSON.stringify(program)}`);
      }
      for (const name of tolerated) this.#count(`tolerated "${name}"`);
    }
  }

  toString() {
    return `${this.#name}: ${[...this.#counts].map(([what, count]) => `${count} ${what}`).join("; ")}`;
  }

  /** For a fuzz run, which has no other end. */
  printAtExit() {
    process.once("exit", () => this.#counts.size > 0 && console.log(String(this)));
  }

  /** The names of the differences that account for all that differs, or `undefined`. */
  #explain(program, part, seen, stock) {
    if (isDeepStrictEqual(seen, stock)) return [];
    if (!seen || !stock) return undefined;
    const names = [];
    let pair = { seen, stock };
    for (const [name, without] of Object.entries(this.#differences)) {
      const next = { ...pair, ...without(pair, program, part) };
      if (!isDeepStrictEqual(next, pair)) names.push(name);
      pair = next;
      if (isDeepStrictEqual(pair.seen, pair.stock)) return names;
    }
    return undefined;
  }

  /** A fault in a program's own code crashes the stock run too, and must not pass for a long row of skips. */
  #skip({ broken, cause }) {
    const what = `skipped, as the stock library ${broken}`;
    this.#count(what);
    const most = 5 + this.#counts.get("programs") / (broken === "crashes" ? 20 : 2);
    assert.ok(this.#counts.get(what) <= most, `too many programs were ${what}: ${cause}`);
  }

  #count(what) {
    this.#counts.set(what, (this.#counts.get(what) ?? 0) + 1);
  }
}

/** `play` gets a function that takes what is to be done afterwards, however the run ends. */
async function guarded(play, patience) {
  const cleanUps = [];
  let [timer, crash] = [];
  const broken = new Promise((resolve) => {
    timer = setTimeout(resolve, patience, { broken: "hangs" });
    process.setUncaughtExceptionCaptureCallback((error) => {
      crash ??= { broken: "crashes", cause: error.stack ?? String(error) };
      resolve(crash);
    });
  });
  try {
    const run = await Promise.race([play((task) => cleanUps.push(task)), broken]);
    for (const task of cleanUps.reverse()) await Promise.race([task(), broken]);
    // What was closed has had time to throw.
    await new Promise((resolve) => setTimeout(resolve, 2));
    return crash ?? run;
  } finally {
    clearTimeout(timer);
    process.setUncaughtExceptionCaptureCallback(null);
  }
}

/** Starts a server on loopback until the run is over. Resolves to its port. */
export async function listenDuringRun(server, afterwards) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket));
  afterwards(() => {
    server.close(() => {});
    for (const socket of sockets) socket.destroy();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

/** A promise with its `resolve` as a method. */
export function latch() {
  let open;
  const promise = new Promise((resolve) => {
    open = resolve;
  });
  return Object.assign(promise, { open });
}

/** For proving that an oracle can fail: the first complaint that matches `sign`, as `compare` gets one seed after another. */
export async function firstComplaint(compare, sign) {
  for (let seed = 1; seed <= 500; seed++) {
    const complaint = await compare(makeRandom(seed)).catch(({ message }) => message);
    if (sign.test(complaint)) return complaint;
  }
  return "none";
}
