// The runtimes that load packages themselves.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { run, start, tool } from "./processes.js";

// Test files run side by side in one folder, each in its own process.
const SCRIPT = `script-${process.pid}.js`;
const SERVER = `server-${process.pid}.js`;

function scriptHost(name, program, args = []) {
  const exec = (folder, ...script) => run(program, [...args, ...script], { cwd: folder });
  return {
    name,
    exec,
    needs: [program],
    version: async () => /\d+\.\d+\.\d+/.exec(await run(program, ["--version"]))[0],
    async run(folder, main, input) {
      const script = `import main from "./${main}";
        console.log(JSON.stringify(await main(${JSON.stringify(input)})));`;
      writeFileSync(join(folder, SCRIPT), script);
      return JSON.parse(await exec(folder, SCRIPT));
    },
    /** Starts a script that prints "port N". */
    start: (folder, ...script) => start(program, [...args, ...script], /^port (\d+)$/, { cwd: folder }),
  };
}

/** Adds `serve`, for a module whose default export has a `fetch` handler. */
function withServe(host, listen) {
  return {
    ...host,
    serve(folder, main) {
      writeFileSync(join(folder, SERVER), `import worker from "./${main}"; console.log("port", ${listen});`);
      return host.start(folder, SERVER);
    },
  };
}

export const nodes = [20, 22, 24, 26].map((major) =>
  scriptHost(`Node ${major}`, tool(`node${major}/bin/node`)),
);

/** The oldest that hopzip supports. It cannot `require` an ES module. */
export const oldestNode = scriptHost("Node 20.0", tool("node20.0/bin/node"));

export const deno = withServe(
  scriptHost("Deno", tool(".bin/deno"), ["run", "--allow-net=127.0.0.1", "--allow-env"]),
  'Deno.serve({ hostname: "127.0.0.1", port: 0 }, worker.fetch).addr.port',
);

export const bun = withServe(
  scriptHost("Bun", tool(".bin/bun"), ["--no-install"]),
  'Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: worker.fetch }).port',
);
