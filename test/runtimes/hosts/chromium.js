// A page built by Vite with no configuration, in the Chromium on the PATH.

import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { run, tool } from "./processes.js";

const OFFLINE = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--disable-quic",
];

/** Builds a page around this module's text, and gives its one script. */
export async function viteBuild(folder, source) {
  const site = mkdtempSync(join(folder, "vite-"));
  writeFileSync(join(site, "index.html"), '<!doctype html><script type="module" src="./main.js"></script>');
  writeFileSync(join(site, "main.js"), source);
  await run(process.execPath, [tool("vite/bin/vite.js"), "build"], { cwd: site });
  const assets = readdirSync(join(site, "dist/assets"));
  if (assets.length !== 1) throw new Error(`expected one script, got ${assets}`);
  return readFileSync(join(site, "dist/assets", assets[0]), "utf8");
}

/** Lends `use` a blank page. */
export async function withPage(use) {
  const playwright = await import("playwright-core");
  const executablePath = (await run("sh", ["-c", "command -v chromium"])).trim();
  const browser = await playwright.chromium.launch({ executablePath, args: OFFLINE });
  try {
    const page = await browser.newPage();
    page.on("pageerror", (error) => console.error(error));
    return await use(page);
  } finally {
    await browser.close();
  }
}

export const chromium = {
  name: "Chromium",
  needs: ["chromium", tool("playwright-core"), tool("vite")],
  version: async () => /\d+/.exec(await run("chromium", ["--version"]))[0],
  async run(folder, main, input) {
    const script = await viteBuild(
      folder,
      `import "hopzip/brotli"; import main from "../${main}"; globalThis.main = main;`,
    );
    const server = createServer((request, response) => {
      const isScript = request.url === "/main.js";
      response.setHeader("content-type", isScript ? "text/javascript" : "text/html");
      response.end(isScript ? script : '<!doctype html><script type="module" src="/main.js"></script>');
    });
    await once(server.listen(0, "127.0.0.1").unref(), "listening");
    try {
      return await withPage(async (page) => {
        await page.goto(`http://127.0.0.1:${server.address().port}/`);
        return page.evaluate((input) => globalThis.main(input), input);
      });
    } finally {
      server.close();
    }
  },
};
