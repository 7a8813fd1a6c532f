// libdeflate and ISA-L, where a C compiler and their headers are installed. Each is built into an addon for the
// run, so that it is timed in this process like any other codec.
import { execFile } from "node:child_process";
import { mkdtemp, rm } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import type { Codec, Level } from "./codecs.js";

/** See native/addon.h. */
type Addon = (input: Uint8Array, output: Uint8Array, level: number) => number;

/** These libraries stop short of the end of their output. */
const SPARE_ROOM = 1024;

async function build(library: string): Promise<Addon> {
  const folder = await mkdtemp(join(tmpdir(), "hopzip-addon-"));
  const addon = join(folder, `${library}.node`);
  const source = fileURLToPath(new URL(`../../bench/native/${library}.c`, import.meta.url));
  const headers = [join(process.execPath, "../../include/node"), "/usr/include/node"];
  const flags = ["-O2", "-shared", "-fPIC", ...headers.map((path) => `-I${path}`)];
  try {
    await promisify(execFile)("cc", [...flags, source, `-l${library}`, "-o", addon]);
    return createRequire(import.meta.url)(addon);
  } finally {
    await rm(folder, { recursive: true });
  }
}

/** As a C program would, it writes to one buffer again and again. So a result lasts only until the next call. */
export async function nativeCodec(name: string, library: string, levels?: readonly Level[]): Promise<Codec> {
  const addon = await build(library);
  let output = new Uint8Array(0);
  function run(data: Uint8Array, level: number, room = data.length * 2): Uint8Array {
    if (output.length < room + SPARE_ROOM) output = new Uint8Array(room + SPARE_ROOM);
    return output.subarray(0, addon(data, output, level));
  }
  return { name, levels, compress: run, decompress: (data, room) => run(data, 0, room) };
}
