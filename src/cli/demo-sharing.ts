// A part of `npm start`: the same small messages, compressed alone and then with a shared history.

import { once } from "node:events";
import { readdir, readFile } from "node:fs/promises";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { messagesOf } from "../../bench/lines.js";
import type { Sample } from "../../bench/report.js";
import { messageServer, replay, type Setup, totalLength } from "../../bench/requests/replay.js";
import { formatSaving, printable } from "./terminal.js";

/** Enough to show the gain in well under a second. */
const MAX_MESSAGES = 1000;

/** Real documents that resemble each other, as an API's answers do, and that every checkout has. */
async function manifestsIn(packages: string): Promise<Buffer[]> {
  const names = (await readdir(packages).catch(() => [])).sort().slice(0, MAX_MESSAGES);
  const files = await Promise.allSettled(names.map((name) => readFile(join(packages, name, "package.json"))));
  return files.flatMap((file) => (file.status === "fulfilled" ? [file.value] : []));
}

function linesOf(file: Sample): Buffer[] {
  try {
    return /\.(?:jsonl|ndjson|log)$/i.test(file.name) ? messagesOf(file, MAX_MESSAGES) : [];
  } catch {
    // It is empty or binary. It has crossed whole, and has no messages to show.
    return [];
  }
}

async function bytesOnWire(messages: readonly Buffer[], setup: Setup): Promise<number> {
  const server = messageServer(messages, setup);
  await once(server.listen(0, "127.0.0.1"), "listening");
  return replay((server.address() as AddressInfo).port, messages, setup).finally(() => server.close());
}

async function compare(title: string, messages: readonly Buffer[], options: Setup): Promise<void> {
  const size = totalLength(messages);
  const printRow = (name: string, bytes: number): void => {
    const each = Math.round(bytes / messages.length).toLocaleString("en");
    console.log(`${each.padStart(12)} bytes each ${formatSaving(size, bytes).padStart(7)} saved  ${name}`);
  };
  console.log(
    `\n${printable(title)}: ${messages.length} messages, each in its own request on one connection`,
  );
  printRow("as they are", size);
  printRow("each compressed alone", await bytesOnWire(messages, { ...options, share: false }));
  printRow("with share: true", await bytesOnWire(messages, { ...options, share: true }));
}

/** Uses the lines of those `files` that hold one message a line, or else the manifests in the folder `packages`. */
export async function showSharing(files: readonly Sample[], packages: string, options: Setup): Promise<void> {
  const sets = files.map((file) => ({ title: `Lines of ${file.name}`, messages: linesOf(file) }));
  if (sets.every(({ messages }) => messages.length === 0)) {
    sets.push({ title: "The package.json files in node_modules", messages: await manifestsIn(packages) });
  }
  for (const { title, messages } of sets) if (messages.length > 0) await compare(title, messages, options);
}
