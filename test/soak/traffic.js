// Requests under faults, in rounds. After each round the connections stay open, and every process is examined.
import { makeRandom } from "../fuzz/random.js";
import { planBody } from "./bodies.js";
import { checkConnectionsFreed, checkLevelsOff, checkNothingHeld, inMib } from "./checks.js";
import { http1Client, http2Client } from "./clients.js";
import { startNetwork } from "./network.js";
import { count, reportFault } from "./probe.js";

const STREAMS_PER_CONNECTION = { h2: 4, h1: 1 };
const CODINGS = [["gzip"], ["deflate"], ["zstd"], ["zstd", "gzip", "deflate"], ["deflate", "zstd"], []];
/** Under the proxies' `idleTimeout`, which would free a forgotten encoder too. */
const RELEASE_MS = 6000;

function planExchange(number, route, random) {
  return {
    number,
    route: `${route.kind} ${route.protocol}`,
    up: random.chance(0.4) ? planBody(random) : undefined,
    down: planBody(random),
    layers: random.chance(0.03) ? random.pick(["gzip,deflate", "deflate,zstd,gzip,deflate"]) : undefined,
    cancels: random.chance(0.01) ? random.pick(["at once", "on data"]) : undefined,
    // Stock Node would show a clean end after a bare destroy(), and after close(CANCEL).
    quitsBy: random.pick(["destroy", "close", "error"]),
  };
}

function injectFaults(number, network, random) {
  if (number % 200 === 50) random.pick(network.relays).due.flips++;
  if (number % 1000 === 150) random.pick(network.relays).due.cuts++;
  if (number % 100 === 99) {
    const change = { codings: random.pick(CODINGS), choice: random.int(1000) };
    random.pick(network.processes()).ask("switchCodings", change);
  }
}

export async function soakTraffic({ requests, connections, seed }) {
  const network = await startNetwork(makeRandom(seed));
  const lanes = Array.from({ length: connections }, (_, index) => {
    // The stride spreads a few connections over all kinds of route.
    const route = network.routes[(index * 7) % network.routes.length];
    const send = (route.protocol === "h2" ? http2Client : http1Client)(route.port);
    return Array(STREAMS_PER_CONNECTION[route.protocol]).fill({ route, send });
  }).flat();
  const totals = {};
  const addCounts = (counts) => {
    for (const [name, value] of Object.entries(counts)) totals[name] = (totals[name] ?? 0) + value;
  };
  let next = 0;
  let restart;

  async function runLane({ route, send }, killAt, end) {
    while (next < end) {
      const number = next++;
      const random = makeRandom(seed + number);
      if (number === killAt) restart = network.restartMortal();
      injectFaults(number, network, random);
      const plan = planExchange(number, route, random);
      const ending = await send(plan);
      count(`requests, ${route.kind}: ${ending}`);
      if (ending === "clean" || ending === "cancelled" || plan.down.quitAt) continue;
      if (route.kind === "spared")
        reportFault(`"${ending}" on a connection with no fault: ${JSON.stringify(plan)}`);
      // A refusal is quick, so an outage would use up the requests.
      await restart;
    }
  }

  const isShortRun = requests < 100_000;
  const rounds = isShortRun ? 4 : 20;
  // A restart takes as long as thousands of requests, so a short run has only one.
  const killsEachRound = requests >= 20_000;
  const history = network.lasting.map(() => []);
  const started = performance.now();
  console.log(`${requests} requests over ${connections} connections, seed ${seed}\n`);
  console.log("MiB after each round: live heap and buffers / codec reserved / RSS");
  printRow("requests", "s", ...network.lasting.map(({ name }) => name));
  for (let round = 1, isSound = true; round <= rounds; round++) {
    const end = Math.ceil((requests * round) / rounds);
    const killAt = killsEachRound || round === 2 ? next + Math.floor((end - next) * 0.7) : undefined;
    await Promise.all(lanes.map((lane) => runLane(lane, killAt, end)));
    addCounts((await restart) ?? {});
    restart = undefined;
    // What has leaked stays, so one report is enough.
    if (isSound) {
      const checks = network.processes().map((one) => checkNothingHeld(one, RELEASE_MS));
      isSound = (await Promise.all(checks)).every(Boolean);
    }
    const samples = await Promise.all(network.lasting.map((one) => one.ask("memory")));
    for (const [index, sample] of samples.entries()) {
      history[index].push(sample);
      checkConnectionsFreed(network.lasting[index].name, sample);
    }
    const cells = samples.map(({ live, reserved, rss }) => [live, reserved, rss].map(inMib).join("/"));
    printRow(end, ((performance.now() - started) / 1000).toFixed(0), ...cells);
  }

  for (const one of network.processes()) addCounts(await one.ask("takeCounts"));
  console.log();
  for (const name of Object.keys(totals).sort()) console.log(`${String(totals[name]).padStart(9)}  ${name}`);
  for (const [index, { name }] of network.lasting.entries()) checkLevelsOff(name, history[index], isShortRun);
  for (const kind of new Set(lanes.map(({ route }) => route.kind))) checkMostlyClean(totals, kind);
}

/** A product that failed everything would never end a bad body cleanly. */
function checkMostlyClean(totals, kind) {
  const prefix = `requests, ${kind}: `;
  const all = Object.entries(totals).reduce((sum, [name, n]) => sum + (name.startsWith(prefix) ? n : 0), 0);
  if ((totals[`${prefix}clean`] ?? 0) < all / 4) reportFault(`hardly any ${kind} request came through`);
}

function printRow(requests, seconds, ...cells) {
  console.log(String(requests).padStart(9), seconds.padStart(4), ...cells.map((cell) => cell.padStart(16)));
}
