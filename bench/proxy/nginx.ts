// nginx as a reverse proxy, in one process, with kept-alive connections on both sides and no log.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import net from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { listen } from "./origin.js";

export interface ProxyProcess {
  readonly port: number;
  usage(): Promise<{ readonly cpuMicroseconds: number }>;
  stop(): void;
}

/** Only where Linux tells another process's CPU time. */
export function findNginx(): string | undefined {
  if (!existsSync("/proc/self/schedstat")) return undefined;
  return ["nginx", "/usr/sbin/nginx"].find((path) => spawnSync(path, ["-v"]).status === 0);
}

function configuration(port: number, upstreamPort: number, gzip: boolean): string {
  const folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path .;`);
  const keepAlive = "keepalive_requests 100000000; keepalive_timeout 600s;";
  return `daemon off; master_process off; pid pid; error_log stderr;
    events { worker_connections 4096; }
    http {
      access_log off; ${folders.join(" ")} ${keepAlive}
      gzip ${gzip ? "on" : "off"}; gzip_comp_level 4; gzip_types application/json;
      upstream origin { server 127.0.0.1:${upstreamPort}; keepalive 1024; ${keepAlive} }
      server {
        listen 127.0.0.1:${port};
        location / { proxy_pass http://origin; proxy_http_version 1.1; proxy_set_header Connection ""; }
      }
    }`;
}

export async function startNginx(
  program: string,
  upstreamPort: number,
  gzip: boolean,
): Promise<ProxyProcess> {
  const placeholder = net.createServer();
  const port = await listen(placeholder);
  await once(placeholder.close(), "close");
  const folder = mkdtempSync(join(tmpdir(), "hopzip-bench-"));
  writeFileSync(join(folder, "nginx.conf"), configuration(port, upstreamPort, gzip));
  const child = spawn(program, ["-p", folder, "-c", "nginx.conf"], { stdio: "ignore" });
  const stop = (): void => {
    process.off("exit", stop);
    child.kill();
    rmSync(folder, { recursive: true, force: true });
  };
  process.on("exit", stop);
  // nginx writes this file once it listens.
  while (!existsSync(join(folder, "pid"))) {
    if (child.exitCode !== null || child.signalCode !== null) {
      stop();
      throw new Error("nginx did not start");
    }
    await sleep(10);
  }
  const nanoseconds = (): number => Number.parseInt(readFileSync(`/proc/${child.pid}/schedstat`, "utf8"), 10);
  return { port, stop, usage: async () => ({ cpuMicroseconds: nanoseconds() / 1000 }) };
}
