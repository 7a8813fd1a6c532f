// Each installed undici under the fetch of each Node: the pair works, or the error says what to install.
import { rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, it, onTestFinished } from "vitest";
import { describeWith } from "../support/needs.js";
import { nodes, oldestNode } from "./hosts/index.js";
import { tool } from "./hosts/processes.js";
import { ROOT } from "./project.js";

const { folder } = inject("project");
const COPIES = { 6: tool("undici6"), 7: join(ROOT, "node_modules/undici"), 8: tool("undici8") };
const TOO_NEW = { "Node 20.0": ["7", "8"], "Node 20": ["8"] };

for (const host of [oldestNode, ...nodes]) {
  describeWith([...host.needs, ...Object.values(COPIES)], `createAgent in ${host.name}`, () => {
    it.each(Object.entries(COPIES))("with undici %s", async (major, path) => {
      const link = join(folder, "node_modules/undici");
      symlinkSync(path, link);
      onTestFinished(() => rmSync(link));
      expect(await host.exec(folder, "programs/agent.js")).toMatch(
        TOO_NEW[host.name]?.includes(major)
          ? /^UNSUPPORTED_RUNTIME: undici \S+ needs Node \S+ or later, .*"npm install undici@6"/
          : /^true true\n$/,
      );
    });

    it("without undici", async () => {
      expect(await host.exec(folder, "programs/agent.js")).toMatch(
        /^UNSUPPORTED_RUNTIME: undici is not installed: run "npm install undici@\d+"/,
      );
    });
  });
}
