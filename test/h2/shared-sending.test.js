// A hop sends SHARED_DATA, and the second implementation reads every frame.
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { codecMemory, setCodecMemoryLimit } from "../../src/codec/memory.js";
import { dictionaryCoding } from "../../src/coding/codings.js";
import { NATIVE_ZSTD } from "../support/native-zstd.js";
import { describeWith } from "../support/needs.js";
import { dataFrames, rig } from "./rig.js";
import { noise, text } from "./samples.js";
import * as w from "./wire.js";
import { SharedReader, sharingOffer } from "./wire-shared.js";

const KIB = 1024;
const DICTIONARY = text(500, 7);
const DICTIONARIES = { 128: DICTIONARY, 129: { zstd: DICTIONARY } };
const hex = (length, seed) => Buffer.from(noise(length / 2, seed).toString("hex"));
const secret = hex(200, 1);
const as = (cookie) => ({ request: { cookie } });

/** A server's hop. `respond` sends one body, checks that it arrives, and tells how it went. */
function sender({
  coding = w.GZIP,
  limit = 4096 * KIB,
  peerSettings = sharingOffer(limit, coding),
  ...options
} = {}) {
  const exchanges = new Map();
  const reader = new SharedReader(limit, DICTIONARIES);
  const [plain, zstd] = [
    dictionaryCoding(DICTIONARY),
    dictionaryCoding(DICTIONARY, { id: 129, format: "zstd" }),
  ];
  const codings = ["zstd", "gzip", "deflate", coding === 129 ? zstd : plain];
  const hopRig = rig({ share: true, codings, peerSettings, exchange: (id) => exchanges.get(id), ...options });
  let nextId = 7;
  function open(exchange) {
    const id = nextId;
    nextId += 2;
    exchanges.set(id, { request: {}, response: {}, ...exchange });
    hopRig.fromPeer(w.headers(id, w.END_STREAM), w.credit(0, 200 * KIB));
    return id;
  }
  function respond(body, exchange) {
    const id = open(exchange);
    const { peer } = hopRig.fromStack(w.headers(id), ...dataFrames(id, body));
    expect(w.bodyOf(reader.read(peer), id, DICTIONARIES).equals(body)).toBe(true);
    const frames = peer.filter((frame) => frame.id === id && frame.type !== w.HEADERS);
    const size = frames.reduce((sum, { payload }) => sum + payload.length, 0);
    return { size, isShared: frames.some(({ type }) => type === w.SHARED_DATA), slot: frames[0].payload[0] };
  }
  /** Puts `secret` into the history of this exchange's key. */
  const warm = (exchange) => [respond(secret, exchange), respond(secret, exchange)];
  return { ...hopRig, reader, open, respond, warm };
}

afterEach(() => vi.useRealTimers());

describeWith([NATIVE_ZSTD], "a shared history", () => {
  it.each([w.ZSTD, w.GZIP, w.DEFLATE, 128, 129])(
    "starts with a key's second body, in coding %i",
    (coding) => {
      const { respond } = sender({ coding });
      const [first, second, third] = [respond(secret), respond(secret), respond(secret)];
      expect([first, second]).toMatchObject([{ size: 200, isShared: false }, { isShared: true }]);
      expect(third.size).toBeLessThan(25);
    },
  );

  it("widens to 1 MiB for a busy key, and stays at 32 KiB for a quiet one", () => {
    const { respond, warm, reader } = sender({ coding: w.ZSTD });
    warm(as("quiet"));
    for (let count = 0; count < 12; count++) respond(text(4000, count), as("busy"));
    expect([...reader.slots.values()].map(({ window }) => window)).toEqual([32 * KIB, 1024 * KIB]);
  });

  it.each([32, 100, 256, 1024])("stays within a peer's limit of %i KiB, among many busy keys", (limit) => {
    const { respond } = sender({ coding: w.ZSTD, limit: limit * KIB });
    const sent = Array.from({ length: 150 }, (_, n) =>
      respond(text(4000, n), as(`key ${n % (n < 20 ? 1 : 5)}`)),
    );
    expect(sent.slice(-5).some(({ isShared }) => isShared)).toBe(true);
  });

  describe.each([w.ZSTD, w.GZIP])("in coding %i, is not pushed out by", (coding) => {
    it.each([
      ["large bodies", 3, (n) => text(100_000, n)],
      ["bodies far larger than the key's others", 2, (n) => text(50_000, n)],
      ["bodies that do not shrink", 100, (n) => noise(1000, n)],
    ])("%s", (_, count, makeBody) => {
      const { respond, warm } = sender({ coding });
      warm();
      for (let n = 0; n < count; n++) respond(makeBody(n));
      expect(respond(secret).size).toBeLessThan(25);
    });
  });

  it("owes nothing to another key's bodies, even in a slot that it has taken over", () => {
    for (const coding of [w.ZSTD, w.GZIP]) {
      const guessesAfter = (othersBody) => {
        const { respond } = sender({ coding, limit: 32 * KIB });
        const others = [0, 1, 2].map(() => respond(othersBody, as("victim")));
        const guesses = [0, 1, 2].map(() => respond(secret, as("attacker")));
        expect(guesses[1]).toMatchObject({ isShared: true, slot: others[1].slot });
        return guesses;
      };
      expect(guessesAfter(secret)).toEqual(guessesAfter(hex(200, 2)));
    }
  });
});

