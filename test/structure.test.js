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

it("imports only from folders that stand higher in the architecture's table", () => {
  const page = readFileSync(new URL("docs/architecture.md", ROOT), "utf8");
  const order = [...page.matchAll(/(?<=^\|[^|\n]*)`src\/(\w+)\/`/gm)].map(([, folder]) => folder);
  const rankOf = (file) =>
    file.includes("/") ? order.indexOf(file.split("/")[0]) : order.indexOf("cli") - 0.5;
  expect([...sources.keys()].filter((file) => rankOf(file) < 0)).toEqual([]);
  const upward = [...sources.keys()].flatMap((file) =>
    importsOf(file)
      .filter((path) => rankOf(path) > rankOf(file))
      .map((path) => `${file} imports ${path}`),
  );
  expect(upward).toEqual([]);
});

/** What a subclass of a stream implements is documented, in spite of its underscore. */
const STREAM_METHODS = /(?:super\.|override )_(?:read|write|writev|final|transform|flush|destroy)\(/g;
const REPLACED_METHODS =
  "write|writeHead|end|emit|push|close|destroy|respond\\w*|request|flushHeaders|addTrailers|sendTrailers|pushStream";

it.each([
  ["private names", /(?:\w|\?|\))\._[a-z]\w*|["'`]_[a-z]\w*["'`]|\b_[a-z]\w*\?:|\{ _[a-z]\w*[:, ]/],
  ["hidden symbols", /getOwnPropertySymbols/],
  ["replaced methods", new RegExp(`(?<!this)\\.(?:${REPLACED_METHODS}) = \\(`)],
])("keeps Node's %s in src/node/internals", (_, pattern) => {
  const users = [...sources]
    .filter(([, text]) => pattern.test(text.replace(STREAM_METHODS, "")))
    .map(([file]) => file);
  expect(users.length).toBeGreaterThan(0);
  expect(users.filter((file) => !file.startsWith("node/internals/"))).toEqual([]);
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
