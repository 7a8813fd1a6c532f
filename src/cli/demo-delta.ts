// The last part of `npm start`: a browser that holds one release of a script asks for the next.

import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer, get, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { decompress } from "../index.js";
import { compression } from "../node.js";
import { formatSaving } from "./terminal.js";

/** Two real releases of one file, which every checkout has. */
const RELEASES = ["express4", "express"];
const FILE = "lib/response.js";
/** The delta is made in the background, within a few of these. */
const MAX_VISITS = 500;

async function visit(
  url: string,
  headers: OutgoingHttpHeaders,
): Promise<{ coding: string | undefined; bytes: Buffer }> {
  const [response] = (await once(get(url, { headers, agent: false }), "response")) as [IncomingMessage];
  return { coding: response.headers["content-encoding"], bytes: await buffer(response) };
}

export async function showDelta(packages: string): Promise<void> {
  const [old, next] = await Promise.all(
    RELEASES.map((name) => readFile(join(packages, name, FILE)).catch(() => undefined)),
  );
  if (!old || !next) return;
  const stored = new Map<string, Uint8Array>();
  const middleware = compression({
    deltas: { get: (key) => stored.get(key), put: (key, bytes) => stored.set(key, bytes) },
  });
  const server = createServer((request, response) =>
    middleware(request, response, () => {
      response
        .setHeader("content-type", "text/javascript")
        .setHeader("cache-control", "public, max-age=86400");
      response.end(request.url?.endsWith("?old") ? old : next);
    }),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/response.js`;

  await visit(`${url}?old`, { "accept-encoding": "br" });
  while (stored.size < 2) await setTimeout(2);
  const holdingOld = {
    "accept-encoding": "br, dcz",
    "available-dictionary": `:${createHash("sha256").update(old).digest("base64")}:`,
  };
  const whole = await visit(url, holdingOld);
  let delta = whole;
  for (let visits = 0; delta.coding !== "dcz" && visits < MAX_VISITS; visits++) {
    await setTimeout(10);
    delta = await visit(url, holdingOld);
  }
  server.close();
  if (delta.coding !== "dcz" || !next.equals(decompress(delta.bytes, { format: "zstd", dictionary: old }))) {
    throw new Error("the delta did not arrive as it was sent");
  }

  const printRow = (name: string, { length }: Uint8Array): void =>
    console.log(
      `${length.toLocaleString("en").padStart(12)} bytes      ${formatSaving(next.length, length).padStart(7)} saved  ${name}`,
    );
  console.log(`\nExpress 5's ${FILE}, for a browser that holds Express 4's`);
  printRow("as it is", next);
  printRow(`as ${whole.coding}`, whole.bytes);
  printRow("as a delta, with the option deltas", delta.bytes);
}
