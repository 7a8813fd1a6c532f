// Browsers that hold different releases visit a site whose tags sometimes lie, and whose files sometimes break off.
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import http from "node:http";
import http2 from "node:http2";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { BROWSER, decodeAsBrowser, holding } from "../content/browser.js";
import { makeRandom } from "../fuzz/random.js";
import { checkLevelsOff, inMib } from "./checks.js";
import { reportFault } from "./probe.js";
import { startServer } from "./processes.js";
import { bodyOf, FILE_LINES, RELEASES, SITE_DICTIONARY } from "./site-files.js";

const LANES = 8;
const ROUNDS = 8;
/** The site's dictionary stays prepared, for whole bodies and for streams, under each of the two adapters. */
const PREPARED_DICTIONARIES = 4 * 2 ** 20;

function planVisit(random) {
  const pieceLength = random.pick([undefined, 65_536, 65_536, 5000]);
  return {
    file: random.int(FILE_LINES.length),
    release: random.int(RELEASES),
    isPage: random.chance(0.2),
    tamperedAt: random.chance(0.01) ? random.int(4) / 4 : undefined,
    statesLength: random.chance(0.8),
    pieceLength,
    breaks: pieceLength !== undefined && random.chance(0.03),
    leaves: random.chance(0.03),
  };
}

/** As a browser does. After a reset with NO_ERROR, stock Node 20 keeps a stream with a pending write for good. */
function leave(stream) {
  stream.on("error", () => {});
  if (stream.session) stream.close(http2.constants.NGHTTP2_CANCEL);
  stream.destroy();
  return "left";
}

async function visit(open, random) {
  const plan = planVisit(random);
  const held = plan.isPage ? SITE_DICTIONARY : bodyOf({ file: plan.file, release: random.int(RELEASES) });
  const accepted = random.pick([holding(held), holding(held), BROWSER, { "accept-encoding": "gzip" }]);
  const path = plan.isPage ? `/page${plan.file}` : `/file${plan.file}.4f3a2b1${plan.release}.js`;
  let coding;
  let body;
  try {
    const { headers, stream } = await open(path, { ...accepted, plan: JSON.stringify(plan) });
    if (plan.leaves) return leave(stream);
    coding = headers["content-encoding"];
    body = decodeAsBrowser(coding, await buffer(stream), held);
  } catch (error) {
    if (!plan.breaks) reportFault(`a sound response failed (${error.message}): ${JSON.stringify(plan)}`);
    return "broken visibly";
  }
  if (!body.equals(bodyOf(plan)))
    reportFault(`a wrong ${coding} body ended cleanly: ${JSON.stringify(plan)}`);
  return coding === "dcz" ? `dcz, ${plan.isPage ? "site dictionary" : "delta"}` : (coding ?? "plain");
}

function clientsOf({ h1, h2 }) {
  const agent = new http.Agent({ keepAlive: true });
  const session = http2.connect(`http://127.0.0.1:${h2}`);
  return [
    async (path, headers) => {
      const [stream] = await once(
        http.get({ host: "127.0.0.1", port: h1, path, headers, agent }).on("error", () => {}),
        "response",
      );
      return { headers: stream.headers, stream };
    },
    (path, fields) =>
      new Promise((resolve, reject) => {
        const stream = session.request({ ":path": path, ...fields });
        stream.on("response", (headers) => resolve({ headers, stream }));
        stream.on("error", reject).on("close", () => reject(new Error("no response")));
      }),
  ];
}

export async function soakBrowsers({ requests, seed }) {
  const deltas = mkdtempSync(join(tmpdir(), "hopzip-soak-"));
  const site = await startServer("site", "site.js", { deltas });
  const clients = clientsOf(site.ports);
  const endings = {};
  const samples = [];
  let next = 0;
  for (let round = 1; round <= ROUNDS; round++) {
    const runLane = async (_, lane) => {
      while (next < (requests * round) / ROUNDS) {
        const ending = await visit(clients[lane % 2], makeRandom(seed + next++));
        endings[ending] = (endings[ending] ?? 0) + 1;
      }
    };
    await Promise.all(Array.from({ length: LANES }, runLane));
    samples.push(await site.ask("memory"));
    console.log(`${String(next).padStart(9)} requests, ${inMib(samples.at(-1).live)} MiB live`);
  }
  for (const [ending, count] of Object.entries(endings).sort())
    console.log(`${String(count).padStart(9)}  ${ending}`);

  for (const ending of ["br", "gzip", "dcz, delta", "dcz, site dictionary", "broken visibly", "left"]) {
    if (!endings[ending]) reportFault(`no visit ended as "${ending}"`);
  }
  // The caches are still filling in a short run.
  if (requests >= 20_000) checkLevelsOff(site.name, samples, true);
  await checkCodecMemory(site);
  await site.kill();
  rmSync(deltas, { recursive: true, force: true });
}

/** Work in the background may still hold an encoder, so this waits for it. */
async function checkCodecMemory(site) {
  let used = Infinity;
  let still = 0;
  for (let tries = 0; tries < 600 && (still < 5 || used > PREPARED_DICTIONARIES); tries++) {
    await new Promise((resolve) => setTimeout(resolve, 50));
    const now = (await site.ask("codecMemory")).used;
    still = now === used ? still + 1 : 0;
    used = now;
  }
  console.log(`codec memory at the end: ${inMib(used)} MiB`);
  if (used > PREPARED_DICTIONARIES) reportFault(`the site still holds ${used} bytes of codec memory`);
}