describe("sharing", () => {
  it.each([
    ["is off", { share: false }],
    ["is not offered by the peer", { peerSettings: w.offer(w.GZIP) }],
    ["is offered less than a context needs", { limit: 32 * KIB - 1 }],
    ["is asked to use a stack", { policy: () => ({ codings: ["gzip", "gzip"] }) }],
    ["is overruled by the policy", { policy: () => false }],
  ])("sends no SHARED_DATA when it %s", (_, options) => {
    expect(sender(options).warm()).toMatchObject([{ isShared: false }, { isShared: false }]);
  });

  it.each([":authority", "host", "authorization", "proxy-authorization", "cookie", "forwarded"])(
    "keeps apart requests that differ in %s",
    (name) => {
      const { warm, respond } = sender();
      const [one, other] = ["a", "b"].map((value) => ({ request: { [name]: value } }));
      warm(one);
      expect(warm(other)[1].size).toBeGreaterThan(100);
      expect(respond(secret, { request: { ...one.request, ":path": "/else" } }).size).toBeLessThan(25);
    },
  );

  it("keeps apart credentials that read the same when run together", () => {
    const { warm } = sender();
    warm({ request: { cookie: "a", forwarded: "1:b" } });
    expect(warm({ request: { cookie: "a3:1:b" } })[1]).toMatchObject({ isShared: true, slot: 1 });
  });

  it("keeps apart pushes whose parents differ", () => {
    const { warm } = sender();
    warm({ parent: as("a") });
    expect(warm({ parent: as("b") })[1]).toMatchObject({ isShared: true, slot: 1 });
  });

  it.each([
    ["a response that sets a cookie", { response: { "set-cookie": ["a=b"] } }],
    ["a push whose parent sets one", { parent: { request: {}, response: { "set-cookie": "a=b" } } }],
    ["an unseen request", { request: undefined }],
    ["an unseen response", { response: undefined }],
    ["an unseen parent", { parent: {} }],
    ["a Content-Encoding", { response: { "content-encoding": "br" } }],
  ])("leaves out %s", (_, exchange) => {
    const { warm } = sender();
    warm();
    expect(warm(exchange)).toMatchObject([{ isShared: false }, { isShared: false }]);
  });

  it("comes after the rule on TLS and credentials", () => {
    const share = vi.fn(() => "all");
    expect(sender({ secure: true, share }).warm(as("a"))[1].isShared).toBe(false);
    expect(share).not.toHaveBeenCalled();
    expect(sender({ secure: true, share, codeCredentialed: true }).warm(as("a"))[1].isShared).toBe(true);
  });

  it("takes its keys from a function", () => {
    const { warm, respond } = sender({ share: ({ request }) => request.tenant });
    warm({ request: { tenant: "t", cookie: "a" } });
    expect(respond(secret, { request: { tenant: "t", cookie: "b" } }).size).toBeLessThan(25);
    expect(warm({ request: {} })[1].isShared).toBe(false);
  });

  it.each([() => 7, async () => "a", () => JSON.parse("{")])(
    "fails one stream for the function %s",
    (share) => {
      const { open, fromStack, errors, hop } = sender({ share });
      fromStack(w.data(open(), secret, w.END_STREAM));
      expect([errors.map(({ code }) => code), hop.error]).toEqual([["POLICY_FAILED"], undefined]);
    },
  );

  it("refuses an option of another type", () =>
    expect(() => sender({ share: "yes" })).toThrow(/share must be/));

  it("never lets tiny bodies grow", () => {
    const { respond } = sender();
    for (let n = 0; n < 5; n++) expect(respond(noise(20, n)).size).toBe(20);
  });

  it("holds no codec for keys that are seen once, and keeps a busy key's history among 10,000 of them", () => {
    const { warm, respond } = sender();
    warm(as("regular"));
    const { used } = codecMemory();
    for (let n = 0; n < 10_000; n++) respond(secret, as(`visitor ${n}`));
    expect(codecMemory().used).toBe(used);
    expect(respond(secret, as("regular")).size).toBeLessThan(25);
  });

  it("uses all 256 slots, and no more", () => {
    const { limit } = codecMemory();
    onTestFinished(() => setCodecMemoryLimit(limit));
    setCodecMemoryLimit(2 ** 30);
    const { warm, reader } = sender({ limit: 2 ** 30 });
    for (let n = 0; n < 300; n++) warm(as(`key ${n}`));
    expect(reader.slots.size).toBe(256);
  });

  it("sends a small body in the midst of a large one", () => {
    const { warm, open, fromStack } = sender();
    warm();
    const [large, small] = [open(), open()];
    const bulk = dataFrames(large, text(200_000));
    const { peer } = fromStack(bulk[0], w.data(small, secret, w.END_STREAM), ...bulk.slice(1));
    expect(peer[0]).toMatchObject({ id: small, type: w.SHARED_DATA });
  });

  it("stays in step over trailers and a reset", () => {
    const { warm, open, fromStack, reader, respond } = sender();
    warm();
    const [trailed, cancelled] = [open(), open()];
    const other = hex(200, 5);
    const frames = [
      w.data(trailed, secret),
      w.headers(trailed, w.END_STREAM),
      w.data(cancelled, other),
      w.reset(cancelled),
    ];
    const { peer } = fromStack(...frames);
    expect(peer.map(({ type }) => type)).toEqual([w.SHARED_DATA, w.HEADERS, w.SHARED_DATA, w.RST_STREAM]);
    expect(w.bodyOf(reader.read(peer), trailed)).toEqual(secret);
    expect(respond(other).size).toBeLessThan(25);
  });
});

