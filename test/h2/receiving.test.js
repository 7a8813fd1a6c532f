import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { dictionaryCoding } from "../../src/coding/codings.js";
import { bareRig, parsed, rig, shapes } from "./rig.js";
import { noise, text } from "./samples.js";
import * as w from "./wire.js";

const message = text(1000);
const LAST = w.FINISH | w.END_STREAM;

describe("what the second implementation sends", () => {
  it("reaches the stack as DATA, for any stack of codings and any split", () => {
    const dictionary = text(3000, 7);
    const codings = fc.array(fc.constantFrom(w.GZIP, w.DEFLATE, 128), { minLength: 1, maxLength: 4 });
    const piece = fc.tuple(fc.constantFrom(text, noise), fc.constantFrom(1, 40, 3000, 16_385, 65_535));
    const pieces = fc.array(piece, { minLength: 1, maxLength: 3 });
    const property = fc.property(codings, pieces, fc.integer({ min: 7, max: 9000 }), (ids, recipes, step) => {
      const { hop, fromPeer } = rig({ codings: ["gzip", "deflate", dictionaryCoding(dictionary)] });
      const parts = recipes.map(([make, length], seed) => make(length, seed));
      const send = w.context(1, ids, { 128: dictionary });
      const wire = Buffer.concat(
        parts.map((part, index) => send(part, index === parts.length - 1 ? LAST : 0)),
      );
      const stack = [];
      for (let at = 0; at < wire.length; at += step)
        stack.push(...fromPeer(wire.subarray(at, at + step)).stack);
      expect(stack.every(({ type, payload }) => type === w.DATA && payload.length <= 16_384)).toBe(true);
      expect(stack.findIndex(({ flags }) => flags === w.END_STREAM)).toBe(stack.length - 1);
      expect(w.bodyOf(stack, 1).equals(Buffer.concat(parts))).toBe(true);
      expect(hop.received).toMatchObject({ contexts: 0, bodyBytes: Buffer.concat(parts).length });
    });
    fc.assert(property, { numRuns: 40 });
  });

  it("may mix plain DATA into a context, and use several contexts in turn", () => {
    const [first, second] = [w.context(1), w.context(1, [w.DEFLATE])];
    const { hop, fromPeer } = rig();
    const frames = [
      first("a"),
      w.data(1, "b"),
      first("c"),
      first("", w.FINISH),
      second("d"),
      second("", LAST),
    ];
    const expected = [..."abcd"].map((letter) => w.data(1, letter));
    expect(fromPeer(...frames).stack).toEqual(parsed(...expected, w.data(1, "", w.END_STREAM)));
    expect(hop.received.codings).toEqual(["gzip", "deflate"]);
  });

  it("may set flags that mean nothing", () => {
    expect(w.bodyOf(rig().fromPeer(w.context(1)(message, LAST | 0xf8)).stack, 1)).toEqual(message);
  });

  it("may have a GOAWAY between a promise and its response, which the stack reads after that response", () => {
    const { fromPeer, fromStack } = bareRig({ role: "client" });
    fromStack(w.PREFACE, w.settings(), w.headers(1, w.END_STREAM));
    const promise = w.frame(w.PUSH_PROMISE, w.END_HEADERS, 1, w.uint(4, 2), "x");
    const goaway = w.frame(w.GOAWAY, 0, 0, w.uint(4, 1), w.uint(4, 0));
    const { stack } = fromPeer(w.settings(), promise, goaway, w.reset(1), w.headers(2));
    expect(stack.slice(1).map(({ type }) => type)).toEqual([
      w.PUSH_PROMISE,
      w.RST_STREAM,
      w.HEADERS,
      w.GOAWAY,
    ]);
  });

  it("may be a pushed body", () => {
    const opened = [];
    const { fromPeer, fromStack } = bareRig({ role: "client", onStream: (stream) => opened.push(stream) });
    fromStack(w.PREFACE, w.settings(), w.headers(1, w.END_STREAM));
    const promise = w.frame(w.PUSH_PROMISE, w.END_HEADERS | w.PADDED, 1, [1], w.uint(4, 2), "x", [0]);
    const { stack } = fromPeer(w.settings(), promise, w.headers(2), w.context(2)(message, LAST));
    expect(w.bodyOf(stack, 2)).toEqual(message);
    expect(opened).toMatchObject([
      { id: 1, sawEndStream: false },
      { id: 2, parentId: 1, sawEndStream: true },
    ]);
  });
});

describe("no context outlives its stream", () => {
  const goaway = w.frame(w.GOAWAY, 0, 0, w.uint(4, 1), w.uint(4, 0));
  it.each([
    ["a reset by the peer", ({ fromPeer }) => fromPeer(w.reset(3))],
    ["a reset by the stack", ({ fromStack }) => fromStack(w.reset(3))],
    ["a GOAWAY that leaves it out", ({ fromStack }) => fromStack(goaway)],
    ["close()", ({ hop }) => hop.close()],
  ])("on %s", (_, end) => {
    const current = rig();
    const open = () => [current.hop.sent.contexts, current.hop.received.contexts];
    current.fromPeer(w.context(3)(message));
    current.fromStack(w.data(3, message));
    expect(open()).toEqual([1, 1]);
    end(current);
    expect(open()).toEqual([0, 0]);
  });
});

describe("frames that cross a reset", () => {
  it("are dropped undecoded, and the peer gets their credit back", () => {
    const { hop, fromPeer, fromStack } = rig();
    fromStack(w.reset(1));
    const junk = w.frame(w.ENCODED_DATA, 0, 1, w.uint(2, 700), "not deflate");
    expect(fromPeer(junk, junk)).toEqual({ stack: [], peer: parsed(w.credit(0, 1400)) });
    expect(hop.error).toBeUndefined();
  });

  it("are not sent, and the stack gets their credit back", () => {
    const { fromPeer, fromStack } = rig();
    fromPeer(w.reset(1));
    expect(fromStack(w.data(1, message))).toEqual({ peer: [], stack: parsed(w.credit(0, 1000)) });
  });
});

it("ends a read before a reset that would overtake its stream's start", () => {
  const { hop } = rig();
  hop.writeFromPeer(Buffer.concat([w.headers(7), w.data(7, "x"), w.reset(7)]));
  expect(shapes(parsed(hop.readForStack()))).toEqual([
    [w.HEADERS, w.END_HEADERS],
    [w.DATA, 0],
  ]);
  expect(parsed(hop.readForStack())).toEqual(parsed(w.reset(7)));
});
