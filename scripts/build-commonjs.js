// Builds dist/cjs, for loaders that cannot require an ES module: Jest, and Node before 20.19 and 22.12.
//
// A program must get one copy of hopzip however it loads it, or it would have two cores and two budgets. So the
// conditions in package.json send `import` and `require` to the same place:
//   module-sync, module   Node that can require an ES module, and bundlers: dist/src, both ways
//   workerd               wrangler, which does not set `module`, and needs the core as a .wasm file: dist/src
//   require               any other `require`: dist/cjs
//   development           Vitest, which runs on today's Node but does not set `module-sync`: dist/src
//   node                  `import` on an older Node: a wrapper around dist/cjs
//   default               everything else: dist/src
import { cpSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, isAbsolute, join } from "node:path";
import { build } from "rolldown";

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
const entries = Object.values(exports).filter((conditions) => conditions.require);
const nameOf = (conditions) => conditions.default.slice("./dist/src/".length, -".js".length);

rmSync("dist/cjs", { recursive: true, force: true });
const { output } = await build({
  input: Object.fromEntries(entries.map((conditions) => [nameOf(conditions), conditions.default])),
  external: (id) => !/^[.#]/.test(id) && !isAbsolute(id),
  platform: "node",
  output: {
    dir: "dist/cjs",
    format: "cjs",
    exports: "named",
    strict: true,
    chunkFileNames: "chunks/[name].js",
  },
});
writeFileSync("dist/cjs/package.json", '{ "type": "commonjs", "sideEffects": false }\n');

for (const { name, exports: names } of output.filter((chunk) => chunk.isEntry)) {
  const entry = `./${basename(name)}.js`;
  const named = names.filter((each) => each !== "default").join(", ");
  let wrapper = `import entry from "${entry}";\n\nexport const { ${named} } = entry;\n`;
  let types = `export * from "${entry}";\n`;
  if (names.includes("default")) {
    // As with the package that such an entry replaces, `require` gives the default export itself. An import of
    // package.json, such as "#compression", leads it to the same build as the other entries.
    writeFileSync(`dist/${name}.cjs`, `module.exports = require("#${name}").default;\n`);
    writeFileSync(`dist/${name}.d.cts`, `import main from "./cjs/${name}.js";\nexport = main;\n`);
    wrapper += "export default entry.default;\n";
    types += `import main = require("../${name}.cjs");\nexport default main;\n`;
  }
  writeFileSync(`dist/cjs/${name}.mjs`, wrapper);
  writeFileSync(`dist/cjs/${name}.d.mts`, types);
}

// TypeScript takes a declaration's module format from the nearest package.json, so the same files serve.
cpSync("dist/src", "dist/cjs", {
  recursive: true,
  filter: (path) =>
    statSync(path).isDirectory() ? path !== join("dist", "src", "cli") : /\.d\.c?ts$/.test(path),
});
