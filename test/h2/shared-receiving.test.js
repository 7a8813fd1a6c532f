// The second implementation sends SHARED_DATA. There is a case for each row of its error table in docs/protocol.md.
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { codecMemory, roomToEncode, setCodecMemoryLimit } from "../../src/codec/memory.js";
import { dictionaryCoding } from "../../src/coding/codings.js";
import { bareRig, parsed, rig } from "./rig.js";
import { noise, text } from "./samples.js";
import * as w from "./wire.js";
import { emptySlot, sharedContext, sharingOffer } from "./wire-shared.js";

const MIB = 2 ** 20;
const message = text(1000);
const CODINGS = ["zstd", "gzip", "deflate"];
const sharing = (options) =>
  rig({ share: true, codings: CODINGS, peerSettings: sharingOffer(MIB, w.GZIP), ...options });
const shared = (flags, id, ...parts) => w.frame(w.SHARED_DATA, flags, id, ...parts);
const opening = (id = 1, slot = 0) => sharedContext(slot)(id, message);
const wide = (slot, window) => sharedContext(slot, w.ZSTD, { window })(1, message);
const changed = (bytes, at, value) => Buffer.from(bytes).fill(value ?? bytes[at] ^ 1, at, at + 1);

/** The last limit on history among these frames. */
function grantIn(frames) {
  const entries = frames
    .filter(({ type }) => type === w.SETTINGS)
    .flatMap(({ payload }) => [...w.entriesOf(payload)]);
  return entries.findLast(([id]) => id === w.SHARED_HISTORY)?.[1];
}

function limitMemory(bytes) {
  const { limit } = codecMemory();
  setCodecMemoryLimit(bytes);
  onTestFinished(() => setCodecMemoryLimit(limit));
}

afterEach(() => vi.useRealTimers());

describe("SHARED_DATA", () => {
  it("is read as in the protocol's example", () => {
    const example =
      "000011f60300000001 0002 0005 3610a686 789cca48cdc9c90700 00000cf60100000003 00 0005 3610a686 ca00110000";
    const { stack } = sharing().fromPeer(Buffer.from(example.replaceAll(" ", ""), "hex"));
    expect(stack).toEqual(parsed(w.data(1, "hello", w.END_STREAM), w.data(3, "hello", w.END_STREAM)));
  });

  it.each([w.DEFLATE, w.GZIP, w.ZSTD, 128])("reaches the stack as DATA, in coding %i", (coding) => {
    const dictionary = coding === 128 ? text(500, 7) : undefined;
    const { fromPeer, hop } = sharing({ codings: [...CODINGS, dictionaryCoding(text(500, 7))] });
    const [first, last] = [
      sharedContext(0, coding, { dictionary }),
      sharedContext(255, coding, { dictionary }),
    ];
    const long = text(65_535, 3);
    const frames = [first(1, message), last(3, long), first(3, message, w.END_STREAM), last(1, "!")];
    const { stack } = fromPeer(...frames);
    expect(w.bodyOf(stack, 1)).toEqual(Buffer.concat([message, Buffer.from("!")]));
    expect(w.bodyOf(stack, 3).equals(Buffer.concat([long, message]))).toBe(true);
    expect(hop.received.codedBytes).toBe(frames.reduce((sum, frame) => sum + frame.length - 9, 0));
  });

  it("mixes with DATA and with the stream's own context", () => {
    const [own, common] = [w.context(1), sharedContext(9)];
    const { stack } = sharing().fromPeer(
      own("a"),
      common(1, "b"),
      w.data(1, "c"),
      own("d", w.FINISH),
      common(1, "e", w.END_STREAM),
    );
    expect(String(w.bodyOf(stack, 1))).toBe("abcde");
  });

  it("fails only the stream, and keeps the history, when it ends a stream whose own context is open", () => {
    const { fromPeer, errors } = sharing();
    const send = sharedContext(0);
    const { stack } = fromPeer(w.context(1)("a"), send(1, message, w.END_STREAM), send(3, message));
    expect(errors).toMatchObject([{ code: "DATA_ENCODING_ERROR" }]);
    expect([String(w.bodyOf(stack, 1)), w.bodyOf(stack, 3)]).toEqual(["a", message]);
  });

  it.each([
    ["that we have reset", ({ fromStack }) => fromStack(w.reset(1)), []],
    ["that the peer has ended", ({ fromPeer }) => fromPeer(w.data(1, "", w.END_STREAM)), ["STREAM_CLOSED"]],
  ])("is decoded, dropped and credited on a stream %s", (_, close, codes) => {
    const hopRig = sharing();
    const send = sharedContext(0);
    close(hopRig);
    const { stack, peer } = hopRig.fromPeer(send(1, message), send(3, message));
    expect([w.bodyOf(stack, 1).length, w.bodyOf(stack, 3)]).toEqual([0, message]);
    expect(peer).toContainEqual(parsed(w.credit(0, 1000))[0]);
    expect(hopRig.errors.map(({ code }) => code)).toEqual(codes);
  });

  it("frees a slot on stream 0, and replaces one with BEGIN", () => {
    const { used } = codecMemory();
    const { hop, fromPeer } = sharing();
    fromPeer(wide(0, 4 * MIB), wide(0, 4 * MIB), emptySlot(0), wide(1, 4 * MIB), emptySlot(1), emptySlot(2));
    expect([hop.error, codecMemory().used]).toEqual([undefined, used]);
  });
});

