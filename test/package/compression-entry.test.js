// The built entry, as Node loads it.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, expect, it } from "vitest";
import { cleanUp, folderWith } from "../cli/support.js";

afterAll(cleanUp);

/** The text of every script of this package that a program loads. V8's coverage report lists them. */
function loadedBy(program, flags) {
  const folder = folderWith();
  execFileSync(process.execPath, [...flags, "--eval", program], { env: { NODE_V8_COVERAGE: folder } });
  return readdirSync(folder)
    .flatMap((report) => JSON.parse(readFileSync(join(folder, report), "utf8")).result)
    .filter(({ url }) => url.includes("/dist/") && !url.includes("/node_modules/"))
    .map(({ url }) => readFileSync(fileURLToPath(url), "utf8"))
    .join();
}

const HOP = /class Hop\b|\bHop = class/;
const PROXY = /function createProxy/;
/** The second is how Node loads it before 20.19, and Jest always. */
const BUILDS = { "ES modules": [], CommonJS: ["--no-experimental-require-module"] };

it.each(Object.entries(BUILDS))("loads neither the hop nor the proxy, from %s", (_, flags) => {
  const parts = (program) => {
    const text = loadedBy(program, flags);
    return [HOP.test(text), PROXY.test(text)];
  };
  expect(parts('require("hopzip/node").createProxy')).toEqual([true, true]);
  expect(parts('require("hopzip/compression")()')).toEqual([false, false]);
  expect(parts('import("hopzip/compression").then((entry) => entry.default())')).toEqual([false, false]);
});
