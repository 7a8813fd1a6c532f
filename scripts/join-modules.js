// Node spends far longer finding sixty small modules than running them. So the folders behind the "hopzip" entry are
// joined into four files, without comments. Those stay apart, so that a bundler can leave one out whole.
// Their modules stay, as re-exports: every importer shares one codec.
import { readdirSync, readFileSync } from "node:fs";
import { resolve, sep } from "node:path";
import { build } from "rolldown";

const GROUPS = { codec: ["codec"], coding: ["http", "coding"], body: ["body", "web"], h2: ["h2"] };
const FOLDERS = Object.values(GROUPS).flat();

/** @type {(folder: string) => string[]} */
const modulesOf = (folder) =>
  readdirSync(`src/${folder}`, { recursive: true })
    .filter((file) => /^[\w/\\-]+\.ts$/.test(file))
    .map((file) => `${folder}/${file.slice(0, -".ts".length)}`);

await build({
  input: Object.fromEntries(
    ["index", ...FOLDERS.flatMap(modulesOf)].map((name) => [name, `dist/src/${name}.js`]),
  ),
  external: "#core",
  plugins: [
    {
      // So that the joined files' maps lead to the TypeScript, and not to the files that they replace.
      name: "tsc-source-maps",
      load: (path) =>
        path.startsWith(resolve("dist"))
          ? { code: readFileSync(path, "utf8"), map: readFileSync(`${path}.map`, "utf8") }
          : null,
    },
    {
      // package.json points "#brotli" back at the joined codec, so that Node reads no more files, but at an empty
      // stand-in for browsers, so that their bundlers drop brotli.
      name: "conditional-brotli",
      resolveId: (source, importer) =>
        source === "./brotli/index.js" && importer === resolve("dist/src/codec/formats.js")
          ? { id: "#brotli", external: true }
          : null,
    },
  ],
  preserveEntrySignatures: "strict",
  output: {
    dir: "dist/src",
    chunkFileNames: "[name]/joined.js",
    sourcemap: true,
    sourcemapExcludeSources: true,
    comments: { jsdoc: false },
    minifyInternalExports: false,
    codeSplitting: {
      groups: Object.entries(GROUPS).map(([name, folders]) => ({
        name,
        test: (path) => folders.some((folder) => path.startsWith(resolve("dist/src", folder) + sep)),
      })),
    },
  },
});
