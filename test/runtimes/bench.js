// The speed of the packed tarball in each runtime, as Markdown: npm run runtimes:bench [-- FILE...]
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { serveFixtures } from "./fixtures.js";
import { bun, chromium, deno, edgeRuntime, nodes, workerd } from "./hosts/index.js";
import { createProject, install, ROOT, withVersion } from "./project.js";

const HOSTS = [nodes[0], nodes.at(-1), deno, bun, workerd, edgeRuntime, chromium];
/** Each peer, and the part of hopzip that does the same job. */
const RIVALS = { "own stream": "hopzip stream", pako: "hopzip", fflate: "hopzip" };
const PEERS = Object.keys(RIVALS);
const CORPUS = join(ROOT, "../shared/corpus");

function chooseFiles() {
  if (process.argv.length > 2) return process.argv.slice(2);
  if (existsSync(CORPUS)) return readdirSync(CORPUS).map((name) => join(CORPUS, name));
  console.error("There is no ../shared/corpus: name the files to measure on.");
  process.exit(1);
}

const mean = (values) => Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
const tableRow = (cells) => `| ${cells.join(" | ")} |`;

function speedRow(runtime, direction, files) {
  const speedOf = (name) => mean(files.map((file) => file[name].speed));
  const sizeOf = (name) => mean(files.map((file) => file[name].size));
  const peerCell = (name) =>
    name in files[0]
      ? `${speedOf(name).toFixed(0)} (${(speedOf(RIVALS[name]) / speedOf(name)).toFixed(2)}x)`
      : "none";
  const hasSize = direction === "gzip" && "own stream" in files[0];
  return tableRow([
    runtime,
    direction,
    ...["hopzip", "hopzip stream"].map((name) => speedOf(name).toFixed(0)),
    ...PEERS.map(peerCell),
    hasSize ? (sizeOf("hopzip stream") / sizeOf("own stream")).toFixed(3) : "",
  ]);
}

const bodies = {};
const paths = chooseFiles().map((file, index) => {
  bodies[`/${index}`] = readFileSync(file);
  bodies[`/${index}.gz`] = gzipSync(bodies[`/${index}`]);
  return `/${index}`;
});

const { folder } = await createProject();
await install(folder, withVersion("fflate"));
const { origin, close } = await serveFixtures(bodies);
try {
  const heads = ["runtime", "work", "hopzip", "hopzip stream", ...PEERS, "size, against own stream"];
  console.log(`MB/s of plain bytes at level 6, the geometric mean over ${paths.length} files.`);
  console.log(
    "In brackets: how many times as fast hopzip is, stream against stream and call against call.\n",
  );
  console.log(`${tableRow(heads)}\n${tableRow(heads.map((_, column) => (column < 2 ? "---" : "---:")))}`);
  for (const host of HOSTS) {
    const runtime = `${host.name.replace(/ \d+$/, "")} ${await host.version()}`;
    const results = await host.run(folder, "programs/speed.js", { origin, paths });
    for (const [direction, files] of Object.entries(results))
      console.log(speedRow(runtime, direction, files));
  }
} finally {
  close();
  rmSync(folder, { recursive: true });
}
