// The processes of a soak, and the routes through them. "~" is a relay that flips bytes and cuts sockets.
//
//   spared:   client - steady origin
//   direct:   client ~ steady origin, or mortal origin
//   proxied:  client ~ near proxy ~ far proxy ~ mortal origin    (one pair ends in HTTP/2, and one in HTTP/1.1)
import { count } from "./probe.js";
import { startProxy, startServer, thisProcess } from "./processes.js";
import { startRelay } from "./relay.js";

/** So few connections that requests also wait for one. */
const FAR_FLAGS = ["--share", "--code-requests", "--max-connections", "16"];

export async function startNetwork(random) {
  const startMortal = () => startServer("mortal origin", "origin.js");
  let [steady, mortal] = await Promise.all([startServer("steady origin", "origin.js"), startMortal()]);
  const relays = [];
  const proxies = [];

  async function relayTo(protocol, target) {
    const relay = await startRelay(protocol, target, random);
    relays.push(relay);
    return relay.port;
  }

  async function startPair(protocol, scheme) {
    const last = await relayTo(protocol, () => mortal?.ports[protocol]);
    const far = await startProxy(`far proxy, ${protocol}`, `${scheme}://127.0.0.1:${last}`, FAR_FLAGS);
    const middle = await relayTo("h2", () => far.port);
    const near = await startProxy(`near proxy, ${protocol}`, `h2c://127.0.0.1:${middle}`, ["--share"]);
    proxies.push(near, far);
    return near.port;
  }

  const [toH2, toH1] = await Promise.all([startPair("h2", "h2c"), startPair("h1", "http")]);
  const route = async (kind, protocol, share, target) => {
    const port = kind === "spared" ? target() : await relayTo(protocol, target);
    return Array(share).fill({ kind, protocol, port });
  };
  const routes = await Promise.all([
    route("spared", "h2", 2, () => steady.ports.h2),
    route("spared", "h1", 1, () => steady.ports.h1),
    route("direct", "h2", 5, () => steady.ports.h2),
    route("direct", "h2", 2, () => mortal?.ports.h2),
    route("direct", "h1", 2, () => steady.ports.h1),
    route("proxied", "h2", 3, () => toH2),
    route("proxied", "h2", 3, () => toH1),
    route("proxied", "h1", 1, () => toH2),
    route("proxied", "h1", 1, () => toH1),
  ]);
  proxies.sort((a, b) => a.name.localeCompare(b.name));

  return {
    relays,
    routes: routes.flat(),
    lasting: [thisProcess, steady, ...proxies],
    processes: () => [thisProcess, steady, ...proxies, ...(mortal ? [mortal] : [])],
    /** Resolves to the counts that would have died with it. */
    async restartMortal() {
      const doomed = mortal;
      mortal = undefined;
      const counts = await doomed.ask("takeCounts");
      await doomed.kill();
      count("injected: origin killed and restarted");
      mortal = await startMortal();
      return counts;
    },
  };
}
