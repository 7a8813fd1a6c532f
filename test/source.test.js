import { expect, it } from "vitest";

it("gives tests the source, however they name it", async () => {
  const { Compressor } = await import("../src/codec/compressor.ts");
  expect((await import("hopzip")).Compressor).toBe(Compressor);
  expect((await import("../dist/src/index.js")).Compressor).toBe(Compressor);
  expect((await import("hopzip/node")).attach).toBe((await import("../src/node.ts")).attach);
});
