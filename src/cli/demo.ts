// `npm start`: real files cross a real HTTP/2 connection, and each byte is checked on the other side.

import { once } from "node:events";
import { readdir, readFile } from "node:fs/promises";
import { type ClientHttp2Session, createServer, type Http2Server } from "node:http2";
import type { AddressInfo } from "node:net";
import { join, relative, resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { Command } from "commander";
import type { Link } from "../h2/link.js";
import { attach, connect, linkOf } from "../node.js";
import { showDelta } from "./demo-delta.js";
import { showSharing } from "./demo-sharing.js";
import { codingOptions } from "./flag-options.js";
import { addCodingFlags, type CodingFlags } from "./flags.js";
import { contentTypeOf } from "./media-type.js";
import { runProgram } from "./program.js";
import { failure, formatSaving, printable } from "./terminal.js";

interface File {
  readonly name: string;
  readonly type: string;
  readonly bytes: Buffer;
}

const PROJECT = fileURLToPath(new URL("../../..", import.meta.url));

/** npm runs a script in the project's root, but the user names files from where they stand. */
const HERE = process.env.INIT_CWD ?? ".";

async function ownFiles(): Promise<string[]> {
  const paths: string[] = [];
  for (const folder of ["", "docs"]) {
    const names = await readdir(join(PROJECT, folder));
    for (const name of names.sort())
      if (/\.(?:md|json|svg)$/.test(name)) paths.push(join(PROJECT, folder, name));
  }
  return paths.map((path) => relative(HERE, path));
}

async function load(name: string): Promise<File> {
  try {
    const location = resolve(HERE, name);
    return { name, bytes: await readFile(location), type: await contentTypeOf(name, location) };
  } catch (error) {
    throw failure(`cannot read ${name}`, error);
  }
}

/** An ordinary node:http2 server, which serves file N at /N and knows nothing of codings. */
function stockServer(files: readonly File[]): Http2Server {
  return createServer((request, response) => {
    const file = files[Number(request.url.slice(1))];
    if (!file) return void response.writeHead(404).end();
    const { type, bytes } = file;
    response.writeHead(200, { "content-type": type, "content-length": bytes.length }).end(bytes);
  });
}

function printRow(size: string, wire: string, saved: string, time: string, name: string): void {
  console.log(`${size.padStart(12)} ${wire.padStart(12)} ${saved.padStart(7)} ${time.padStart(10)}  ${name}`);
}

function printResult(name: string, size: number, wire: number, milliseconds: number): void {
  const [sizeText, wireText] = [size.toLocaleString("en"), wire.toLocaleString("en")];
  printRow(sizeText, wireText, formatSaving(size, wire), `${milliseconds.toFixed(1)} ms`, printable(name));
}

async function fetchAll(
  session: ClientHttp2Session,
  { received }: Link,
  files: readonly File[],
): Promise<void> {
  const total = { size: 0, wire: 0, milliseconds: 0 };
  printRow("size", "on the wire", "saved", "time", "file");
  for (const [index, { name, bytes }] of files.entries()) {
    const [wireBefore, started] = [received.wireBytes, performance.now()];
    const body = await buffer(session.request({ ":path": `/${index}` }));
    const [wire, milliseconds] = [received.wireBytes - wireBefore, performance.now() - started];
    if (!body.equals(bytes)) throw new Error(`${name} did not arrive as it was sent`);
    printResult(name, bytes.length, wire, milliseconds);
    total.size += bytes.length;
    total.wire += wire;
    total.milliseconds += milliseconds;
  }
  printResult(
    `in all, ${files.length} file${files.length === 1 ? "" : "s"}`,
    total.size,
    total.wire,
    total.milliseconds,
  );
  console.log(
    "\nEvery byte arrived as it was sent. Sizes are in bytes; those on the wire include HTTP/2's headers.",
  );
}

async function demo(names: string[], flags: CodingFlags): Promise<void> {
  const files: File[] = [];
  for (const name of names.length > 0 ? names : await ownFiles()) files.push(await load(name));
  const options = codingOptions(flags);

  const server = stockServer(files);
  attach(server, options);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const session = connect(origin, options);
  await once(session, "remoteSettings");
  const link = linkOf(session);
  if (!link) throw new Error("the connection closed early");

  console.log(`A stock node:http2 server, with hopzip attached, at ${origin}`);
  console.log(`Coding agreed: ${link.sending[0] ?? "none"}\n`);
  await fetchAll(session, link, files);
  session.close();
  server.close();
  await showSharing(files, join(PROJECT, "node_modules"), options);
  await showDelta(join(PROJECT, "node_modules"));
}

await runProgram(
  addCodingFlags(new Command("npm start --"))
    .description(
      "Send files across an HTTP/2 connection on loopback, check each byte, and show what was saved.",
    )
    .argument("[file...]", "the files to send (default: this project's docs and settings)")
    .action(demo),
);
