// Every ```js block of the manual is a whole program. Each must run, and end by itself.
import { execFile } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, it } from "vitest";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const pages = ["README.md", ...readdirSync(join(ROOT, "docs")).map((file) => `docs/${file}`)]
  .filter((page) => page.endsWith(".md"))
  .map((page) => ({ page, text: readFileSync(join(ROOT, page), "utf8") }));

const examples = pages.flatMap(({ page, text }) =>
  [...text.matchAll(/^```js\n(.*?)^```$/gms)].map(([, code], index) => ({ page, number: index + 1, code })),
);

it.each(examples)("runs example $number of $page", async ({ code }) => {
  const options = { cwd: ROOT, timeout: 40_000 };
  const { stderr } = await promisify(execFile)(
    process.execPath,
    ["--input-type=module", "--eval", code],
    options,
  );
  expect(stderr).toBe("");
});

const textOf = (name) => pages.find(({ page }) => page === name).text;
const namesIn = (text, places) =>
  text
    .match(places)
    .join()
    .match(/(?<=`)\w+(?=`)/g);

it("lists in the API reference each export, and nothing else", async () => {
  const { exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const listed = {};
  for (const section of textOf("docs/api.md").split(/^## /m).slice(1)) {
    listed[/"(.+)"/.exec(section)[1]] = section.includes("\n- ") ? namesIn(section, /^- [^:]+/gm).sort() : [];
  }
  const exported = {};
  for (const [path, { default: file }] of Object.entries(exports).filter(([, entry]) => entry.default)) {
    exported[path.replace(".", "hopzip")] = Object.keys(await import(join(ROOT, file))).sort();
  }
  expect(listed).toEqual(exported);
});

it("lists in the catalogue each error code, and nothing else", () => {
  const codes = readFileSync(join(ROOT, "src/codec/errors.ts"), "utf8").match(/(?<=^ {2}\| ")\w+/gm);
  expect(new Set(namesIn(textOf("docs/errors.md"), /^\| [^|]+/gm))).toEqual(new Set(codes));
});

function hasAnchor(file, anchor) {
  const headings = readFileSync(file, "utf8").match(/^#+ .*/gm);
  const slugOf = (heading) =>
    heading
      .replace(/^#+ /, "")
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-");
  return headings.map(slugOf).includes(anchor);
}

it.each(pages)("has no broken link in $page", ({ page, text }) => {
  const links = [...text.matchAll(/\]\((?!https?:)([^)\s]+)\)/g)].map(([, link]) => link);
  const broken = links.filter((link) => {
    const [path, anchor] = link.split("#");
    const file = path ? join(ROOT, dirname(page), path) : join(ROOT, page);
    return !existsSync(file) || (anchor && !hasAnchor(file, anchor));
  });
  expect(broken).toEqual([]);
});
