// Compiles assembly/ to wasm/, and writes the loaders that the "#core" import of package.json chooses from.
// `node scripts/build-core.js brotli`, or `core`, compiles only that module. Flags such as --debug go to the compiler.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { deflateRawSync } from "node:zlib";
import asc from "assemblyscript/asc";
import { assembleWithHints } from "./branch-hints.js";
import { brotliDictionary } from "./brotli-dictionary.js";

const ENTRIES = { core: "assembly/index.ts", brotli: "assembly/brotli/index.ts" };

function customSection(name, content) {
  const body = Buffer.concat([Buffer.of(name.length), Buffer.from(name), content]);
  const { length } = body;
  return Buffer.concat([Buffer.of(0, length | 0x80, (length >> 7) | 0x80, length >> 14), body]);
}

const flags = process.argv.slice(2);
const only = Object.hasOwn(ENTRIES, flags[0]) && flags.shift();
mkdirSync("wasm", { recursive: true });
for (const name of only ? [only] : Object.keys(ENTRIES)) {
  let text;
  const { error } = await asc.main(
    [ENTRIES[name], "--textFile", `${name}.wat`, "--transform", "./assembly/inline-transform.js", ...flags],
    {
      stderr: process.stderr,
      writeFile: (_, contents) => {
        text = contents;
      },
    },
  );
  if (error) throw error;
  const sections = name === "brotli" ? [customSection("words", brotliDictionary())] : [];
  writeFileSync(
    `wasm/${name}.wasm`,
    Buffer.concat([assembleWithHints(text, flags.includes("--debug")), ...sections]),
  );
}

// A core inside a JavaScript module loads with no file system, fetch or bundler set-up. Both are in one file, since
// finding a file costs Node more than skipping a string does. A bundler drops the function that nothing calls.
writeFileSync(
  "wasm/inline.js",
  `function decode(base64) {
  // Native code where there is some: the loop would run in a cold interpreter.
  const decoded = Uint8Array.fromBase64?.(base64) ?? globalThis.Buffer?.from(base64, "base64");
  if (decoded) return decoded;
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

export function coreModule() {
  return new WebAssembly.Module(decode("${readFileSync("wasm/core.wasm").toString("base64")}"));
}

export function brotliModule(inflate) {
  return new WebAssembly.Module(inflate(decode("${deflateRawSync(readFileSync("wasm/brotli.wasm"), { level: 9 }).toString("base64")}")));
}
`,
);

// Workers and Vercel refuse to compile bytes. Their bundlers turn these imports into compiled modules.
for (const [condition, query] of Object.entries({ workerd: "", "edge-light": "?module" })) {
  writeFileSync(
    `wasm/${condition}.js`,
    `import brotli from "./brotli.wasm${query}";
import core from "./core.wasm${query}";

export const coreModule = () => core;
export const brotliModule = () => brotli;
`,
  );
}
