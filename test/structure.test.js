// The rules of docs/architecture.md that the linter cannot hold.
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, it } from "vitest";

const ROOT = new URL("../", import.meta.url);
const sources = new Map(
  readdirSync(new URL("src", ROOT), { recursive: true })
    .filter((file) => file.endsWith(".ts"))
    .map((file) => [file.replaceAll("\\", "/"), readFileSync(new URL(`src/${file}`, ROOT), "utf8")]),
);
const everywhere = (pattern) =>
  [...sources.values()].flatMap((text) => [...text.matchAll(pattern)].map(([, found]) => found));

/** Types and dynamic imports count too. */
function importsOf(file) {
  const specifiers = [...sources.get(file).matchAll(/(?:from |import\()"(\.[^"]*)\.js"/g)];
  return specifiers
    .map(([, path]) => `${posix.join(posix.dirname(file), path)}.ts`)
    .filter((path) => sources.has(path));
}

function reachedFrom(file, reached = new Set()) {
  for (const next of importsOf(file)) if (!reached.has(next)) reachedFrom(next, reached.add(next));
  return reached;
}

it("has no import circles", () => {
  expect([...sources.keys()].filter((file) => reachedFrom(file).has(file))).toEqual([]);
});

it("keeps HTTP/1.1 free of the HTTP/2 layer", () => {
  const http1 = [...sources.keys()].filter((file) => /^(h1|node\/http1)\//.test(file));
  expect(http1.length).toBeGreaterThan(0);
  expect(http1.filter((file) => [...reachedFrom(file)].some((path) => path.startsWith("h2/")))).toEqual([]);
});

it("gives no two classes one name", () => {
  const names = everywhere(/^\s*(?:export )?(?:abstract )?class (\w+)/gm);
  expect(names.length).toBeGreaterThan(0);
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
});

it("makes errors only with the codes of ErrorCode", () => {
  const union = /type ErrorCode =([^;]*);/.exec(sources.get("codec/errors.ts"))[1];
  const used = everywhere(/new Hop(?:zip)?Error\(\s*"(\w+)"/g);
  expect(used.length).toBeGreaterThan(0);
  expect(used.filter((code) => !union.includes(`"${code}"`))).toEqual([]);
});
