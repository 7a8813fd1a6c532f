import zlib from "node:zlib";
import { afterEach, describe, expect, it, vi } from "vitest";
import { getCore } from "../../src/codec/core.js";
import { HopzipError } from "../../src/codec/errors.js";
import { codecMemory, setCodecMemoryLimit } from "../../src/codec/memory.js";
import { dataFrames, parsed, rig, shapes } from "./rig.js";
import { text } from "./samples.js";
import * as w from "./wire.js";

const message = text(1000);
const ALONE = w.BEGIN | w.FINISH;
const { limit } = codecMemory();

afterEach(() => {
  setCodecMemoryLimit(limit);
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe("with the memory budget spent", () => {
  it("a sender falls back to DATA, and codes again once there is room", () => {
    const { fromStack } = rig();
    setCodecMemoryLimit(0);
    expect(shapes(fromStack(w.data(1, message)).peer)).toEqual([[w.DATA, 0]]);
    setCodecMemoryLimit(limit);
    expect(shapes(fromStack(w.data(1, message)).peer)).toEqual([[w.ENCODED_DATA, w.BEGIN]]);
  });

  it("a receiver resets only the stream that wants a new context", () => {
    const { fromPeer } = rig();
    const send = w.context(1);
    fromPeer(send(message));
    setCodecMemoryLimit(codecMemory().used);
    const { peer, stack } = fromPeer(w.context(3)(message), send(message), w.context(5)(message, w.FINISH));
    expect(peer).toEqual(parsed(w.reset(3, w.Code.ENHANCE_YOUR_CALM), w.credit(0, 1000)));
    expect([1, 3, 5].map((id) => w.bodyOf(stack, id).length)).toEqual([1000, 0, 1000]);
  });
});

it("treats memory that the runtime refuses like a spent budget", () => {
  const { fromPeer, fromStack } = rig();
  vi.spyOn(getCore(), "size", "get").mockReturnValue(0);
  vi.spyOn(getCore(), "growBy").mockImplementation(() => {
    throw new HopzipError("OUT_OF_MEMORY", "refused");
  });
  expect(shapes(fromStack(w.data(1, message)).peer)).toEqual([[w.DATA, 0]]);
  expect(fromPeer(w.context(3)(message)).stack).toEqual(parsed(w.reset(3, w.Code.ENHANCE_YOUR_CALM)));
});

describe("idle streams", () => {
  it("give their encoder back after idleTimeout, and begin anew later", () => {
    vi.useFakeTimers();
    const onPending = vi.fn();
    const { hop, drain, fromStack } = rig({ idleTimeout: 1000, onPending });
    const frames = fromStack(w.data(1, message), w.data(3, message)).peer;
    vi.advanceTimersByTime(999);
    frames.push(...fromStack(w.data(3, message)).peer);
    expect([hop.sent.contexts, onPending.mock.calls.length]).toEqual([2, 0]);
    vi.advanceTimersByTime(251);
    expect([hop.sent.contexts, onPending.mock.calls.length]).toEqual([1, 1]);
    frames.push(...drain().peer, ...fromStack(w.data(1, message)).peer);
    expect(frames.filter(({ id }) => id === 1).map(({ flags }) => flags)).toEqual([
      w.BEGIN,
      w.FINISH,
      w.BEGIN,
    ]);
    expect(w.bodyOf(frames, 1)).toEqual(Buffer.concat([message, message]));
    hop.close();
    expect(vi.getTimerCount()).toBe(0);
  });

  it("fit the default budget, 10,000 of them, and all but free it when they rest", () => {
    vi.useFakeTimers();
    const { used } = codecMemory();
    const { hop, drain, fromPeer, fromStack } = rig({
      peerSettings: w.settings([w.ACCEPT, 0x03000000], [w.MAX_CONTEXTS, 10_000]),
    });
    const ids = Array.from({ length: 10_000 }, (_, index) => 7 + 2 * index);
    fromPeer(...ids.map((id) => w.headers(id, w.END_STREAM)));
    const { peer } = fromStack(...ids.map((id) => w.data(id, "data: hello\n\n")));
    expect(new Set(peer.map(({ id }) => id)).size).toBe(10_000);
    expect(hop.sent.contexts).toBe(10_000);
    expect(codecMemory().reserved).toBeLessThan(256 * 2 ** 20);
    vi.advanceTimersByTime(12_500);
    drain();
    expect([hop.sent.contexts, codecMemory().used]).toEqual([0, used]);
  });
});

describe("bombs", () => {
  const bomb = zlib.gzipSync(Buffer.alloc(32 * 2 ** 20));
  it.each([
    [1, ALONE],
    [1, w.BEGIN],
    [4, ALONE],
    [4, w.BEGIN],
  ])("in %i layers (flags %i) stop at the declared length", (layers, flags) => {
    let coded = bomb;
    const finishFlush = flags & w.FINISH ? zlib.constants.Z_FINISH : zlib.constants.Z_SYNC_FLUSH;
    for (let layer = 1; layer < layers; layer++) {
      coded = zlib.gzipSync(coded, { finishFlush }).subarray(0, flags & w.FINISH ? undefined : -4);
    }
    const { errors, fromPeer } = rig();
    const ids = w.ids(...Array(layers).fill(w.GZIP));
    const { stack } = fromPeer(w.frame(w.ENCODED_DATA, flags, 1, ids, w.uint(2, 65_535), coded));
    expect(stack).toEqual(parsed(w.reset(1, w.Code.DATA_ENCODING_ERROR)));
    expect(errors[0].cause.code).toBe("OUTPUT_LIMIT");
  });

  it("in an inner layer stop 1024 bytes past it", () => {
    const name = Buffer.alloc(2000, "n");
    const inner = zlib.gzipSync("x");
    const named = Buffer.concat([
      inner.subarray(0, 3),
      Buffer.of(8),
      inner.subarray(4, 10),
      name,
      Buffer.of(0),
      inner.subarray(10),
    ]);
    expect(String(zlib.gunzipSync(named))).toBe("x");
    const { errors, fromPeer } = rig();
    fromPeer(w.frame(w.ENCODED_DATA, ALONE, 1, w.ids(w.GZIP, w.GZIP), w.uint(2, 1), zlib.gzipSync(named)));
    expect(errors[0].cause.code).toBe("OUTPUT_LIMIT");
  });
});

describe("work is done in slices", () => {
  it("for a read full of tiny frames that each claim 64 KiB", () => {
    const { hop } = rig();
    const tiny = w.context(1)(Buffer.alloc(65_535), w.FINISH);
    hop.writeFromPeer(Buffer.concat(Array(600).fill(tiny)));
    expect(hop.received.bodyBytes).toBe(0);
    expect(hop.readForStack().length).toBeLessThan(5 * 65_536);
    expect(hop.received.bodyBytes).toBe(4 * 65_535);
  });

  it.each([
    ["SETTINGS", (index) => w.offer(index % 2 ? w.GZIP : w.DEFLATE)],
    ["empty DATA", () => w.data(1, "")],
    ["resets", () => w.reset(1)],
  ])("for a flood of %s, all of which the stack gets to judge", (_, make) => {
    const { hop, drain } = rig();
    hop.writeFromPeer(Buffer.concat(Array.from({ length: 5000 }, (_, index) => make(index))));
    const first = parsed(hop.readForStack());
    expect(first.length).toBeLessThanOrEqual(4096);
    expect(first.length + drain().stack.length).toBe(5000);
  });

  it("for a large body", () => {
    const { hop } = rig();
    hop.writeFromStack(Buffer.concat(dataFrames(1, text(1_000_000))));
    hop.readForPeer();
    expect([hop.sent.bodyBytes, hop.hasMoreForPeer]).toEqual([4 * 65_535, true]);
  });
});

it("shows the stack a large window maxBatch at a time", () => {
  const { fromPeer, fromStack } = rig({ maxBatch: 100_000 });
  const granted = ({ stack }) => stack.reduce((sum, { payload }) => sum + payload.readUInt32BE(), 0);
  expect(granted(fromPeer(w.credit(0, 150_000)))).toBe(0);
  const send = (length) => granted(fromStack(...dataFrames(1, text(length), 0)));
  expect([send(65_535), send(100_000), send(50_000)]).toEqual([100_000, 50_000, 0]);
});

it("fails a connection that stops in the middle of a frame, but not one that is slow or idle", () => {
  vi.useFakeTimers();
  const { hop, drain, fromPeer } = rig({ stallTimeout: 1000 });
  vi.advanceTimersByTime(5000);
  for (const byte of w.context(1)(message).subarray(0, 20)) {
    fromPeer(Buffer.of(byte));
    vi.advanceTimersByTime(999);
  }
  expect(hop.error).toBeUndefined();
  vi.advanceTimersByTime(1);
  expect([hop.error.code, drain().peer[0].type]).toEqual(["PEER_STALLED", w.GOAWAY]);
});

it("fails a connection that breaks more than maxUnsentResets streams while reading nothing", () => {
  const { hop, drain } = rig({ maxUnsentResets: 2 });
  const breakStream = (id) => {
    hop.writeFromPeer(
      Buffer.concat([w.headers(id), w.frame(w.ENCODED_DATA, ALONE, id, w.ids(w.GZIP), [0, 1])]),
    );
    while (hop.readForStack());
  };
  for (const id of [7, 9]) breakStream(id);
  drain();
  for (const id of [11, 13]) breakStream(id);
  expect(hop.error).toBeUndefined();
  breakStream(15);
  expect(hop.error.code).toBe("ENHANCE_YOUR_CALM");
});

it("keeps no record of a stream that has closed", async () => {
  const records = [];
  const { fromPeer, fromStack } = rig({ onStream: (stream) => records.push(new WeakRef(stream)) });
  fromPeer(w.context(1)(message, w.FINISH | w.END_STREAM));
  fromStack(w.data(1, message, w.END_STREAM), w.data(3, message), w.data(5, message));
  fromPeer(w.reset(3));
  await new Promise(setImmediate);
  globalThis.gc();
  expect(records.map((record) => record.deref()?.id)).toEqual([undefined, undefined, 5]);
});
