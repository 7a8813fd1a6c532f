// A host's `run(folder, main, input)` calls the default export of the module `main` in its runtime, in the
// project at `folder`. Input and result cross as JSON.
export { chromium, withPage } from "./chromium.js";
export { bun, deno, nodes, oldestNode } from "./scripts.js";
export { edgeRuntime, next } from "./vercel.js";
export { oldWorkerd, workerd } from "./workerd.js";
