// What a user's bundle carries.
import { runInNewContext } from "node:vm";
import { expect, inject, it } from "vitest";
import { describeWith } from "../support/needs.js";
import { viteBuild } from "./hosts/chromium.js";
import { tool } from "./hosts/processes.js";
import { esbuild } from "./hosts/vercel.js";

const { folder } = inject("project");
const using = (name, entry = "hopzip") => `import { ${name} } from "${entry}"; globalThis.used = ${name};`;

/** The files that esbuild reads, and those that leave something in the bundle. */
async function filesOf(contents, options) {
  const { metafile } = await esbuild(folder, contents, { metafile: true, ...options });
  const [{ inputs }] = Object.values(metafile.outputs);
  const kept = Object.keys(inputs).filter((file) => inputs[file].bytesInOutput > 0);
  return { read: Object.keys(metafile.inputs).filter((file) => file !== "<stdin>"), kept: kept.join("\n") };
}

describeWith([tool("esbuild"), tool("vite")], "a bundle", () => {
  it("that only decompresses has no HTTP/2 code, with esbuild", async () => {
    expect((await filesOf(using("Hop"))).kept).toContain("/h2/");
    for (const name of ["decompress", "DecompressionStream"]) {
      expect((await filesOf(using(name))).kept).not.toMatch(/\/(h2|h1|coding|fetch)\//);
    }
    expect((await filesOf(using("withCompression", "hopzip/fetch"))).kept).not.toContain("/h2/");
  });

  it("that only decompresses has no HTTP/2 code, with Vite", async () => {
    expect(await viteBuild(folder, using("Hop"))).toContain("writeFromPeer");
    expect(await viteBuild(folder, using("decompress"))).not.toMatch(/writeFromPeer|SETTINGS|codings/);
  });

  it("of hopzip and hopzip/fetch reads no other package", async () => {
    const { read } = await filesOf('export * from "hopzip"; export * from "hopzip/fetch";', {
      format: "esm",
    });
    expect(read).toContain("node_modules/hopzip/dist/src/fetch/index.js");
    expect(read.filter((file) => !file.startsWith("node_modules/hopzip/"))).toEqual([]);
  });

  const brotliProgram = `import { compress, decompress } from "hopzip";
    const options = { format: "brotli" };
    globalThis.result = new TextDecoder().decode(decompress(compress(new TextEncoder().encode("hop"), options), options));`;

  async function resultOf(contents, options) {
    const { outputFiles } = await esbuild(folder, contents, options);
    return runInNewContext(`${outputFiles[0].text}; result`, { TextEncoder, TextDecoder, atob });
  }

  it("for a browser has nothing of brotli but the name of its entry", async () => {
    const bundle = async (contents) => (await esbuild(folder, contents)).outputFiles[0].text;
    const traces = /brotliDecode|brotliEncode|meta-block|BROTLI_(DECODER|WORDS)|customSections/;
    for (const build of [bundle, (contents) => viteBuild(folder, contents)]) {
      for (const program of [using("compress"), using("withCompression", "hopzip/fetch")]) {
        const [without, withIt] = [await build(program), await build(`import "hopzip/brotli"; ${program}`)];
        expect([traces.exec(without)?.[0], traces.test(withIt)]).toEqual([undefined, true]);
        expect(withIt.length - without.length).toBeGreaterThan(80_000);
      }
    }
  });

  it("runs brotli for Node as it is, and for a browser with the import that the error names", async () => {
    expect(await resultOf(brotliProgram, { platform: "node" })).toBe("hop");
    expect(await resultOf(`import "hopzip/brotli"; ${brotliProgram}`)).toBe("hop");
    await expect(resultOf(brotliProgram)).rejects.toMatchObject({
      code: "UNSUPPORTED_RUNTIME",
      message: expect.stringContaining('"hopzip/brotli"'),
    });
  });

  it.each(["workerd", "edge-light"])("for %s does not also carry the inlined core", async (condition) => {
    const { kept } = await filesOf(using("compress"), {
      conditions: [condition],
      external: ["*.wasm", "*?module"],
    });
    expect(kept).toContain(`wasm/${condition}.js`);
    expect(kept).not.toContain("wasm/inline.js");
  });
});
