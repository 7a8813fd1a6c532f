import { readFile } from "node:fs/promises";
import { relative, resolve, sep } from "node:path";
import { buffer } from "node:stream/consumers";
import { messagesOf } from "../../../bench/lines.js";
import { isCompressibleType } from "../../coding/media-types.js";
import type { SamplePool } from "../../train/sample-pool.js";
import { expandFolders } from "../compress/inputs.js";
import { contentTypeOf } from "../media-type.js";
import { failure } from "../terminal.js";

const HOLDS_LINES = /\.(?:jsonl|ndjson|log)$/i;

/** The files of a folder that a site would compress. Hidden ones are left out, since they often hold secrets. */
async function filesOf(path: string, output: string): Promise<string[]> {
  const found = await expandFolders([path], {
    objection(file) {
      if (resolve(file) === resolve(output)) return "it is the output";
      return `${sep}${relative(path, file)}`.includes(`${sep}.`) ? "it is hidden" : undefined;
    },
    onSkip() {},
    onError(folder, error) {
      throw failure(`cannot read ${folder}`, error);
    },
  });
  const files: string[] = [];
  for (const file of found) {
    if (file === path || isCompressibleType(await contentTypeOf(file, file))) files.push(file);
  }
  return files;
}

export async function readSamples(
  paths: readonly string[],
  { output, lines }: { output: string; lines?: boolean },
  pool: SamplePool,
): Promise<void> {
  const files = (await Promise.all(paths.map((path) => filesOf(path, output)))).flat();
  const isLoneFile = paths.length === 1 && files[0] === paths[0];
  for (const file of files) {
    const name = file === "-" ? "stdin" : file;
    const bytes = await (file === "-" ? buffer(process.stdin) : readFile(file)).catch((error) => {
      throw failure(`cannot read ${name}`, error);
    });
    if (bytes.length === 0) continue;
    const holdsLines = lines || isLoneFile || file === "-" || HOLDS_LINES.test(file);
    for (const sample of holdsLines ? messagesOf({ name, bytes }, Infinity) : [bytes]) pool.add(sample);
  }
}
