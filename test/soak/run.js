// The seed fixes the requests and the faults. Where each fault lands also depends on timing.
import { parseArgs } from "node:util";
import "./probe.js";

const USAGE = `usage: npm run soak -- [traffic] [--requests N] [--connections N] [--seed N]
       npm run soak -- idle [--streams N] [--seconds N] [--idle-timeout MS] [--seed N]
       npm run soak -- sharing [--connections N] [--keys N]
       npm run soak -- browsers [--requests N] [--seed N]
       npm run soak -- hostile [--peer PART_OF_NAME]`;
const DEFAULTS = {
  requests: 1_000_000,
  connections: 100,
  streams: 10_000,
  keys: 10_000,
  seconds: 40,
  peer: undefined,
  "idle-timeout": undefined,
  seed: Date.now() % 2 ** 30,
};
const SCENARIOS = {
  traffic: async (options) => (await import("./traffic.js")).soakTraffic(options),
  idle: async (options) => (await import("./idle.js")).soakIdle(options),
  sharing: async (options) => (await import("./sharing.js")).soakSharing(options),
  browsers: async (options) => (await import("./browsers.js")).soakBrowsers(options),
  hostile: async (options) => (await import("./hostile.js")).soakHostile(options),
};
const MAX_PRINTED_PER_KIND = 3;

function readArguments() {
  const options = Object.fromEntries(Object.keys(DEFAULTS).map((name) => [name, { type: "string" }]));
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const [scenario = "traffic", ...rest] = positionals;
  if (!Object.hasOwn(SCENARIOS, scenario) || rest.length > 0) throw new Error("no such scenario");
  for (const [name, text] of Object.entries(values)) {
    if (name === "peer") continue;
    if (!/^[1-9]\d*$/.test(text)) throw new Error(`--${name} takes a whole number above 0`);
    values[name] = Number(text);
  }
  return () => SCENARIOS[scenario]({ ...DEFAULTS, ...values });
}

const faultsByKind = new Map();
function noteFault(fault) {
  const kind = fault.replace(/\d+|\{.*/gs, "");
  faultsByKind.set(kind, (faultsByKind.get(kind) ?? 0) + 1);
  if (faultsByKind.get(kind) <= MAX_PRINTED_PER_KIND) console.log(`FAULT: ${fault}`);
}

function finish() {
  const faults = [...faultsByKind.values()].reduce((sum, n) => sum + n, 0);
  process.stdout.write(faults ? `\nFAILED: ${faults} faults\n` : "\nno fault\n", () =>
    process.exit(faults ? 1 : 0),
  );
}

let run;
try {
  run = readArguments();
} catch (error) {
  console.error(`${error.message}\n${USAGE}`);
  process.exit(2);
}
process.on("soakFault", noteFault).on("soakDeath", (fault) => finish(noteFault(fault)));
await run();
finish();
