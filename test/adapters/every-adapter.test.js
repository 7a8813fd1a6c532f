// One table of behaviours, which every adapter must show. node:zlib makes and checks the compressed bytes.
import { createHash } from "node:crypto";
import { buffer } from "node:stream/consumers";
import zlib from "node:zlib";
import { Compressor, codecMemory, Decompressor } from "hopzip";
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { closed, plateau, text } from "../support/servers.js";
import { COMPRESSING_HTTP, COMPRESSING_STREAMS, DECOMPRESSING } from "./adapters.js";

const MIB = 1 << 20;
const BODY = text(600_000);
const EVENTS = [0, 1, 2].map((n) => Buffer.from(`data: ${"event ".repeat(60)}${n}\n\n`));
/** It shrinks by only a quarter, so it soon fills the buffers of a socket. */
const DENSE = Buffer.from(createHash("shake256", { outputLength: 96 * 1024 }).digest("base64"));
const BOMB = zlib.gzipSync(Buffer.alloc(48 * MIB));
const SYNC_FLUSH = Buffer.from([0, 0, 255, 255]);

const until = (condition) => vi.waitUntil(condition, { timeout: 30_000, interval: 5 });
const gunzipSoFar = (bytes) => zlib.gunzipSync(bytes, { finishFlush: zlib.constants.Z_SYNC_FLUSH });

let memoryBefore;
beforeEach(() => {
  memoryBefore = codecMemory().used;
});
afterEach(() => vi.restoreAllMocks());
const holdsMemory = () => codecMemory().used > memoryBefore;
const memoryReturns = () => until(() => !holdsMemory());

/** Returns a function that gives all that has arrived so far. */
function collect(output) {
  const chunks = [];
  output.then((stream) => stream.on("data", (chunk) => chunks.push(chunk)));
  return () => Buffer.concat(chunks);
}

/** Adds up bytes of the codec's work, in all and for each turn of the event loop. */
class WorkMeter {
  total = 0;
  mostInOneTurn = 0;
  #inThisTurn = 0;

  constructor() {
    let immediate;
    const onTurn = () => {
      this.#inThisTurn = 0;
      immediate = setImmediate(onTurn);
    };
    onTurn();
    onTestFinished(() => clearImmediate(immediate));
  }

