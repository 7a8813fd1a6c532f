import { setImmediate } from "node:timers/promises";
import { afterEach, expect, it, vi } from "vitest";
import { EncodingPump, SLICE_LENGTH } from "../../src/body/encoding-pump.js";

const bytes = (length) => new Uint8Array(length);
afterEach(() => vi.useRealTimers());

/** A pump whose encoder passes bytes through. `log` has what the encoder and the sink were told. */
function rig(options, encoderMembers) {
  const log = [];
  const sink = {
    hasRoom: true,
    write(_, written) {
      written?.();
      return sink.hasRoom;
    },
    end(_, written) {
      log.push("end");
      written?.();
    },
    drain: () => log.push("drain"),
    fail: (error) => log.push(`fail ${error.code ?? error.message}`),
  };
  const encoder = {
    encode(input, step) {
      log.push(`${step} ${input.length}`);
      return input;
    },
    dispose: () => log.push("dispose"),
    ...encoderMembers,
  };
  return { pump: new EncodingPump(encoder, sink, options), sink, log };
}

it("compresses a short body within the call that ends it", () => {
  const { pump, log } = rig();
  pump.write(bytes(10));
  pump.end(bytes(5));
  expect(log).toEqual(["write 10", "finish 5", "dispose", "end"]);
  expect([pump.isEnded, pump.isClosed]).toEqual([true, true]);
});

it("compresses one slice a turn, and calls back after the last", async () => {
  const { pump, log } = rig();
  expect(pump.write(bytes(2 * SLICE_LENGTH + 1), () => log.push("written"))).toBe(false);
  expect([log.splice(0), pump.queuedBytes]).toEqual([[`write ${SLICE_LENGTH}`], SLICE_LENGTH + 1]);
  await setImmediate();
  expect(log.splice(0)).toEqual([`write ${SLICE_LENGTH}`]);
  await setImmediate();
  expect(log).toEqual(["write 1", "written", "drain"]);
});

it("gives the writes of a live body that come together one flush", async () => {
  const { pump, log } = rig({ afterWrites: queueMicrotask });
  for (const length of [1, 2, 3]) pump.write(bytes(length), () => log.push(`written ${length}`));
  expect(log).toEqual([]);
  await setImmediate();
  expect(log).toEqual(["write 1", "write 2", "flush 3", "written 1", "written 2", "written 3"]);
});

it("flushes at once when told to, after the writes that wait", () => {
  const { pump, log } = rig({ afterWrites() {} });
  pump.write(bytes(1));
  pump.flush();
  expect(log).toEqual(["write 1", "flush 0"]);
});

it("compresses nothing while the sink is full, and then tells the source", () => {
  const { pump, sink, log } = rig();
  sink.hasRoom = false;
  expect([pump.write(bytes(1)), pump.write(bytes(2)), pump.needsDrain]).toEqual([false, false, true]);
  expect(log.splice(0)).toEqual(["write 1"]);
  sink.hasRoom = true;
  pump.resume();
  expect([log, pump.needsDrain]).toEqual([["write 2", "drain"], false]);
});

it("goes on if the sink resumes from within its write", () => {
  const { pump, sink, log } = rig({ afterWrites() {} });
  sink.write = () => Boolean(pump.resume());
  pump.write(bytes(1));
  pump.end(bytes(2));
  expect(log).toEqual(["write 1", "finish 2", "dispose", "end"]);
});

it("hands a full sink all that is queued when it is about to close", () => {
  const { pump, sink, log } = rig();
  sink.hasRoom = false;
  pump.end(bytes(2 * SLICE_LENGTH));
  pump.emptyQueue();
  expect(log).toEqual([`write ${SLICE_LENGTH}`, `finish ${SLICE_LENGTH}`, "dispose", "end"]);
});

it.each([
  [9, ["dispose", "fail LENGTH_MISMATCH"]],
  [10, ["finish 10", "dispose", "end"]],
  [11, ["dispose", "fail LENGTH_MISMATCH"]],
])("holds a body of %i bytes to a stated length of 10", (length, expected) => {
  const { pump, log } = rig({ statedLength: 10 });
  pump.end(bytes(length));
  expect(log).toEqual(expected);
});

it("fails the sink and the write with what the encoder throws", async () => {
  const error = new Error("no memory");
  const { pump, log } = rig(
    {},
    {
      encode: vi.fn().mockImplementation(() => {
        throw error;
      }),
    },
  );
  expect(await new Promise((resolve) => pump.write(bytes(1), resolve))).toBe(error);
  expect(log).toEqual(["dispose", "fail no memory"]);
});

it("fails if a queued write loses its buffer", () => {
  const { pump, log } = rig({ afterWrites() {} });
  const input = bytes(10);
  pump.write(input);
  structuredClone(input.buffer, { transfer: [input.buffer] });
  pump.end();
  expect(log).toEqual(["dispose", "fail INPUT_LOST"]);
});

it("fails the writes that wait when it is closed, and those that come later", async () => {
  const { pump, log } = rig({ afterWrites: queueMicrotask });
  const write = () => new Promise((resolve) => pump.write(bytes(1), resolve));
  const waiting = write();
  pump.close();
  expect(await Promise.all([waiting, write()])).toMatchObject([{ code: "CLOSED" }, { code: "CLOSED" }]);
  expect(log).toEqual(["dispose"]);
});

it("releases the encoder's memory after a silence, and sends what that flushes", () => {
  vi.useFakeTimers();
  const releaseMemory = vi.fn(() => bytes(4));
  const { pump, sink } = rig({ idleTimeout: 100 }, { releaseMemory });
  vi.advanceTimersByTime(60);
  pump.write(bytes(1));
  const write = vi.spyOn(sink, "write");
  vi.advanceTimersByTime(60);
  expect(releaseMemory).not.toHaveBeenCalled();
  vi.advanceTimersByTime(100);
  expect(write.mock.calls).toEqual([[bytes(4), undefined]]);
  pump.end();
  expect(vi.getTimerCount()).toBe(0);
});
