// Each hostile peer meets a server of its own, under caps on memory and time, while an honest client keeps asking.
import { once } from "node:events";
import net from "node:net";
import { setImmediate, setTimeout } from "node:timers/promises";
import * as w from "../h2/wire.js";
import { checkNothingHeld, inMib, MIB } from "./checks.js";
import { http2Client } from "./clients.js";
import { HOSTILE_PEERS } from "./hostile-peers.js";
import { reportFault } from "./probe.js";
import { startProxy, startServer, thisProcess } from "./processes.js";

const HEAP_MIB = 96;
/** A server at rest, its heap, and `maxUnread`, with room for garbage. */
const MAX_RSS = 400 * MIB;
const DEADLINE_MS = 30_000;
/** Defaults, but for three that would only make the wait longer, and a total that must fit under the cap. */
const OPTIONS = {
  stallTimeout: 1000,
  sendTimeout: 1000,
  maxRequestLength: 32 * MIB,
  maxTotalUnread: 160 * MIB,
  window: 8 * MIB,
};
/** A write that has not left by then counts as not read. */
const BLOCKED_MS = 500;
const HONEST_PLAN = {
  up: { start: 0, length: 3000, pieces: 2 },
  down: { start: 500, length: 3000, pieces: 2 },
};

function listenForAnswers(socket, { protocol, isDeaf }, answers) {
  socket.on("error", () => {}).on("close", () => answers.add("closed"));
  if (isDeaf) return;
  const parse = w.frameParser();
  socket.on("data", (bytes) => {
    if (protocol === "h1") return answers.add(`status ${bytes.latin1Slice(9, 12)}`);
    for (const { type, payload } of parse(bytes)) {
      if (type === w.RST_STREAM) answers.add(`reset ${payload.readUInt32BE().toString(16)}`);
      if (type === w.WINDOW_UPDATE) socket.emit("windowOpened");
      if (type === w.PING) answers.add("all taken");
      if (type === w.GOAWAY) answers.add(`goaway ${payload.readUInt32BE(4).toString(16)}`);
    }
  });
}

/** Writes all its batches, whatever the answers, and goes on until the answer that is due. */
async function pester(port, peer) {
  const { first, more, batches = 30, ends, pause } = peer;
  const socket = net.connect(port, "127.0.0.1");
  const answers = new Set();
  listenForAnswers(socket, peer, answers);
  const deadline = performance.now() + DEADLINE_MS;
  const isRefused = () => ends.test([...answers].join());
  const goesOn = () => !answers.has("closed") && performance.now() < deadline;
  socket.write(first);
  if (peer.isPatient) {
    // Node sends its WINDOW_UPDATE with its next answer.
    socket.once("data", () => socket.write(w.settings()));
    await Promise.race([once(socket, "windowOpened"), setTimeout(DEADLINE_MS, undefined, { ref: false })]);
  }
  for (let n = 0; more && goesOn() && (n < batches || !isRefused()); n++) {
    const written = new Promise((resolve) => socket.write(more(n), () => resolve(true)));
    if (!(await Promise.race([written, setTimeout(BLOCKED_MS)]))) answers.add("not read");
    await (pause ? setTimeout(pause) : setImmediate());
  }
  while (!isRefused() && goesOn()) await setTimeout(10);
  return { socket, answers: [...answers], isRefused: isRefused(), written: socket.bytesWritten };
}

/** No connection of a crowd leaves before the last is done, so that what they hold adds up. */
async function pesterInCrowd(port, peer) {
  const results = await Promise.all(Array.from({ length: peer.connections ?? 1 }, () => pester(port, peer)));
  for (const { socket } of results) socket.destroy();
  return {
    answers: [...new Set(results.flatMap(({ answers }) => answers))].join(", "),
    isRefused: results.every(({ isRefused }) => isRefused),
    written: results.reduce((sum, { written }) => sum + written, 0),
  };
}

/** The process that the peer meets: an origin, or a proxy in front of one. */
async function startTarget({ name, meetsProxy }) {
  const caps = [`--max-old-space-size=${HEAP_MIB}`];
  const origin = await startServer(`the server under "${name}"`, "origin.js", OPTIONS, caps);
  if (!meetsProxy) return origin;
  const proxy = await startProxy(`the proxy under "${name}"`, `h2c://127.0.0.1:${origin.ports.h2}`, [], caps);
  return { ...proxy, ports: { h2: proxy.port }, kill: () => Promise.all([proxy.kill(), origin.kill()]) };
}

export async function soakHostile({ peer: only = "" }) {
  console.log(
    `a heap of ${HEAP_MIB} MiB, ${inMib(MAX_RSS)} MiB of RSS and ${DEADLINE_MS / 1000} s for each peer\n`,
  );
  printRow("peer", "sent MiB", "s", "RSS MiB", "served", "worst ms", "the server's answer");
  for (const peer of HOSTILE_PEERS.filter(({ name }) => name.includes(only))) {
    const server = await startTarget(peer);
    const ask = http2Client(server.ports.h2);
    await ask(HONEST_PLAN);
    const started = performance.now();
    let [result, served, worst] = [undefined, 0, 0];
    pesterInCrowd(server.ports[peer.protocol], peer).then((value) => {
      result = value;
    });
    for (let isLast = false; !isLast; served++) {
      isLast = result !== undefined;
      const asked = performance.now();
      const ending = await ask(HONEST_PLAN);
      if (ending !== "clean") reportFault(`${peer.name}: an honest request ended in "${ending}"`);
      worst = Math.max(worst, performance.now() - asked);
      await setTimeout(5);
    }
    const seconds = (performance.now() - started) / 1000;
    // The honest client keeps a shared history in the server, until it is asked what it holds.
    await thisProcess.ask("held");
    await checkNothingHeld(server, 4000);
    const rss = await server.ask("peakRss");
    await server.kill();
    printRow(
      peer.name,
      inMib(result.written),
      seconds.toFixed(1),
      inMib(rss),
      served,
      worst.toFixed(0),
      result.answers,
    );
    if (!result.isRefused) reportFault(`${peer.name}: the answer does not match ${peer.ends}`);
    if (rss > MAX_RSS) reportFault(`${peer.name}: the server grew past its cap`);
  }
}

function printRow(name, ...cells) {
  const answer = cells.pop();
  console.log(name.padEnd(34), ...cells.map((cell) => String(cell).padStart(8)), ` ${answer}`);
}
