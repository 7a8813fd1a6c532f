import { setTimeout } from "node:timers/promises";
import { reportFault } from "./probe.js";

export const MIB = 2 ** 20;
export const inMib = (bytes) => (bytes / MIB).toFixed(1);

/** Asks until the process holds no context and no codec memory. Resolves to whether it came to that in time. */
export async function checkNothingHeld(subject, patience) {
  const deadline = performance.now() + patience;
  for (;;) {
    const { contexts, used } = await subject.ask("held");
    if (contexts === 0 && used === 0) return true;
    if (performance.now() > deadline) {
      reportFault(`${subject.name} still holds ${contexts} contexts and ${used} bytes of codec memory`);
      return false;
    }
    await setTimeout(20);
  }
}

/** An idle socket or the engine may still point at the last exchange that it carried, and so at its connection. */
const MAX_CLOSED_ALIVE = 16;

export function checkConnectionsFreed(name, { closedAlive }) {
  if (closedAlive > MAX_CLOSED_ALIVE)
    reportFault(`${name} keeps ${closedAlive} closed connections in memory`);
}

/** What the last quarter of a run may add to the second. RSS also follows the allocators' moods. */
const ALLOWED_GROWTH = { live: MIB, reserved: 16 * MIB, rss: 48 * MIB };
/** A short run ends while the engine is still compiling. */
const ALLOWED_IN_SHORT_RUN = { ...ALLOWED_GROWTH, live: 3 * MIB };

/** The first quarter is warm-up. A leak lifts every later sample, so the lowest is compared with the highest. */
export function checkLevelsOff(name, samples, isShortRun) {
  const quarter = samples.length / 4;
  for (const [kind, allowed] of Object.entries(isShortRun ? ALLOWED_IN_SHORT_RUN : ALLOWED_GROWTH)) {
    const values = samples.map((sample) => sample[kind]);
    const growth = Math.min(...values.slice(3 * quarter)) - Math.max(...values.slice(quarter, 2 * quarter));
    if (growth > allowed)
      reportFault(`${name}: memory (${kind}) did not level off, but grew by ${inMib(growth)} MiB`);
  }
}
