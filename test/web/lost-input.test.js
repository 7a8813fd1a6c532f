// A stream codes all of its input, or fails, whatever becomes of that input's buffer meanwhile.
import { randomBytes } from "node:crypto";
import { buffer } from "node:stream/consumers";
import zlib from "node:zlib";
import { describe, expect, it } from "vitest";
import * as hopzip from "../../src/index.js";
import { createCompressStream, createDecompressStream } from "../../src/node.js";
import { dataFrames, rig } from "../h2/rig.js";
import * as w from "../h2/wire.js";

const LOST = { code: "INPUT_LOST" };
const noise = randomBytes(500_000);
const member = zlib.gzipSync(noise);
const transfer = (memory) => structuredClone(memory, { transfer: [memory] });

/** A copy of `bytes` in a view that follows its buffer's length. */
function resizable(bytes) {
  const view = new Uint8Array(new ArrayBuffer(bytes.length, { maxByteLength: bytes.length }));
  view.set(bytes);
  return view;
}

describe.each([
  ["transferred", (view) => transfer(view.buffer)],
  ["halved", (view) => view.buffer.resize(view.length >> 1)],
])("an input that is %s", (_, takeAway) => {
  // Whole gzip members can go missing without harm to those around them.
  const members = Buffer.concat([member, member]);

  describe.each([
    ["CompressionStream", () => new hopzip.CompressionStream("gzip"), noise],
    ["DecompressionStream", () => new hopzip.DecompressionStream("gzip", { multiMember: true }), members],
  ])("fails a %s", (_, open, bytes) => {
    it.each([
      ["half-way", 0],
      ["in the queue", 1],
    ])("%s", async (_, index) => {
      const inputs = [resizable(bytes), resizable(bytes)];
      const { readable, writable } = open();
      const writer = writable.getWriter();
      const written = Promise.allSettled([...inputs.map((input) => writer.write(input)), writer.close()]);
      const reader = readable.getReader();
      await reader.read();
      reader.releaseLock();
      takeAway(inputs[index]);
      await expect(buffer(readable)).rejects.toMatchObject(LOST);
      expect((await written)[index].reason).toMatchObject(LOST);
      expect(hopzip.codecMemory().used).toBe(0);
    });
  });

  describe.each([
    ["compressing", createCompressStream, noise],
    ["decompressing", createDecompressStream, members],
  ])("fails a %s Transform", (_, open, bytes) => {
    it.each([
      ["half-way", 0],
      ["in the queue", 1],
    ])("%s", async (_, index) => {
      const inputs = [resizable(bytes), resizable(bytes)];
      const stream = open();
      stream.write(inputs[0]);
      stream.end(Buffer.from(inputs[1].buffer));
      takeAway(inputs[index]);
      await expect(buffer(stream)).rejects.toMatchObject(LOST);
    });
  });

  it.each([0, 1])("fails a Decompressor that has given %i pieces of it", (count) => {
    const input = resizable(members);
    const decompressor = new hopzip.Decompressor();
    const pieces = decompressor.write(input);
    if (count > 0) pieces.next();
    takeAway(input);
    expect(() => [...decompressor.finish(member)]).toThrow(expect.objectContaining(LOST));
    expect(decompressor.complete).toBe(false);
  });

  it.each([
    ["writeFromStack", "readForPeer", 0],
    ["writeFromStack", "readForPeer", 1],
    ["writeFromPeer", "readForStack", 0],
    ["writeFromPeer", "readForStack", 1],
  ])("fails a Hop after %s and %s, %i times", (write, read, reads) => {
    const { hop, drain } = rig();
    const input = resizable(Buffer.concat(dataFrames(1, Buffer.alloc(2 << 20, "text"), 0)));
    hop[write](input);
    hop[write](w.data(1, "the end", w.END_STREAM));
    if (reads > 0) hop[read]();
    takeAway(input);
    expect(drain().peer.at(-1).type).toBe(w.GOAWAY);
    expect(hop.error).toMatchObject(LOST);
  });

  it("fails wrapStreams", async () => {
    const socket = { readable: new ReadableStream(), writable: new WritableStream() };
    const writer = hopzip.wrapStreams(socket, { role: "server" }).writable.getWriter();
    const input = resizable(Buffer.concat([w.settings(), w.settings()]));
    const written = writer.write(input);
    takeAway(input);
    await expect(written).rejects.toMatchObject(LOST);
  });
});

it("fails a Hop that loses DATA which it has read, but not yet sent", () => {
  const { hop, drain } = rig();
  const waiting = new Uint8Array(w.data(3, "some text ".repeat(100)));
  hop.writeFromStack(waiting);
  hop.writeFromStack(Buffer.concat(dataFrames(1, Buffer.alloc(1 << 20, "text"))));
  hop.readForPeer();
  transfer(waiting.buffer);
  drain();
  expect(hop.error).toMatchObject(LOST);
});

it("lets the stack transfer what wrapStreams gives it", async () => {
  const bytes = Buffer.concat([w.settings(), w.headers(1), w.headers(3)]);
  const chunks = [bytes.subarray(0, -3), bytes.subarray(-3)].map((chunk) => new Uint8Array(chunk));
  const socket = { readable: ReadableStream.from(chunks), writable: new WritableStream() };
  const got = [];
  for await (const chunk of hopzip.wrapStreams(socket, { role: "client" }).readable) {
    got.push(Buffer.from(chunk));
    transfer(chunk.buffer);
  }
  expect(Buffer.concat(got)).toEqual(bytes);
});

it.each([Uint8Array, Uint32Array, DataView])("refuses a %o that was lost before the call", (View) => {
  const view = new View(new ArrayBuffer(8));
  transfer(view.buffer);
  expect(() => hopzip.compress(view)).toThrow(expect.objectContaining(LOST));
});
