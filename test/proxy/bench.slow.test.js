import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, it } from "vitest";

it("hopzip bench proxy measures every setup, and counts the bytes between the pair", async () => {
  const command = ["dist/src/cli/main.js", "bench", "proxy", "--effort", "0.001", "--json"];
  const { stdout } = await promisify(execFile)(process.execPath, command);
  const [{ proxies }] = JSON.parse(stdout).proxy;
  const find = (name, clients = 32) =>
    proxies.find((cost) => cost.proxy.endsWith(name) && cost.clients === clients);
  const versions = ["HTTP/1.1", "HTTP/2"];
  for (const name of [
    "bare pipe",
    ...versions.flatMap((client) => versions.map((to) => `${client} to ${to}`)),
  ]) {
    expect(find(name).cpuMicrosecondsPerRequest).toBeGreaterThan(0);
    expect(find(name).wireBytesPerRequest).toBeGreaterThan(3000);
  }
  expect(find("a sharing pair").wireBytesPerRequest).toBeLessThan(
    find("Content-Encoding: gzip").wireBytesPerRequest,
  );
  expect(find("Content-Encoding: gzip").wireBytesPerRequest).toBeLessThan(1500);
  expect(find("a sharing pair", 320).cpuToFewClients.median).toBeGreaterThan(0);
}, 180_000);
