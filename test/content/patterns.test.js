import { createHash } from "node:crypto";
import { expect, it } from "vitest";
import { patternOf } from "../../src/content/dictionaries/patterns.js";

it.each([
  ["Vite", "/assets/index-D8b4DHJx.js", "/assets/index-*.js"],
  ["Vite, with a dash", "/assets/user-page-B-x_9aQz.css", "/assets/user-page-*.css"],
  ["Vite, with letters only", "/assets/vendor-BXkQzLmP.js", "/assets/vendor-*.js"],
  ["Vite 3", "/assets/index.4f3a2b1c.js", "/assets/index.*.js"],
  ["webpack", "/main.8e0d62a10e4d1f0c7b3a.js", "/main.*.js"],
  ["webpack, a numbered chunk", "/static/js/787.28cb0dcd.chunk.js", "/static/js/787.*.chunk.js"],
  ["webpack, digits only", "/app.48151623.bundle.min.js", "/app.*.bundle.min.js"],
  ["Next.js", "/_next/static/chunks/pages/_app-72b849fbd24ac258.js", "/_next/static/chunks/pages/_app-*.js"],
  [
    "Next.js, named by a hash",
    "/_next/static/chunks/4bd1b696-c023c6e3521b1417.js",
    "/_next/static/chunks/4bd1b696-*.js",
  ],
  [
    "Next.js, a route group",
    "/_next/static/chunks/app/(shop)/%5Bid%5D/page-0f1e2d3c4b5a6978.js",
    "/_next/static/chunks/app/\\(shop\\)/%5Bid%5D/page-*.js",
  ],
  [
    "Next.js, a manifest",
    "/_next/static/Xy_z-9kQ1b2c3d4e5f6g7/_buildManifest.js",
    "/_next/static/*/_buildManifest.js",
  ],
  ["Angular", "/main-5INURTSO.js", "/main-*.js"],
  ["Angular on webpack", "/styles.ef46db3751d8e999.css", "/styles.*.css"],
  ["esbuild", "/out/app-QWKZPLMB.js", "/out/app-*.js"],
  ["a module", "/codec_bg-Ck3v9XbQ.wasm", "/codec_bg-*.wasm"],
])("leaves the hash open in a name by %s", (_, path, pattern) => {
  expect(patternOf(path)).toBe(pattern);
});

it.each([
  "/app.js",
  "/jquery-3.7.0.min.js",
  "/my-calendar.js",
  "/react-dom.production.min.js",
  "/user-Settings.js",
  "/theme-DarkMode.css",
  "/theme-darkMode.css",
  "/jquery-ui-theme.css",
  "/app-main-app.js",
  "/bootstrap.polyfill.js",
  "/report-20240101.js",
  "/page-facade.js",
  "/lib-es2015.js",
  "/4f3a2b1c/app.js",
])("matches %s with itself", (path) => {
  expect(patternOf(path)).toBe(path);
});

it.each([
  "/chunk-5INURTSO.js",
  "/_next/static/css/ef46db3751d8e999.css",
  "//app.js",
  "/a/../app.js",
  '/a"b.js',
  "/é.js",
  "/a/",
  "*",
])("has no pattern for %s", (path) => expect(patternOf(path)).toBeUndefined());

it("keeps a name's own pattern characters literal", () => {
  expect(patternOf("/c++/a*b:c-D8b4DHJx.js")).toBe("/c\\+\\+/a\\*b{\\:}c-*.js");
});

it("takes fewer than one random hash in a hundred for a word", () => {
  const hashes = Array.from({ length: 10_000 }, (_, i) =>
    createHash("sha256").update(`${i}`).digest("base64url").slice(0, 8),
  );
  expect(hashes.filter((hash) => patternOf(`/index-${hash}.js`) !== "/index-*.js").length).toBeLessThan(100);
});