describe("a connection error", () => {
  it.each([
    ["a coding that is not accepted", "PROTOCOL_ERROR", [changed(opening(), 10, 128)]],
    ["no BEGIN on an empty slot", "PROTOCOL_ERROR", [shared(0, 1, [0], w.uint(2, 1), "crc!", "x")]],
    [
      "no BEGIN on an emptied slot",
      "PROTOCOL_ERROR",
      [opening(), emptySlot(0), shared(0, 1, [0], w.uint(2, 1), "crc!", "x")],
    ],
    ["length 0", "PROTOCOL_ERROR", [sharedContext(0)(1, "")]],
    ["an idle stream", "PROTOCOL_ERROR", [opening(7)]],
    ["a field block", "PROTOCOL_ERROR", [w.frame(w.HEADERS, 0, 7, "a"), opening()]],
    ["a short payload", "FRAME_SIZE_ERROR", [shared(w.BEGIN, 1, [0, 2], w.uint(2, 1), "crc")]],
    [
      "coded bytes over the bound",
      "FRAME_SIZE_ERROR",
      [shared(w.BEGIN, 1, [0, 2], w.uint(2, 1), Buffer.alloc(1030))],
    ],
    ["a header that claims 16 MiB", "FRAME_SIZE_ERROR", [Buffer.from("fffffff60000000001", "hex")]],
    ["two bytes on stream 0", "FRAME_SIZE_ERROR", [shared(0, 0, [0, 0])]],
    ["no byte on stream 0", "FRAME_SIZE_ERROR", [shared(0, 0)]],
    ["a window past the limit", "ENHANCE_YOUR_CALM", [wide(0, 2 ** 40)]],
    ["contexts past the limit", "ENHANCE_YOUR_CALM", [wide(0, 4 * MIB), wide(1, 1024)]],
    ["corrupt data", "DATA_ENCODING_ERROR", [changed(opening(), 19, 0xff)]],
    ["another length", "DATA_ENCODING_ERROR", [changed(opening(), 12)]],
    ["a wrong Check", "DATA_ENCODING_ERROR", [changed(opening(), 13)]],
    ["data that is not zstd", "DATA_ENCODING_ERROR", [changed(opening(), 10, w.ZSTD)]],
    [
      "a deflate stream that ends",
      "DATA_ENCODING_ERROR",
      [sharedContext(0, w.GZIP, { ends: true })(1, message)],
    ],
    ["a zstd frame that ends", "DATA_ENCODING_ERROR", [sharedContext(0, w.ZSTD, { ends: true })(1, message)]],
    [
      "an end within a zstd block",
      "DATA_ENCODING_ERROR",
      [shared(w.BEGIN, 1, wide(0, 1024).subarray(9), [0])],
    ],
  ])("answers %s with %s, and delivers none of that frame", (_, code, frames) => {
    const { used } = codecMemory();
    const room = roomToEncode();
    const { hop, fromPeer } = sharing();
    fromPeer(...frames.slice(0, -1));
    const { peer, stack } = fromPeer(frames.at(-1));
    expect(hop.error).toMatchObject({ code });
    expect(peer.at(-1).payload.readUInt32BE(4)).toBe(w.Code[code]);
    expect(stack.filter(({ type }) => type === w.DATA)).toEqual([]);
    expect([codecMemory().used, roomToEncode()]).toEqual([used, room]);
  });

  it("answers the frame at an end that does not share", () => {
    const { hop, fromPeer } = sharing({ share: false });
    fromPeer(opening());
    expect(hop.error).toMatchObject({ code: "PROTOCOL_ERROR" });
  });

  function narrow() {
    const hopRig = bareRig({ share: true });
    hopRig.fromStack(w.settings());
    hopRig.fromPeer(w.PREFACE, w.offer(), w.ack(), w.headers(1));
    return hopRig;
  }

  it("answers a frame beyond the window", () => {
    const { hop, fromPeer } = narrow();
    fromPeer(w.data(1, "x"), sharedContext(0)(1, Buffer.alloc(65_535)));
    expect(hop.error).toMatchObject({ code: "FLOW_CONTROL_ERROR" });
  });

  it("ends a flood on a closed stream, but not the frames that were on their way", () => {
    const { hop, fromPeer, fromStack } = narrow();
    const send = sharedContext(0);
    fromStack(w.reset(1));
    let frames = 0;
    while (!hop.error && frames++ < 100) fromPeer(send(1, Buffer.alloc(65_535)));
    expect(hop.error).toMatchObject({ code: "ENHANCE_YOUR_CALM" });
    expect(frames).toBeGreaterThan(2);
  });
});

