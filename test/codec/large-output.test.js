// `decompress` sizes a large result from the last gzip trailer, which need not tell the truth about the whole.
import zlib from "node:zlib";
import { expect, it } from "vitest";
import { decompress } from "../../src/index.js";
import { codeOf, same, sample } from "./support.js";

const data = Buffer.alloc(9 << 20, sample(20_000));
const member = (length) => zlib.gzipSync(data.subarray(0, length), { level: 1 });
const whole = member(data.length);

it.each([
  ["one member", [whole]],
  ["a short last member", [whole, member(10)]],
  ["a last member that is longer than one call gives", [whole, member(5 << 20)]],
  ["zero padding", [whole, Buffer.alloc(8)]],
  ["padding that makes the trailer look small", [member((5 << 20) + 1), Buffer.alloc(1)]],
])("decodes %s into a buffer of its own", (_, parts) => {
  const input = Buffer.concat(parts);
  const output = decompress(input);
  expect(same(output, zlib.gunzipSync(input))).toBe(true);
  expect(output.buffer.byteLength).toBe(output.length);
});

it.each([0, data.length - 1, data.length + 1, 2 ** 32 - 1])("refuses a trailer that says %i", (length) => {
  const input = Buffer.from(whole);
  input.writeUInt32LE(length, input.length - 4);
  expect(codeOf(() => decompress(input, { maxOutputLength: Infinity }))).toBe("LENGTH_MISMATCH");
});
