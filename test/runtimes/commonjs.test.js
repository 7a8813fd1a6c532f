// A program gets one copy of hopzip, however it loads it.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, it } from "vitest";
import { describeWith } from "../support/needs.js";
import { nodes, oldestNode, workerd } from "./hosts/index.js";
import { run, tool } from "./hosts/processes.js";
import { esbuild } from "./hosts/vercel.js";
import { ENTRIES } from "./project.js";

const { folder } = inject("project");
const ORDERS = [
  ["import", "require"],
  ["require", "import"],
];

for (const host of [oldestNode, ...nodes]) {
  describeWith(host.needs, `import and require in ${host.name}`, () => {
    const flagSets = host === oldestNode ? [[]] : [[], ["--no-experimental-require-module"]];
    it.each(flagSets.flatMap((flags) => ORDERS.map((ways) => [ways, flags])))(
      "give one copy, in the order %j, with the flags %j",
      async (ways, flags) => {
        expect(await host.exec(folder, ...flags, "programs/both-ways.cjs", ...ways, ...ENTRIES)).toBe(
          "one copy\n",
        );
      },
    );
  });
}

const MIXED = `import { HopzipError } from "hopzip";
  const required = require("hopzip");
  export default () => [required.HopzipError === HopzipError, required.compress(new Uint8Array(1))[0]];`;

describeWith([tool("esbuild")], "import and require in a bundle", () => {
  it.each([
    { platform: "browser" },
    { platform: "node" },
    // Any condition of one's own turns esbuild's `module` off.
    { platform: "node", conditions: ["custom"] },
  ])("give one copy, with %j", async (options) => {
    const { outputFiles } = await esbuild(folder, MIXED, { format: "esm", ...options });
    const bundle = await import(
      `data:text/javascript;base64,${Buffer.from(outputFiles[0].text).toString("base64")}`
    );
    expect(bundle.default()).toEqual([true, 0x1f]);
  });
});

describeWith([tool("esbuild")], "hopzip/compression", () => {
  const MIDDLEWARE = `const compression = require("hopzip/compression");
    console.log(typeof compression(), typeof compression.filter);`;

  it("is the function itself in a bundle too", async () => {
    await esbuild(folder, MIDDLEWARE, { platform: "node", write: true, outfile: "middleware.cjs" });
    expect(await run(process.execPath, ["middleware.cjs"], { cwd: folder })).toBe("function function\n");
  });
});

describeWith(workerd.needs, "import and require in workerd", () => {
  it("give one copy", async () => {
    writeFileSync(join(folder, "mixed.js"), MIXED);
    expect(await workerd.run(folder, "mixed.js", {})).toEqual([true, 0x1f]);
  });
});
