// Many event streams on one server: all speak at once, then each now and then, then none, and then a few again.
import net from "node:net";
import { setTimeout } from "node:timers/promises";
import { setCodecMemoryLimit } from "hopzip";
import { connect } from "hopzip/node";
import { makeRandom } from "../fuzz/random.js";
import { BEGIN, DATA, ENCODED_DATA, frameParser } from "../h2/wire.js";
import { EVENT_LENGTH, eventText } from "./bodies.js";
import { checkNothingHeld, inMib, MIB } from "./checks.js";
import { reportFault } from "./probe.js";
import { startServer, thisProcess } from "./processes.js";

const STREAMS_PER_CONNECTION = 100;
const BUDGET = 256 * MIB;
/** How many live streams the default budget is meant to code. */
const CODED_STREAMS = 10_000;
const MEAN_SILENCE_MS = 60_000;
const TICK_MS = 100;
const PATIENCE_MS = 30_000;

/** Counts events by the kind of frame that carried them, from the wire itself. */
function watchWire(socket, events) {
  const parse = frameParser();
  return socket.on("data", (chunk) => {
    for (const { type, flags, payload } of parse(chunk)) {
      if (type === DATA) events.plain += payload.length / EVENT_LENGTH;
      if (type === ENCODED_DATA) events.coded += payload.readUInt16BE(flags & BEGIN ? 4 : 0) / EVENT_LENGTH;
    }
  });
}

export async function soakIdle({ streams, seconds, seed, "idle-timeout": idleTimeout }) {
  // This process stands for many clients.
  setCodecMemoryLimit(Infinity);
  const random = makeRandom(seed);
  const server = await startServer("server", "event-origin.js", { idleTimeout });
  const events = { coded: 0, plain: 0 };
  let unread = 0;

  function subscribe(session, id) {
    let [text, number] = ["", 0];
    const stream = session.request({ id }).setEncoding("latin1");
    stream.on("data", (piece) => {
      for (text += piece; text.length >= EVENT_LENGTH; text = text.slice(EVENT_LENGTH)) {
        if (!text.startsWith(eventText(id, number++))) reportFault(`stream ${id} has a wrong event`);
        unread--;
      }
    });
    stream.on("close", () => reportFault(`stream ${id} closed`));
    unread++;
  }

  function sendEvents(count) {
    unread += count;
    return server.ask(
      "sendEvents",
      Array.from({ length: count }, () => random.int(streams)),
    );
  }

  async function phase(name, action) {
    Object.assign(events, { coded: 0, plain: 0 });
    await action();
    for (let waited = 0; unread > 0 && waited < PATIENCE_MS; waited += TICK_MS) await setTimeout(TICK_MS);
    if (unread !== 0) reportFault(`${unread} events did not arrive`);
    const { used, reserved, contexts } = await server.ask("held");
    printRow(name, events.coded, events.plain, contexts, inMib(used), inMib(reserved));
  }

  console.log(`${streams} event streams, ${STREAMS_PER_CONNECTION} a connection, seed ${seed}\n`);
  printRow("events, and the server afterwards", "coded", "plain", "contexts", "used MiB", "reserved");
  await phase("one on each stream, at once", () => {
    const createConnection = () => watchWire(net.connect(server.ports.h2, "127.0.0.1"), events);
    for (let id = 0, session; id < streams; id++) {
      if (id % STREAMS_PER_CONNECTION === 0) session = connect("http://127.0.0.1", { createConnection });
      subscribe(session, id);
    }
  });
  if (streams <= CODED_STREAMS && events.plain > 0) reportFault(`${events.plain} first events went plain`);
  await phase(`one a minute on each, for ${seconds} s`, async () => {
    const perTick = Math.ceil((streams * TICK_MS) / MEAN_SILENCE_MS);
    for (let ms = 0; ms < seconds * 1000; ms += TICK_MS)
      await Promise.all([sendEvents(perTick), setTimeout(TICK_MS)]);
  });
  await phase("none, with the streams open", async () => {
    for (const subject of [server, thisProcess]) await checkNothingHeld(subject, PATIENCE_MS);
  });
  await phase("a hundred more", () => sendEvents(100));
  if (events.coded !== 100) reportFault("streams that had rested were not coded again");

  // Reserved memory never shrinks, so its last value is its peak.
  const [used, { reserved }, rss] = await Promise.all(
    ["peakUsed", "held", "peakRss"].map((name) => server.ask(name)),
  );
  console.log(
    `\nthe server's peaks, in MiB: codec used ${inMib(used)}, reserved ${inMib(reserved)}, RSS ${inMib(rss)}`,
  );
  if (reserved > BUDGET) reportFault(`the codec's memory does not fit in ${inMib(BUDGET)} MiB`);
}

function printRow(name, ...cells) {
  console.log(name.padEnd(34), ...cells.map((cell) => String(cell).padStart(9)));
}
