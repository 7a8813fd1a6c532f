import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/runtimes/*.test.js"],
    globalSetup: ["test/runtimes/setup.js"],
    // Each starts bundlers and runtimes of its own.
    maxWorkers: 3,
    // Installs and builds on a slow machine. A time-out only ends a hang.
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
