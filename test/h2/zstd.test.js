// zstd as a stream's own coding, against the second implementation.
import { describe, expect, it, onTestFinished } from "vitest";
import { codecMemory, setCodecMemoryLimit } from "../../src/codec/memory.js";
import { NATIVE_ZSTD } from "../support/native-zstd.js";
import { describeWith } from "../support/needs.js";
import { codingsOf, dataFrames, rig } from "./rig.js";
import { text } from "./samples.js";
import * as w from "./wire.js";
import { zstdWindow } from "./wire-zstd.js";

const KIB = 1024;
const message = text(1000);
const zstdRig = (options) => rig({ peerSettings: w.offer(w.ZSTD, w.GZIP), ...options });
const inWindow = (id, window, codings = [w.ZSTD]) => w.context(id, codings, {}, { window });
const begun = (frames) => frames.filter(({ type, flags }) => type === w.ENCODED_DATA && flags & w.BEGIN);

describeWith([NATIVE_ZSTD], "a hop sends", () => {
  it.each([1000, 300_000])("a body of %i bytes in zstd to a peer that prefers it", (length) => {
    const { peer } = zstdRig().fromStack(...dataFrames(1, text(length)));
    expect(begun(peer).map(codingsOf)).toEqual([[w.ZSTD]]);
    expect(w.bodyOf(peer, 1).equals(text(length))).toBe(true);
  });

  it("gzip to a peer that makes the released offer", () => {
    expect(codingsOf(rig().fromStack(...dataFrames(1, message)).peer[0])).toEqual([w.GZIP]);
  });

  it("zstd in a stack", () => {
    const { fromStack } = zstdRig({ policy: () => ({ codings: ["zstd", "gzip", "zstd"] }) });
    const peer = [w.data(1, message), w.data(1, message, w.END_STREAM)].flatMap(
      (frame) => fromStack(frame).peer,
    );
    expect(codingsOf(peer[0])).toEqual([w.ZSTD, w.GZIP, w.ZSTD]);
    expect(w.bodyOf(peer, 1)).toEqual(Buffer.concat([message, message]));
  });

  it("small writes in gzip, whose encoder is smaller, and changes to zstd when they grow", () => {
    const { fromStack } = zstdRig();
    const writes = [message, message, text(16_000, 5), message];
    const peer = writes.flatMap((bytes) => fromStack(w.data(1, bytes)).peer);
    expect(begun(peer).map(codingsOf)).toEqual([[w.GZIP], [w.ZSTD]]);
    expect(w.bodyOf(peer, 1)).toEqual(Buffer.concat(writes));
  });

  it("growing writes in gzip, if zstd was withdrawn while they were small", () => {
    const { fromStack, fromPeer } = zstdRig();
    const writes = [message, text(16_000, 5)];
    const peer = [...fromStack(w.data(1, writes[0])).peer, ...fromPeer(w.offer(w.GZIP)).peer];
    peer.push(...fromStack(w.ack(), w.data(1, writes[1])).peer);
    expect(new Set(begun(peer).flatMap(codingsOf))).toEqual(new Set([w.GZIP]));
    expect(w.bodyOf(peer, 1)).toEqual(Buffer.concat(writes));
  });

  it("gzip when there is no memory for zstd", () => {
    const { limit, used } = codecMemory();
    onTestFinished(() => setCodecMemoryLimit(limit));
    setCodecMemoryLimit(2 * used + 40 * KIB);
    expect(codingsOf(zstdRig().fromStack(w.data(1, text(16_000))).peer[0])).toEqual([w.GZIP]);
  });

  it.each([1, 3, 20, 128])("windows that together count as just the %i contexts allowed", (allowed) => {
    const { hop, fromPeer, fromStack } = zstdRig();
    const ids = Array.from({ length: 40 }, (_, index) => 7 + 2 * index);
    fromPeer(w.settings([w.MAX_CONTEXTS, allowed]), ...ids.map((id) => w.headers(id)));
    const frames = begun(ids.flatMap((id) => fromStack(w.data(id, text(10_000))).peer));
    const open = frames.filter(({ flags }) => !(flags & w.FINISH));
    const units = open.reduce((sum, { payload }) => sum + zstdWindow(payload.subarray(6)) / (32 * KIB), 0);
    expect([frames.length, units, hop.sent.contexts]).toEqual([40, allowed, allowed]);
  });
});

describe("a zstd layer that a hop receives", () => {
  it("counts one context for each 32 KiB of its window, and at least one", () => {
    const { hop, fromPeer } = zstdRig();
    const [narrow, stacked] = [inWindow(1, KIB), inWindow(3, 256 * KIB, [w.ZSTD, w.GZIP])];
    fromPeer(narrow(message), stacked(message));
    expect(hop.received.contexts).toBe(1 + 8 + 1);
    const { stack } = fromPeer(narrow("", w.FINISH), stacked(message, w.FINISH));
    expect([hop.received.contexts, w.bodyOf(stack, 3)]).toEqual([0, message]);
  });

  it.each([[[w.ZSTD]], [[w.ZSTD, w.GZIP]]])(
    "fails the connection with a window past the limit, in %j",
    (codings) => {
      const { hop, fromPeer } = zstdRig({ maxContexts: 7 });
      fromPeer(inWindow(1, 256 * KIB, codings)(message));
      expect(hop.error).toMatchObject({ code: "ENHANCE_YOUR_CALM" });
    },
  );

  it("may declare any window if it begins and finishes in one frame", () => {
    const { stack } = zstdRig({ maxContexts: 0 }).fromPeer(inWindow(1, 2 ** 30)(message, w.FINISH));
    expect(w.bodyOf(stack, 1)).toEqual(message);
  });

  const whole = inWindow(1, KIB)(message, w.FINISH).subarray(9);
  const encoded = (flags, ...parts) => w.frame(w.ENCODED_DATA, w.BEGIN | flags, 1, ...parts);
  const unchecked = () => w.context(1, [w.ZSTD], {}, { hasChecksum: false });
  it.each([
    ["no checksum", unchecked()(message, w.FINISH)],
    ["no checksum to come", unchecked()(message)],
    ["a wrong checksum", encoded(w.FINISH, whole.subarray(0, -4), "oops")],
    ["a skippable frame after it", encoded(w.FINISH, whole, Buffer.from("502a4d1800000000", "hex"))],
    ["an end without FINISH", encoded(0, whole)],
    ["a stop within a block", encoded(0, whole.subarray(0, -6))],
  ])("fails its stream with %s", (_, frame) => {
    const { hop, fromPeer, errors } = zstdRig();
    expect(w.bodyOf(fromPeer(frame).stack, 1)).toHaveLength(0);
    expect([errors.map(({ code }) => code), hop.error, hop.received.contexts]).toEqual([
      ["DATA_ENCODING_ERROR"],
      undefined,
      0,
    ]);
  });
});
