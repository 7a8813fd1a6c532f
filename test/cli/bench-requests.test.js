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

const ORDERS = [{ id: 1, note: 'a "], {" twé', items: [[], {}] }, { id: 2 }, "text", 4];
const indented = (value) => JSON.stringify(value, null, 2);

it.each([
  ["an indented array", indented(ORDERS)],
  ["an array on one line", `${JSON.stringify(ORDERS)}\n`],
  ["an array with an element a line", `[${ORDERS.map((order) => JSON.stringify(order)).join(",\n")}]`],
  ["an array from PowerShell", Buffer.from(`\ufeff${indented(ORDERS).replaceAll("\n", "\r\n")}`, "utf16le")],
  ["an array under a comment", `// exported today\n${indented(ORDERS)}`],
  ["an array copied from Markdown", `\`\`\`json\n${indented(ORDERS)}\n\`\`\`\n`],
  ["indented values in a row", ORDERS.map(indented).join("\n")],
])("takes the messages of %s", (_, text) => {
  const read = (limit) => messagesOf({ name: "file", bytes: Buffer.from(text) }, limit).map(String);
  expect(read(9)).toEqual(ORDERS.map((order) => JSON.stringify(order)));
  expect(read(2)).toHaveLength(2);
});

it("keeps the spelling of an element's numbers", () => {
  const bytes = Buffer.from("[\n  [12345678901234567890, 1.50]\n]");
  expect(messagesOf({ name: "file", bytes }, 9).map(String)).toEqual(["[12345678901234567890,1.50]"]);
});

it.each([
  [["[1, 2]", "[3, 4]"]],
  [["[2024-05-01 10:00] up", "[2024-05-01 10:01] down"]],
  [['{"id": 1, "no', '{"id": 2}']],
])("takes %j for lines", (lines) => {
  expect(messagesOf({ name: "file", bytes: Buffer.from(lines.join("\n")) }, 9).map(String)).toEqual(lines);
});

it.each([
  [Buffer.from('[\n{"id": 1},\n{"id": 2 3}\n]'), /line 3 is not valid JSON/],
  [Buffer.from('[\n{"id": 1},\n'), /ends before its JSON array does/],
  [Buffer.from(indented({ data: ORDERS })), /holds one JSON object/],
  [Buffer.from("[]"), /holds an empty array/],
  [zlib.gzipSync("one"), /^file has NUL bytes/],
  [Buffer.from("\n \n"), /^file has only blank lines/],
])("says why a file has no messages: %#", (bytes, message) => {
  expect(() => messagesOf({ name: "file", bytes }, 9)).toThrow(message);
});
