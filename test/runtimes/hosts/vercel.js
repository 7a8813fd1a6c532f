// Vercel's edge runtime, on its own and as Next.js builds for it.
import { mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { askOnce, run, start, tool, versionOf } from "./processes.js";

/** As on Vercel, `x.wasm?module` becomes a global that holds the compiled module. */
function wasmModules(globals) {
  const setup = (build) =>
    build.onLoad({ filter: /\.wasm$/ }, ({ path, suffix }) => {
      if (suffix !== "?module") throw new Error("Vercel imports WebAssembly only with ?module");
      const name = `${basename(path, ".wasm")}Wasm`;
      globals[name] = new WebAssembly.Module(readFileSync(path));
      return { contents: `export default ${name};` };
    });
  return { name: "wasm-modules", setup };
}

/** Bundles a module's text as if it were a file in `folder`. */
export async function esbuild(folder, contents, options) {
  const { build } = await import("esbuild");
  return build({
    stdin: { contents, resolveDir: folder },
    absWorkingDir: folder,
    bundle: true,
    write: false,
    ...options,
  });
}

export const edgeRuntime = {
  name: "edge-runtime",
  needs: [tool("edge-runtime"), tool("esbuild")],
  version: () => versionOf("edge-runtime"),
  async run(folder, main, input) {
    const { EdgeRuntime } = await import("edge-runtime");
    const globals = {};
    const contents = `import main from "./${main}";
      addEventListener("fetch", (event) => event.respondWith(event.request.json().then(main).then(Response.json)));`;
    const { outputFiles } = await esbuild(folder, contents, {
      conditions: ["edge-light"],
      plugins: [wasmModules(globals)],
    });
    const runtime = new EdgeRuntime({
      // The package allows compiling from bytes, but the platform does not.
      codeGeneration: { strings: false, wasm: false },
      extend: (context) => Object.assign(context, globals),
      initialCode: outputFiles[0].text,
    });
    const response = await runtime.dispatchFetch("http://localhost/", {
      method: "POST",
      body: JSON.stringify(input),
    });
    return response.json();
  },
};

export const next = {
  name: "Next.js edge route",
  needs: [tool("next"), tool("node24/bin/node")],
  async run(folder, main, input) {
    const site = mkdtempSync(join(folder, "next-"));
    mkdirSync(join(site, "app"));
    const route = `import main from "../../${main}";
      export const runtime = "edge";
      export const POST = async (request) => Response.json(await main(await request.json()));`;
    writeFileSync(join(site, "app/route.js"), route);
    // Next itself is linked from here, and Turbopack follows links only under its root.
    mkdirSync(join(site, "node_modules"));
    for (const name of ["next", "react", "react-dom"])
      symlinkSync(tool(name), join(site, "node_modules", name));
    writeFileSync(join(site, "next.config.mjs"), 'export default { turbopack: { root: "/" } };');

    const [node, cli] = [tool("node24/bin/node"), tool("next/dist/bin/next")];
    await run(node, [cli, "build"], { cwd: site });
    const address = ["--hostname", "127.0.0.1", "--port", "0"];
    return askOnce(await start(node, [cli, "start", ...address], /127\.0\.0\.1:(\d+)/, { cwd: site }), input);
  },
};
