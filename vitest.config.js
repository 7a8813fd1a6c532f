import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const { exports } = JSON.parse(readFileSync(new URL("package.json", import.meta.url), "utf8"));
const SOURCE = fileURLToPath(new URL("src/", import.meta.url));

// Tests get the source, however they name it, so that none runs against a stale build or a second core. The
// fuzzers name the build because `npm run fuzz` runs them without Vitest.
const alias = [
  ...Object.entries(exports)
    .filter(([, conditions]) => conditions.default)
    .map(([path, conditions]) => ({
      find: new RegExp(`^${path.replace(".", "hopzip")}$`),
      replacement: conditions.default.replace("./dist/src/", SOURCE).replace(/\.js$/, ".ts"),
    })),
  { find: /^.*\/dist\/src\/(.*)\.js$/, replacement: `${SOURCE}$1.ts` },
];

const SLOW = "test/**/*.slow.test.js";
// Those need large installs: see `npm run runtimes:test`.
const RUNTIMES = "test/runtimes/**";

const project = (name, include, exclude) => ({
  resolve: { alias },
  oxc: { include: /\.c?ts$/ },
  test: {
    name,
    include,
    exclude,
    setupFiles: ["test/support/seed.js"],
    // Generous, because no test measures time: a time-out only ends a hang.
    testTimeout: 60_000,
    hookTimeout: 60_000,
    execArgv: ["--expose-gc"],
  },
});

export default defineConfig({
  test: {
    projects: [
      project("quick", ["test/**/*.test.{js,ts}"], [SLOW, RUNTIMES]),
      project("slow", [SLOW], [RUNTIMES]),
    ],
    // Many tests wait on sockets, timers and other processes. Vitest's default leaves two cores one worker.
    maxWorkers: Math.min(availableParallelism() + 2, 8),
    coverage: { include: ["src/**/*.ts"], reporter: ["text-summary", "html"] },
  },
});