  add(length) {
    this.total += length;
    this.#inThisTurn += length;
    this.mostInOneTurn = Math.max(this.mostInOneTurn, this.#inThisTurn);
  }
}

function meterCompression() {
  const meter = new WorkMeter();
  for (const name of ["write", "flush", "finish"]) {
    const method = Compressor.prototype[name];
    vi.spyOn(Compressor.prototype, name).mockImplementation(function (bytes) {
      meter.add(bytes?.length ?? 0);
      return method.call(this, bytes);
    });
  }
  return meter;
}

function meterDecompression() {
  const meter = new WorkMeter();
  const { write } = Decompressor.prototype;
  vi.spyOn(Decompressor.prototype, "write").mockImplementation(function* (bytes) {
    for (const piece of write.call(this, bytes)) {
      meter.add(piece.length);
      yield piece;
    }
  });
  return meter;
}

describe.each(Object.entries({ ...COMPRESSING_STREAMS, ...COMPRESSING_HTTP }))(
  "compressing with %s",
  (name, openWith) => {
    const open = (options) => openWith({ level: 1, ...options });

    it("gives the body whole, and returns its memory", async () => {
      const { source, output } = await open();
      for (const [from, to] of [
        [0, 3000],
        [3000, 3000],
        [3000, 3001],
        [3001, 400_000],
      ])
        source.write(BODY.subarray(from, to));
      source.end(BODY.subarray(400_000));
      const compressed = await buffer(await output);
      expect([zlib.gunzipSync(compressed).equals(BODY), compressed.length < BODY.length / 2]).toEqual([
        true,
        true,
      ]);
      await memoryReturns();
    });

    it("gives the event loop turns during one large write", async () => {
      const { source, output } = await open();
      const meter = meterCompression();
      source.write(Buffer.alloc(4 * MIB, BODY));
      source.end();
      await buffer(await output);
      expect(meter.total).toBe(4 * MIB);
      expect(meter.mostInOneTurn).toBeLessThanOrEqual(MIB / 2);
    });

    it("delivers each event before the next is written", async () => {
      const { source, output } = await open();
      const received = collect(output);
      for (const [index, event] of EVENTS.entries()) {
        source.write(event);
        await until(() => gunzipSoFar(received()).equals(Buffer.concat(EVENTS.slice(0, index + 1))));
      }
      source.end();
      await memoryReturns();
      expect(received().length).toBeLessThan(EVENTS[0].length);
    });

    it("holds its source back while nothing reads", async () => {
      const { source, output } = await open();
      let written = 0;
      const fill = () => {
        while (written < 64 * MIB) {
          written += DENSE.length;
          if (!source.write(DENSE)) return;
        }
      };
      source.on("drain", fill);
      fill();
      const stream = await output;
      const stalledAt = await plateau(() => written);
      expect(stalledAt).toBeLessThan(32 * MIB);
      stream.resume();
      await until(() => written > stalledAt);
      stream.destroy(new Error("enough"));
      await memoryReturns();
    });

    it("closes its source and returns its memory when the reader leaves", async () => {
      const { source, output } = await open();
      const isClosed = closed(source);
      source.write(BODY);
      const received = collect(output);
      await until(() => received().length > 0);
      expect(holdsMemory()).toBe(true);
      (await output).destroy(new Error("enough"));
      await isClosed;
      await memoryReturns();
    });

    it("leaves a body unfinished if its source fails", async () => {
      const { source, output } = await open();
      source.write(BODY);
      const received = collect(output);
      await until(() => received().length > 0);
      const isClosed = closed(await output);
      source.destroy(new Error("lost the database"));
      await isClosed;
      expect(() => zlib.gunzipSync(received())).toThrow("unexpected end of file");
      await memoryReturns();
    });

    if (name in COMPRESSING_STREAMS) return;

    it("gives writes that come together one flush", async () => {
      const { source, output } = await open();
      const received = collect(output);
      const rows = Array.from({ length: 200 }, (_, n) => Buffer.from(`row ${n} of the ledger\n`));
      for (const row of rows) source.write(row);
      await until(() => gunzipSoFar(received()).equals(Buffer.concat(rows)));
      const flushes = received().toString("latin1").split(SYNC_FLUSH.toString("latin1")).length - 1;
      expect(flushes).toBeLessThanOrEqual(2);
      source.end();
      await memoryReturns();
    });

    it("returns its memory while its source is idle, and then goes on", async () => {
      const { source, output } = await open({ idleTimeout: 20 });
      const whole = output.then(buffer);
      const meter = meterCompression();
      source.write(BODY);
      // What stays is the state of the checksum.
      await until(() => meter.total === BODY.length && codecMemory().used < memoryBefore + 8192);
      source.end(BODY);
      expect(zlib.gunzipSync(await whole).equals(Buffer.concat([BODY, BODY]))).toBe(true);
    });
  },
);

describe.each(Object.entries(DECOMPRESSING))("decompressing with %s", (_, open) => {
  const compressed = zlib.gzipSync(BODY);

  it("gives the body whole, and returns its memory", async () => {
    const { source, output } = await open(BODY.length);
    for (const [from, to] of [
      [0, 1],
      [1, 11],
      [11, -3],
    ])
      source.write(compressed.subarray(from, to));
    source.end(compressed.subarray(-3));
    expect((await buffer(await output)).equals(BODY)).toBe(true);
    await memoryReturns();
  });

  it("gives the event loop turns while one chunk decodes to much", async () => {
    const meter = meterDecompression();
    const { source, output } = await open();
    source.end(BOMB);
    await closed((await output).resume());
    expect(meter.total).toBe(48 * MIB);
    expect(meter.mostInOneTurn).toBeLessThanOrEqual(2 * MIB);
  });

  it("delivers each event before the next is written", async () => {
    const { source, output } = await open();
    const received = collect(output);
    const gzip = zlib.createGzip({ flush: zlib.constants.Z_SYNC_FLUSH });
    gzip.pipe(source);
    for (const [index, event] of EVENTS.entries()) {
      gzip.write(event);
      await until(() => received().equals(Buffer.concat(EVENTS.slice(0, index + 1))));
    }
    gzip.end();
    await closed(await output);
    expect((await output).readableEnded).toBe(true);
  });

  it("decodes no faster than it is read, and returns its memory when the reader leaves", async () => {
    const meter = meterDecompression();
    const { source, output } = await open();
    source.write(BOMB);
    const stream = await output;
    stream.read(0);
    expect(await plateau(() => meter.total)).toBeLessThan(MIB);
    expect(holdsMemory()).toBe(true);
    stream.destroy();
    await memoryReturns();
  });

  it("fails, and returns its memory, if its source fails", async () => {
    const { source, output } = await open();
    source.write(compressed.subarray(0, 5000));
    const received = collect(output);
    await until(() => received().length > 0);
    const isClosed = closed(await output);
    source.destroy(new Error("lost the connection"));
    await isClosed;
    expect((await output).errored).toBeInstanceOf(Error);
    await memoryReturns();
  });

  it.each([
    ["OUTPUT_LIMIT", compressed, BODY.length - 1],
    ["OUTPUT_LIMIT", BOMB, 1000],
    ["TRUNCATED", compressed.subarray(0, -1)],
    ["TRUNCATED", compressed.subarray(0, 5000)],
    ["CHECKSUM_MISMATCH", Buffer.from(compressed).fill(0, compressed.length - 8, compressed.length - 4)],
    ["WRONG_FORMAT", BODY.subarray(0, 5000)],
  ])("fails with %s, never a clean end, and returns its memory (%#)", async (code, bytes, limit) => {
    const { source, output } = await open(limit);
    source.end(bytes);
    await expect(output.then(buffer)).rejects.toMatchObject({ code });
    await memoryReturns();
  });
});
