// Cloudflare Workers: bundled by wrangler as for a deploy, and run by workerd with no compatibility flag.
import { mkdtempSync, readdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { askOnce, run, start, tool, versionOf } from "./processes.js";

const ENTRY = `entry-${process.pid}.js`;

function workerdHost(name, compatibilityDate) {
  async function serve(folder, main) {
    const out = mkdtempSync(join(folder, "workerd-"));
    const flags = ["--dry-run", "--name", "test", "--compatibility-date", compatibilityDate, "--outdir", out];
    await run(tool("node24/bin/node"), [tool("wrangler/bin/wrangler.js"), "deploy", main, ...flags], {
      cwd: folder,
    });
    const cores = readdirSync(out).filter((file) => file.endsWith(".wasm"));
    writeFileSync(join(out, "config.capnp"), config(basename(main), cores, compatibilityDate));
    const options = { cwd: out, stdio: ["ignore", "pipe", "pipe", "pipe"] };
    return start(tool(".bin/workerd"), ["serve", "config.capnp", "--control-fd=3"], /"port":(\d+)/, options);
  }

  return {
    name,
    needs: [tool(".bin/workerd"), tool("wrangler"), tool("node24/bin/node")],
    version: () => versionOf("workerd"),
    serve,
    async run(folder, main, input) {
      const entry = `import main from "./${main}";
        export default { fetch: async (request) => Response.json(await main(await request.json())) };`;
      writeFileSync(join(folder, ENTRY), entry);
      return askOnce(await serve(folder, ENTRY), input);
    },
  };
}

const wasmModule = (file) => `(name = "${file}", wasm = embed "${file}")`;

const config = (script, cores, compatibilityDate) => `
using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [
    (name = "main", worker = (
      modules = [(name = "${script}", esModule = embed "${script}"), ${cores.map(wasmModule)}],
      compatibilityDate = "${compatibilityDate}",
    )),
    (name = "internet", network = (allow = ["127.0.0.1/32"])),
  ],
  sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
);`;

export const workerd = workerdHost("workerd", "2026-12-01");

/** Workers keep the behaviour of their date. This one has no Node compatibility and no FinalizationRegistry. */
export const oldWorkerd = workerdHost("workerd as of 2024", "2024-01-01");
