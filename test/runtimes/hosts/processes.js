import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

/** A file of the packages that `npm run runtimes:install` brings. */
export const tool = (path) => fileURLToPath(new URL(`node_modules/${path}`, import.meta.url));

/** No tool may look for updates or report its use. */
const env = {
  ...process.env,
  NODE_ENV: undefined,
  NO_COLOR: "1",
  no_proxy: [process.env.no_proxy, "127.0.0.1"].filter(Boolean).join(),
  DO_NOT_TRACK: "1",
  DENO_NO_UPDATE_CHECK: "1",
  NEXT_TELEMETRY_DISABLED: "1",
  WRANGLER_SEND_METRICS: "false",
  WRANGLER_SEND_ERROR_REPORTS: "false",
  WRANGLER_HIDE_BANNER: "true",
  WRANGLER_WRITE_LOGS: "false",
  npm_config_update_notifier: "false",
};

/** Runs a program to its end and gives its output. A failure carries all that it printed. */
export async function run(program, args, options) {
  try {
    return (await promisify(execFile)(program, args, { env, timeout: 500_000, ...options })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

/** Starts a server, and waits for the line of its output in which `portPattern` finds its port. */
export async function start(program, args, portPattern, options) {
  const child = spawn(program, args, { env, detached: true, ...options });
  // Launchers such as npx run the server as a child, so its whole process group is ended.
  const kill = () =>
    child.exitCode === null && child.signalCode === null && process.kill(-child.pid, "SIGKILL");
  process.once("exit", kill);
  const exited = once(child, "exit");
  let log = "";
  const port = await new Promise((resolve, reject) => {
    for (const input of child.stdio.slice(1)) {
      createInterface({ input }).on("line", (line) => {
        log += `${line}\n`;
        const match = portPattern.exec(line);
        if (match) resolve(Number(match[1]));
      });
    }
    exited.then(() => reject(new Error(`${program} ended before it listened:\n${log}`)), reject);
  });
  return {
    origin: `http://127.0.0.1:${port}`,
    log: () => log,
    async stop() {
      process.off("exit", kill);
      kill();
      await exited;
    },
  };
}

/** Posts the input to a server that answers with a program's result, and stops the server. */
export async function askOnce(server, input) {
  try {
    const response = await fetch(server.origin, { method: "POST", body: JSON.stringify(input) });
    if (!response.ok) throw new Error(`${response.status} ${await response.text()}\n${server.log()}`);
    return await response.json();
  } finally {
    await server.stop();
  }
}

export const versionOf = (name) => JSON.parse(readFileSync(tool(`${name}/package.json`), "utf8")).version;
