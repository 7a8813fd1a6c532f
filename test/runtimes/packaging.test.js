// The package as a user gets it: from the tarball, and from a git URL, which builds the last commit.
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, inject, it } from "vitest";
import { describeWith } from "../support/needs.js";
import { run, start, tool } from "./hosts/processes.js";
import { ENTRIES, emptyFolder, install, ROOT, withVersion } from "./project.js";

const { tarball, files } = inject("project");
const devTool = (name) => join(ROOT, "node_modules/.bin", name);

describe("the tarball", () => {
  it("satisfies publint", async () => {
    expect(await run(devTool("publint"), ["--strict", tarball])).toContain("All good");
  });

  it("holds only built code, its types, the core, the benchmark's C glue, the manual and its examples", () => {
    const needed =
      /^(dist\/.*\.([cm]?js|d\.[cm]?ts)|dist\/cjs\/package\.json|wasm\/[\w-]+\.(js|wasm)|bench\/native\/\w+\.[ch]|package\.json|[A-Z]+\.md|LICENSE|docs\/[\w-]+\.(md|svg)|examples\/(?!.*node_modules)[\w/-]+\.[\w.]+)$/;
    expect(files.filter((file) => !needed.test(file))).toEqual([]);
    expect(files.filter((file) => /^dist\/(bench|src\/cli|cjs\/cli)\/.*\.d\.ts$|demo/.test(file))).toEqual(
      [],
    );
    expect(files).toEqual(expect.arrayContaining(["LICENSE", "wasm/core.wasm"]));
  });
});

describeWith([tool(".bin/attw")], "the tarball's types", () => {
  it("satisfy attw, in every way of resolving them", async () => {
    expect(await run(tool(".bin/attw"), ["--no-definitely-typed", tarball])).toContain("No problems found");
  });
});

describe.each([
  ["the tarball", tarball],
  ["a git URL", `git+file://${ROOT}`],
])("installed from %s", (_, source) => {
  const cwd = emptyFolder();
  const npx = (...args) => run("npx", ["--no", "--", "hopzip", ...args], { cwd });
  const page = "<p>Hello from an installed package.</p>\n".repeat(500);

  beforeAll(async () => {
    await install(
      cwd,
      source,
      withVersion("@types/node"),
      "@types/express@5",
      withVersion("undici"),
      withVersion("@grpc/grpc-js"),
    );
    writeFileSync(join(cwd, "page.html"), page);
  });
  afterAll(() => rmSync(cwd, { recursive: true }));

  it.each([
    ["module", "await import"],
    ["commonjs", "require"],
  ])("loads every entry point from a %s", async (type, load) => {
    const counts = ENTRIES.map((entry) => `Object.keys(${load}("${entry}")).length`);
    const args = [`--input-type=${type}`, "-e", `console.log(JSON.stringify([${counts}]))`];
    const found = JSON.parse(await run(process.execPath, args, { cwd }));
    // That one is imported only for its effect.
    expect(ENTRIES.filter((_, index) => !found[index])).toEqual(["hopzip/brotli"]);
  });

  const installed = (...parts) => join(cwd, "node_modules/hopzip", ...parts);
  const filesLike = (pattern) =>
    readdirSync(installed(), { recursive: true }).filter((file) => pattern.test(file));

  it("has the manual, and every file that it links to", () => {
    const links = filesLike(/^(docs\/)?[\w-]+\.md$/).flatMap((page) =>
      [...readFileSync(installed(page), "utf8").matchAll(/\]\((?!https?:)([^)#\s]+)/g)].map(([, path]) =>
        join(dirname(page), path),
      ),
    );
    expect(links).toContain("docs/cli.md");
    expect(links.filter((path) => !existsSync(installed(path)))).toEqual([]);
  });

  it("has no source maps, since it has no source, and names none", () => {
    const namesMap = (file) => readFileSync(installed(file), "utf8").includes("sourceMappingURL");
    expect([filesLike(/^dist.*\.map$/), filesLike(/^dist.*\.[cm]?js$/).filter(namesMap)]).toEqual([[], []]);
  });

  it("serves a file, and gets it", async () => {
    const args = ["--no", "--", "hopzip", "serve", ".", "--port", "0"];
    const server = await start("npx", args, /127\.0\.0\.1:(\d+)/, { cwd });
    try {
      expect(await npx("get", `${server.origin}/page.html`)).toBe(page);
      expect(await npx("get", "--http1.1", `${server.origin}/page.html`)).toBe(page);
    } finally {
      await server.stop();
    }
  });

  it("runs every benchmark with no development dependency", async () => {
    expect(readdirSync(join(cwd, "node_modules"))).not.toContain("compression");
    for (const kind of ["codec", "messages", "http2"]) {
      expect(
        JSON.stringify(JSON.parse(await npx("bench", kind, "page.html", "--json", "--effort", "0.02"))),
      ).toContain("hopzip");
    }
  });

  it.each([
    ["nodenext", "nodenext", ["es2023"], ["node"]],
    ["nodenext", "nodenext", ["es2023", "dom"], ["node"]],
    ["bundler", "preserve", ["es2023"], ["node"]],
    ["bundler", "esnext", ["es2023", "dom"], []],
  ])("has types under %s (module %s, lib %j, types %j)", async (moduleResolution, module, lib, types) => {
    const sources = types.includes("node")
      ? ["web.ts", "node.ts", "compression.ts", "required.cts"]
      : ["web.ts"];
    const texts = sources.map((name) =>
      readFileSync(join(ROOT, "test/runtimes/programs/types", name), "utf8"),
    );
    for (const [index, name] of sources.entries()) writeFileSync(join(cwd, name), texts[index]);
    if (types.includes("node")) for (const entry of ENTRIES) expect(texts.join()).toContain(`"${entry}"`);

    const compilerOptions = {
      moduleResolution,
      module,
      lib,
      types,
      strict: true,
      noEmit: true,
      skipLibCheck: false,
    };
    writeFileSync(join(cwd, "tsconfig.json"), JSON.stringify({ compilerOptions, files: sources }));
    expect(await run(devTool("tsc"), [], { cwd })).toBe("");
  });
});
