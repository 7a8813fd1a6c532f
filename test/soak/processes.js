import { fork } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { commands, reportFault } from "./probe.js";

const PROBE = new URL("probe.js", import.meta.url).href;
const CLI = new URL("../../dist/src/cli/main.js", import.meta.url);

const running = new Set();
process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
});

export const thisProcess = { name: "client", ask: async (command, argument) => commands[command](argument) };

/** Resolves once the program has printed its first line. Any exit but by `kill` is a fault. */
async function start(name, program, parameters, nodeFlags = []) {
  const child = fork(program, parameters, { execArgv: ["--import", PROBE, ...nodeFlags], silent: true });
  running.add(child);
  const waiting = new Map();
  let nextId = 0;
  let log = "";
  child.stderr.on("data", (text) => {
    log = (log + text).slice(-2000);
  });
  child.on("message", ({ id, answer, fault }) => {
    if (fault) return reportFault(`${name}: ${fault}`);
    waiting.get(id)(answer);
    waiting.delete(id);
  });
  const closed = once(child, "close").then(([code, signal]) => {
    if (running.delete(child)) process.emit("soakDeath", `${name} died (${signal ?? code}):\n${log}`);
  });
  const [line] = await once(createInterface(child.stdout), "line");
  return {
    name,
    line,
    ask: (command, argument) =>
      new Promise((resolve) => {
        waiting.set(nextId, resolve);
        child.send({ id: nextId++, command, argument }, () => {});
      }),
    kill() {
      running.delete(child);
      child.kill("SIGKILL");
      return closed;
    },
  };
}

/** A server of this folder, which prints its ports as JSON. */
export async function startServer(name, file, options = {}, nodeFlags = []) {
  const server = await start(name, new URL(file, import.meta.url), [JSON.stringify(options)], nodeFlags);
  return { ...server, ports: JSON.parse(server.line) };
}

export async function startProxy(name, to, flags = [], nodeFlags = []) {
  const proxy = await start(name, CLI, ["proxy", "--listen", "127.0.0.1:0", "--to", to, ...flags], nodeFlags);
  return { ...proxy, port: Number(/:(\d+) to /.exec(proxy.line)[1]) };
}
