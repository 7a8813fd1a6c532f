import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, it } from "vitest";
import { cleanUp, folderWith } from "../cli/support.js";
import { reportOn } from "./declarations.js";

afterAll(cleanUp);

it("has the public types of public-types.txt; after a change that is meant, run `npm run api:update`", async () => {
  const folder = folderWith();
  execFileSync(process.execPath, [
    "node_modules/typescript/bin/tsc",
    "--emitDeclarationOnly",
    "--outDir",
    folder,
  ]);
  const entries = Object.entries(JSON.parse(readFileSync("package.json", "utf8")).exports)
    .filter(([, conditions]) => conditions.default)
    .map(([path, conditions]) => [
      path.replace(".", "hopzip"),
      join(folder, conditions.default.replace(/^\.\/dist\/(.*)\.js$/, "$1.d.ts")),
    ]);
  await expect(reportOn(Object.fromEntries(entries))).toMatchFileSnapshot("public-types.txt");
});

it("notices a change in a type that an export only mentions, but none in a comment or a private type", () => {
  const reportWith = (inner) => {
    const folder = folderWith({
      "entry.d.ts": 'export { open } from "./open.js";',
      "open.d.ts": `import type { Base as Parent } from "./inner.js";
        interface Options extends Parent {}
        export declare function open(options: Options): void;`,
      "inner.d.ts": `export interface Base {\n${inner}`,
    });
    return reportOn({ entry: join(folder, "entry.d.ts") });
  };
  const before = reportWith("level: number }");
  expect(reportWith("level: string }")).not.toBe(before);
  expect(reportWith("/** How hard. */\nlevel: number }\nexport type Unused = 1;")).toBe(before);
});
