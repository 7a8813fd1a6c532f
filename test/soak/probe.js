// Loaded first into every process of a soak, the proxies too. It counts, measures, and answers the runner.
import { subscribe } from "node:diagnostics_channel";
import { readFileSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { codecMemory, Hop } from "hopzip";

// The codec frees a forgotten context when it is collected, which would hide the leaks that we look for.
globalThis.FinalizationRegistry = class {
  register() {}
  unregister() {}
};

// Not before it is needed: a changed flag voids the cached code of Node's own modules.
function collectGarbage() {
  setFlagsFromString("--expose-gc");
  const gc = runInNewContext("gc");
  // The second pass frees the buffers that the first found dead.
  gc();
  gc();
}

const openContexts = ({ sent, received }) => sent.contexts + received.contexts;

// The proxy command has no `onLink`, so links are found as they are used. One that closes with a context stays.
const links = new Set();
const closedLinks = new WeakSet();
let closedRemains = [];
const { writeFromStack, close } = Hop.prototype;
Hop.prototype.writeFromStack = function (bytes) {
  if (!closedLinks.has(this)) links.add(this);
  writeFromStack.call(this, bytes);
};
Hop.prototype.close = function () {
  close.call(this);
  if (!closedLinks.has(this)) closedRemains.push(new WeakRef(this));
  closedLinks.add(this);
  if (openContexts(this) === 0) links.delete(this);
};

subscribe("hopzip:body", ({ shared }) => shared && count("bodies sent in a shared context"));

let counts = {};
export function count(name) {
  counts[name] = (counts[name] ?? 0) + 1;
}

/** In the runner, its own listener takes this. Elsewhere it leaves at once, since the process may be killed. */
export function reportFault(fault) {
  if (!process.emit("soakFault", fault)) process.send({ fault });
}

export const commands = {
  takeCounts() {
    const taken = counts;
    counts = {};
    return taken;
  },

  /** Shared contexts outlive their streams by design. They are emptied, unless that would free an encoder too. */
  held() {
    const contexts = [...links].reduce((sum, link) => sum + Math.abs(openContexts(link)), 0);
    for (const link of [...links].filter(({ sent }) => sent.contexts === 0)) {
      const { accepting } = link;
      link.setCodings([], accepting);
      link.setCodings(accepting);
    }
    return { contexts, ...codecMemory() };
  },

  codecMemory,

  memory() {
    collectGarbage();
    const { heapUsed, arrayBuffers, rss } = process.memoryUsage();
    closedRemains = closedRemains.filter((link) => link.deref());
    const { reserved } = codecMemory();
    return { live: heapUsed + arrayBuffers, rss, reserved, closedAlive: closedRemains.length };
  },

  /** On Linux, getrusage's figure starts from the parent's. */
  peakRss() {
    if (process.platform !== "linux") return process.resourceUsage().maxRSS * 1024;
    return Number(/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1]) * 1024;
  },

  /** Prefers a link with a body in flight. No codings at all lasts only a moment, or little would be coded. */
  switchCodings({ codings, choice }) {
    const open = [...links].filter((link) => !closedLinks.has(link));
    const busy = open.filter(openContexts);
    const link = busy[choice % busy.length] ?? open[choice % open.length];
    if (!link) return;
    count(
      busy.length > 0
        ? "injected: codings switched with a context open"
        : "injected: codings switched between contexts",
    );
    link.setCodings(codings);
    if (codings.length === 0)
      setTimeout(() => closedLinks.has(link) || link.setCodings(["zstd", "gzip", "deflate"]), 30);
  },
};

if (process.send) {
  process.on("message", async ({ id, command, argument }) => {
    const answer = await commands[command](argument);
    process.send({ id, answer }, () => {});
  });
  process.on("disconnect", () => process.exit());
}
