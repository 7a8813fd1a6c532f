import { once } from "node:events";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { setImmediate } from "node:timers/promises";
import zlib from "node:zlib";
import { expect, it } from "vitest";
import { codecMemory } from "../../src/index.js";
import { createCompressStream, createDecompressStream } from "../../src/node.js";
import { chunked, same, sample } from "./support.js";

const data = sample(900_000);
const soFar = (coded) => zlib.gunzipSync(coded, { finishFlush: zlib.constants.Z_SYNC_FLUSH }).toString();

it.each([1000, 65536, data.length])("pipes to and from node:zlib in chunks of %i", async (size) => {
  const ours = Readable.from(chunked(data, size)).pipe(createCompressStream());
  expect(same(await buffer(ours.pipe(zlib.createGunzip())), data)).toBe(true);
  const theirs = Readable.from(chunked(zlib.gzipSync(data), size));
  expect(same(await buffer(theirs.pipe(createDecompressStream())), data)).toBe(true);
  expect(codecMemory().used).toBe(0);
});

it.each([100, 1000, 3000, 20_000])(
  "serves a reader that lets its buffer fill, in chunks of %i",
  async (size) => {
    for (const [stream, input, decode] of [
      [createDecompressStream(), zlib.gzipSync(data), (bytes) => bytes],
      [createCompressStream({ flushEachWrite: true }), data, zlib.gunzipSync],
    ]) {
      const pieces = [];
      for await (const piece of Readable.from(chunked(input, size)).pipe(stream))
        pieces.push(await setImmediate(piece));
      expect(same(decode(Buffer.concat(pieces)), data)).toBe(true);
    }
  },
);

it("flushes on demand, in order with the writes", async () => {
  const stream = createCompressStream();
  stream.write("first ");
  stream.write("second");
  await new Promise((resolve) => stream.flush(resolve));
  expect(soFar(stream.read())).toBe("first second");
  stream.end().resume();
  expect(await new Promise((resolve) => stream.flush(resolve))).toBeUndefined();
});

it("flushes each write when told to", async () => {
  const stream = createCompressStream({ flushEachWrite: true });
  stream.write("data: event\n\n");
  expect(soFar((await once(stream, "data"))[0])).toBe("data: event\n\n");
  stream.destroy();
});

it("decodes a bomb no faster than it is read", async () => {
  const stream = createDecompressStream();
  stream.end(zlib.gzipSync(Buffer.alloc(64 << 20)));
  let length = 0;
  for await (const piece of stream) {
    if (length < 1 << 20) for (let turn = 0; turn < 5; turn++) await setImmediate();
    expect(piece.length + stream.readableLength).toBeLessThan(512 * 1024);
    length += piece.length;
  }
  expect(length).toBe(64 << 20);
});

it("pushes back on its writer while nothing reads", async () => {
  const stream = createCompressStream({ level: 0 });
  for (const chunk of chunked(data, 100_000)) stream.write(chunk);
  for (let turn = 0; turn < 20; turn++) await setImmediate();
  expect(stream.writableLength).toBeGreaterThan(data.length / 2);
  expect(same(zlib.gunzipSync(await buffer(stream.end())), data)).toBe(true);
});

it.each([
  ["TRUNCATED", zlib.gzipSync(data).subarray(0, -1)],
  ["TRUNCATED", Buffer.alloc(0)],
  ["WRONG_FORMAT", data],
])("fails with %s, never a clean end", async (code, input) => {
  await expect(buffer(createDecompressStream().end(input))).rejects.toMatchObject({ code });
});

it("frees its memory when destroyed", () => {
  for (const stream of [createCompressStream(), createDecompressStream()]) stream.destroy();
  expect(codecMemory().used).toBe(0);
});
