import { setImmediate } from "node:timers/promises";
import { expect, it } from "vitest";
import { DecodingPump } from "../../src/body/decoding-pump.js";

const KIB = 1024;

/** A pump whose decoder makes a piece of N KiB from each byte N, and finds 255 damaged. `log` has what the sink got. */
function rig() {
  const log = [];
  const sink = {
    hasRoom: true,
    write(piece) {
      log.push(piece.length / KIB);
      return sink.hasRoom;
    },
    end: () => log.push("end"),
    drain: () => log.push("drain"),
    fail: (error) => log.push(`fail ${error.code ?? error.message}`),
  };
  const decoder = {
    piecesMade: 0,
    *write(input) {
      for (const size of input) {
        if (size === 255) throw new Error("damaged");
        decoder.piecesMade++;
        yield new Uint8Array(size * KIB);
      }
    },
    finish: () => [],
    dispose: () => log.push("dispose"),
  };
  return { pump: new DecodingPump(decoder, sink), sink, decoder, log };
}

it("decodes a short body within the calls that bring it", () => {
  const { pump, log } = rig();
  expect(pump.write(Uint8Array.of(1, 0, 2))).toBe(true);
  pump.end();
  expect([log, pump.isClosed]).toEqual([[1, 2, "dispose", "end"], true]);
});

it("makes no piece while the sink is full, and then tells the source", () => {
  const { pump, sink, decoder, log } = rig();
  sink.hasRoom = false;
  expect(pump.write(Uint8Array.of(1, 2, 3))).toBe(false);
  expect(decoder.piecesMade).toBe(1);
  sink.hasRoom = true;
  pump.resume();
  expect(log).toEqual([1, 2, 3, "drain"]);
});

it("holds the end back too while it is paused", () => {
  const { pump, log } = rig();
  pump.pause();
  pump.write(Uint8Array.of(1));
  pump.end();
  expect(log).toEqual([]);
  pump.resume();
  expect(log).toEqual([1, "dispose", "end"]);
});

it("goes on if the sink resumes from within its write", () => {
  const { pump, sink, decoder } = rig();
  sink.write = () => Boolean(pump.resume());
  expect([pump.write(Uint8Array.of(1, 2)), decoder.piecesMade]).toEqual([true, 2]);
});

it.each([
  ["large pieces", 64],
  ["the empty pieces of an outer layer", 0],
])("gives the event loop turns between %s", async (_, size) => {
  const { pump, decoder, log } = rig();
  expect(pump.write(new Uint8Array(20).fill(size))).toBe(false);
  const counts = [decoder.piecesMade];
  while (!log.includes("drain")) counts.push(await setImmediate().then(() => decoder.piecesMade));
  expect(counts).toEqual([8, 16, 20]);
});

it("fails after the last sound piece, and never ends", () => {
  const { pump, log } = rig();
  expect(pump.write(Uint8Array.of(1, 255, 2))).toBe(false);
  pump.end();
  expect(log).toEqual([1, "dispose", "fail damaged"]);
});

it("fails if queued input loses its buffer", () => {
  const { pump, log } = rig();
  const input = Uint8Array.of(1);
  pump.pause();
  pump.write(input);
  structuredClone(input.buffer, { transfer: [input.buffer] });
  pump.resume();
  expect(log).toEqual(["dispose", "fail INPUT_LOST"]);
});

it("gives the sink nothing more once it is closed, even from within the sink", async () => {
  const { pump, sink, decoder, log } = rig();
  sink.write = () => !pump.close();
  expect(pump.write(Uint8Array.of(1, 2))).toBe(false);
  pump.end();
  await setImmediate();
  expect([log, decoder.piecesMade]).toEqual([["dispose"], 1]);
});
