import { createHash } from "node:crypto";
import { join } from "node:path";
import zlib from "node:zlib";
import { afterAll, expect, it } from "vitest";
import { messagesOf } from "../../bench/lines.js";
import { cleanUp, folderWith, hopzip } from "./support.js";

afterAll(cleanUp);

it("hopzip bench requests counts each setup's bytes, and lets no history see a line twice", async () => {
  // Only the common half of each line can be saved by sharing.
  const noise = (seed) => createHash("shake256", { outputLength: 750 }).update(seed).digest("base64");
  const lines = Array.from({ length: 40 }, (_, index) => noise("common") + noise(String(index)));
  const file = join(folderWith({ lines: `${lines.join("\r\n")}\r\n\r\n` }), "lines");
  const { stdout } = await hopzip("bench", "requests", file, "--effort", "0.02", "--json");
  const [{ messages, setups }] = JSON.parse(stdout).requests;
  const bytes = Object.fromEntries(setups.map(({ name, bytesPerMessage }) => [name, bytesPerMessage]));
  expect([messages, bytes.plain]).toEqual([40, lines.join("").length / 40]);
  for (const name of ["gzip for each", "zstd for each"])
    expect(bytes[name] / bytes.plain).toBeCloseTo(0.78, 1);
  expect(bytes.shared).toBeLessThan(0.6 * bytes["zstd for each"]);
  expect(bytes.shared).toBeGreaterThan(750);
});

it.each([
  ["UTF-8 with a mark and CR LF", Buffer.from("\ufeffone\r\n \r\ntwé\r\n")],
  ["UTF-16", Buffer.from("\ufeffone\r\ntwé", "utf16le")],
  ["big-endian UTF-16 with CR", Buffer.from("\ufeffone\rtwé", "utf16le").swap16()],
])("reads the same messages from %s", (_, bytes) => {
  expect(messagesOf({ name: "file", bytes }, 9).map(String)).toEqual(["one", "twé"]);
});

it.each([
  [zlib.gzipSync("one"), /^file has NUL bytes/],
  [Buffer.from("\n \n"), /^file has only blank lines/],
])("says why a file has no messages: %#", (bytes, message) => {
  expect(() => messagesOf({ name: "file", bytes }, 9)).toThrow(message);
});
