// What sharing holds in a server: with many connections of one key each, and with many keys on one connection.
import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { connect, linkOf } from "hopzip/node";
import { inMib } from "./checks.js";
import { reportFault } from "./probe.js";
import { startServer } from "./processes.js";

/** Long enough for the server to spread its memory over the connections, which it reviews each second. */
const ROUNDS = 12;
const IDLE_TIMEOUT = 3000;
const MESSAGE_LENGTH = 3000;

/** Each round asks for the last round's message, moved on by a tenth. */
async function ask(session, key, round) {
  const down = { start: round * (MESSAGE_LENGTH / 10), length: MESSAGE_LENGTH, pieces: 1 };
  const stream = session.request({ ":method": "POST", cookie: key, plan: JSON.stringify({ down }) });
  await once(stream.end("an upload of some length, ".repeat(10)).resume(), "end");
}

async function run(name, connections, keys) {
  const server = await startServer(name, "origin.js", { idleTimeout: IDLE_TIMEOUT });
  const sessions = [];
  while (sessions.length < connections) {
    const session = connect(`http://127.0.0.1:${server.ports.h2}`, { share: true });
    sessions.push(session.on("error", (error) => reportFault(`${name}: ${error.message}`)));
    await once(session, "remoteSettings");
  }
  let peak = 0;
  // Keys come and go, a hundred at a time.
  for (let first = 0; first < keys; first += 100) {
    const names = Array.from({ length: Math.min(100, keys - first) }, (_, n) => `key=${first + n}`);
    for (let round = 0; round < ROUNDS; round++) {
      await Promise.all(sessions.flatMap((session) => names.map((key) => ask(session, key, round))));
      const { used, limit } = await server.ask("codecMemory");
      if (used > limit) reportFault(`${name}: the codec's memory is past its budget`);
      peak = Math.max(peak, used);
    }
  }
  const { "bodies sent in a shared context": shared = 0 } = await server.ask("takeCounts");
  const bodies = connections * keys * ROUNDS;
  const coded = sessions.reduce((sum, session) => sum + linkOf(session).received.codedBytes, 0);
  const rss = await server.ask("peakRss");
  if (shared === 0) reportFault(`${name}: nothing was shared`);
  const idle = await memoryWhenIdle(server);
  if (idle > 0) reportFault(`${name}: ${idle} bytes are held though all is idle`);
  printRow(
    name,
    `${Math.round((100 * shared) / bodies)}%`,
    Math.round(coded / bodies),
    ...[peak, rss, idle].map(inMib),
  );
  for (const session of sessions) session.destroy();
  await server.kill();
}

async function memoryWhenIdle(server) {
  for (const deadline = performance.now() + 4 * IDLE_TIMEOUT; ; await setTimeout(200)) {
    const { used } = await server.ask("codecMemory");
    if (used === 0 || performance.now() > deadline) return used;
  }
}

export async function soakSharing({ connections, keys }) {
  console.log(
    `${ROUNDS} exchanges for each key, with responses of ${MESSAGE_LENGTH} bytes. The server's memory is in MiB.\n`,
  );
  printRow("", "shared", "bytes each", "codec peak", "RSS peak", "when idle");
  // In turn, since the clients share this process and its budget.
  await run(`${connections} connections`, connections, 1);
  await run(`${keys} keys`, 1, keys);
}

function printRow(name, ...cells) {
  console.log(name.padEnd(18), ...cells.map((cell) => String(cell).padStart(11)));
}