describe("slots are emptied", () => {
  function warmed(options) {
    const { used } = codecMemory();
    const hopRig = sender(options);
    for (const key of "abc") hopRig.warm(as(key));
    return { ...hopRig, held: () => codecMemory().used - used };
  }

  it.each([
    ["a lower limit", w.settings([w.SHARED_HISTORY, 64 * KIB]), 2],
    ["a limit of 0", w.settings([w.SHARED_HISTORY, 0]), 0],
    ["the withdrawal of their coding", w.offer(w.DEFLATE), 0],
  ])("as soon as %s is read, and so before it is acknowledged", (_, settings, left) => {
    const { fromPeer, reader } = warmed();
    reader.read(fromPeer(settings).peer);
    expect(reader.slots.size).toBe(left);
  });

  it("by setCodings", () => {
    const { hop, drain, reader, held } = warmed();
    hop.setCodings(["deflate"]);
    reader.read(drain().peer);
    expect([reader.slots.size, held()]).toEqual([0, 0]);
  });

  it("each when its own key is idle", () => {
    vi.useFakeTimers();
    const { drain, reader, respond, held } = warmed({ idleTimeout: 1000 });
    vi.advanceTimersByTime(750);
    respond(secret, as("b"));
    for (const left of [1, 0]) {
      vi.advanceTimersByTime(750);
      reader.read(drain().peer);
      expect(reader.slots.size).toBe(left);
    }
    expect(held()).toBe(0);
  });

  it("on close", () => {
    const { hop, held } = warmed();
    expect(held()).toBeGreaterThan(0);
    hop.close();
    expect(held()).toBe(0);
  });
});