describe("the history on offer", () => {
  it("is named only by an end that shares, and never by its stack", () => {
    const fromStack = w.settings([w.SHARED_HISTORY, 123]);
    expect(grantIn(bareRig().fromStack(fromStack).peer)).toBeUndefined();
    expect(grantIn(bareRig({ share: true }).fromStack(fromStack).peer)).toBe(4 * MIB);
  });

  it("is given up at once for a stock peer", () => {
    const room = roomToEncode();
    const { fromPeer, fromStack } = bareRig({ share: true });
    fromStack(w.settings());
    expect(roomToEncode()).toBeLessThan(room - 4 * MIB);
    fromPeer(w.PREFACE, w.settings());
    expect(roomToEncode()).toBe(room);
  });

  it("is withdrawn when idle, holds until that is acknowledged, and comes back with the next body", () => {
    vi.useFakeTimers();
    const room = roomToEncode();
    const { hop, fromPeer, drain } = sharing({ idleTimeout: 1000 });
    const send = sharedContext(0);
    fromPeer(send(1, message));
    vi.advanceTimersByTime(1500);
    expect(grantIn(drain().peer)).toBe(0);
    expect(fromPeer(emptySlot(0), w.ack()).stack).toEqual([]);
    expect([hop.error, roomToEncode()]).toEqual([undefined, room]);
    expect(grantIn(fromPeer(w.data(1, "x")).peer)).toBe(4 * MIB);
  });

  it("still admits a frame that crossed its withdrawal", () => {
    vi.useFakeTimers();
    const { fromPeer, drain } = sharing({ idleTimeout: 1000 });
    vi.advanceTimersByTime(1500);
    expect(grantIn(drain().peer)).toBe(0);
    expect(w.bodyOf(fromPeer(opening()).stack, 1)).toEqual(message);
  });

  it("is kept in full, within the budget, when every peer of a crowd fills it in the costliest way", () => {
    limitMemory(16 * MIB);
    const grants = [];
    const filler = noise(40_000);
    const rigs = Array.from({ length: 40 }, () => {
      const hopRig = bareRig({ share: true, codings: CODINGS });
      grants.push(grantIn(hopRig.fromStack(w.settings(), w.credit(0, 2 ** 30)).peer));
      hopRig.fromPeer(w.PREFACE, sharingOffer(0), w.ack(), w.headers(1));
      return hopRig;
    });
    for (const [index, { hop, fromPeer }] of rigs.entries()) {
      for (let slot = 0; slot < grants[index] / 32_768; slot++) {
        const send = sharedContext(slot, w.ZSTD);
        fromPeer(send(1, filler), send(1, filler), send(1, filler));
      }
      expect(hop.error).toBeUndefined();
    }
    expect([grants[0] > 0, grants.at(-1)]).toEqual([true, 0]);
    expect(codecMemory().used).toBeLessThanOrEqual(4 * MIB);
  });

  it("evens out, so that those who came first leave some to the rest", () => {
    vi.useFakeTimers();
    limitMemory(64 * MIB);
    const crowd = Array.from({ length: 100 }, () => {
      const hopRig = bareRig({ share: true });
      const grant = grantIn(hopRig.fromStack(w.settings()).peer);
      hopRig.fromPeer(w.PREFACE, sharingOffer(0), w.ack());
      return { ...hopRig, grant };
    });
    expect(crowd.at(-1).grant).toBe(0);
    for (let second = 0; second < 5; second++) {
      vi.advanceTimersByTime(1000);
      for (const member of crowd) {
        const grant = grantIn(member.drain().peer);
        if (grant === undefined) continue;
        member.grant = grant;
        member.fromPeer(w.ack());
      }
    }
    const grants = crowd.map(({ grant }) => grant);
    expect(Math.min(...grants)).toBeGreaterThan(0);
    expect(Math.max(...grants)).toBeLessThanOrEqual(2 * Math.min(...grants));
  });
});
