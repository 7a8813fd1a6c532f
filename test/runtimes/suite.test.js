import { afterAll, beforeAll, expect, inject, it } from "vitest";
import { describeWith } from "../support/needs.js";
import { serveFixtures } from "./fixtures.js";
import {
  bun,
  chromium,
  deno,
  edgeRuntime,
  next,
  nodes,
  oldestNode,
  oldWorkerd,
  workerd,
} from "./hosts/index.js";
import { cases } from "./suite/index.js";
import { PAGE } from "./suite/support.js";

const fixtures = await serveFixtures({ "/page": PAGE });
afterAll(fixtures.close);

for (const host of [oldestNode, ...nodes, deno, bun, workerd, oldWorkerd, edgeRuntime, next, chromium]) {
  describeWith(host.needs, `the packed tarball in ${host.name}`, () => {
    let results;
    beforeAll(async () => {
      results = await host.run(inject("project").folder, "suite/index.js", { origin: fixtures.origin });
    });
    for (const { name } of cases) it(name, () => expect(results[name], results[name]).toBe("passed"));
  });
}
