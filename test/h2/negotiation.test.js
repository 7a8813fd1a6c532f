import { describe, expect, it } from "vitest";
import { dictionaryCoding } from "../../src/coding/codings.js";
import { Hop } from "../../src/h2/hop.js";
import { bareRig, codingsOf, parsed, rig, shapes } from "./rig.js";
import { text } from "./samples.js";
import * as w from "./wire.js";

const message = text(1000);
const whole = w.FINISH | w.END_STREAM;

describe("the first SETTINGS frame", () => {
  it("gains our ranked offer, and a cap that is not the initial one", () => {
    const { fromStack } = bareRig({ codings: ["deflate", "gzip"], maxContexts: 7 });
    expect(fromStack(w.settings([3, 100])).peer).toEqual(
      parsed(w.settings([3, 100], [w.ACCEPT, 0x02030000], [w.MAX_CONTEXTS, 7])),
    );
    expect(fromStack(w.settings([3, 50])).peer).toEqual(parsed(w.settings([3, 50])));
  });

  it("never carries the stack's own values for our settings", () => {
    const { fromStack } = bareRig({ codings: ["gzip"] });
    expect(fromStack(w.settings([w.ACCEPT, 0x80000000], [w.MAX_CONTEXTS, 1])).peer).toEqual(
      parsed(w.offer(w.GZIP)),
    );
  });

  it("follows a client's preface, however that is split", () => {
    const hop = new Hop({ role: "client" });
    const output = [...Buffer.concat([w.PREFACE, w.settings()])].map((byte) => {
      hop.writeFromStack(Uint8Array.of(byte));
      return hop.readForPeer() ?? w.NOTHING;
    });
    expect(Buffer.concat(output)).toEqual(Buffer.concat([w.PREFACE, w.offer(w.ZSTD, w.GZIP, w.DEFLATE)]));
  });
});

describe("the peer's offer", () => {
  it("is followed in the peer's order, skipping zeros, repeats and unknown ids", () => {
    const { hop, fromPeer, fromStack } = rig({ peerSettings: w.offer(0, 77, w.DEFLATE, w.DEFLATE) });
    expect([hop.peerAccepts, hop.sending]).toEqual([[77, 2], ["deflate"]]);
    fromPeer(w.offer(w.DEFLATE, w.GZIP));
    expect(hop.sending).toEqual(["deflate", "gzip"]);
    expect(codingsOf(fromStack(w.data(1, message)).peer[0])).toEqual([w.DEFLATE]);
  });

  it("is awaited: DATA goes plain before it and coded after it, within one body", () => {
    const { fromPeer, fromStack } = rig({ peerSettings: w.settings() });
    const before = fromStack(w.data(1, message)).peer;
    fromPeer(w.offer(w.GZIP));
    const after = fromStack(w.data(1, message, w.END_STREAM)).peer;
    expect([...before, ...after].map(({ type }) => type)).toEqual([w.DATA, w.ENCODED_DATA]);
    expect(w.bodyOf([...before, ...after], 1)).toEqual(Buffer.concat([message, message]));
  });

  it("is negotiated apart from ours", () => {
    const { hop, fromPeer, fromStack } = rig({ codings: [], accept: ["deflate"] });
    expect([hop.sending, hop.accepting]).toEqual([[], ["deflate"]]);
    expect(fromStack(w.data(1, message)).peer[0].type).toBe(w.DATA);
    expect(w.bodyOf(fromPeer(w.context(1, [w.DEFLATE])(message, whole)).stack, 1)).toEqual(message);
  });

  it("when withdrawn, has its contexts finished before the acknowledgement, and no others", () => {
    const policy = ({ request }) => ({ codings: [request.coding] });
    const exchange = (id) => ({ request: { coding: id === 1 ? "gzip" : "deflate" } });
    const { hop, fromPeer, fromStack } = rig({ policy, exchange });
    const opened = fromStack(w.data(1, message), w.data(3, message)).peer;
    const answer = [...fromPeer(w.offer(w.DEFLATE)).peer, ...fromStack(w.ack()).peer];
    expect(answer.map(({ type, flags, id }) => [type, flags, id])).toEqual([
      [w.ENCODED_DATA, w.FINISH, 1],
      [w.SETTINGS, w.ACK, 0],
    ]);
    expect(hop.sent.contexts).toBe(1);
    const rest = fromStack(w.data(1, message, w.END_STREAM)).peer;
    expect(codingsOf(rest[0])).toEqual([w.DEFLATE]);
    expect(w.bodyOf([...opened, ...answer, ...rest], 1)).toEqual(Buffer.concat([message, message]));
  });
});

describe("setCodings", () => {
  it("sends a SETTINGS frame of its own, and hides that one's acknowledgement from the stack", () => {
    const { hop, drain, fromPeer, fromStack } = rig();
    fromStack(w.settings([3, 1]));
    hop.setCodings(["deflate"]);
    expect(drain().peer).toEqual(parsed(w.offer(w.DEFLATE)));
    fromStack(w.settings([3, 2]));
    expect([1, 2, 3].map(() => fromPeer(w.ack()).stack.length)).toEqual([1, 0, 1]);
  });

  it("accepts the old codings until the acknowledgement, and the new ones at once", () => {
    const { hop, drain, fromPeer } = rig({ codings: ["gzip"] });
    hop.setCodings(["deflate"]);
    drain();
    const { stack } = fromPeer(
      w.context(1)(message, w.FINISH),
      w.context(1, [w.DEFLATE])(message, w.FINISH),
      w.ack(),
    );
    expect(w.bodyOf(stack, 1)).toEqual(Buffer.concat([message, message]));
    expect(hop.error).toBeUndefined();
    fromPeer(w.context(1)(message, w.FINISH));
    expect(hop.error.code).toBe("PROTOCOL_ERROR");
  });

  it("puts nothing inside a field block", () => {
    const { hop, fromStack } = rig();
    fromStack(w.data(3, message), w.frame(w.HEADERS, 0, 1, "a"));
    hop.setCodings([]);
    expect(fromStack(w.frame(w.CONTINUATION, 0, 1, "b")).peer.map(({ type }) => type)).toEqual([
      w.CONTINUATION,
    ]);
    expect(shapes(fromStack(w.frame(w.CONTINUATION, w.END_HEADERS, 1, "c")).peer)).toEqual([
      [w.CONTINUATION, w.END_HEADERS],
      [w.ENCODED_DATA, w.FINISH],
      [w.SETTINGS, 0],
    ]);
  });

  it("refuses to give an id a second dictionary", () => {
    const { hop } = rig({ codings: [dictionaryCoding(message)] });
    hop.setCodings([dictionaryCoding(message), "gzip"]);
    expect(() => hop.setCodings([dictionaryCoding(text(999))])).toThrow(/id 128 has had another dictionary/);
    expect(hop.accepting).toEqual(["dictionary-128", "gzip"]);
  });
});

describe("the cap on contexts", () => {
  it("binds the sender, which then codes frames one by one, and tiny ones not at all", () => {
    const { hop, fromStack } = rig({ peerSettings: w.settings([w.ACCEPT, 0x03000000], [w.MAX_CONTEXTS, 1]) });
    expect(shapes(fromStack(w.data(1, message), w.data(3, message), w.data(5, text(100))).peer)).toEqual([
      [w.ENCODED_DATA, w.BEGIN],
      [w.ENCODED_DATA, w.BEGIN | w.FINISH],
      [w.DATA, 0],
    ]);
    expect(hop.sent.contexts).toBe(1);
  });

  it("binds the peer only from its acknowledgement", () => {
    const { hop, fromPeer, fromStack } = bareRig({ maxContexts: 1 });
    fromStack(w.settings());
    fromPeer(w.PREFACE, w.settings(), w.headers(1), w.headers(3), w.headers(5));
    fromPeer(w.context(1)(message), w.context(3)(message), w.ack(), w.context(5)(message, w.FINISH));
    expect([hop.error, hop.received.contexts]).toEqual([undefined, 2]);
    fromPeer(w.context(5)(message));
    expect(hop.error.code).toBe("ENHANCE_YOUR_CALM");
  });
});

it.each([
  [{ role: "proxy" }, /role/],
  [{ codings: ["br"] }, /unknown coding "br"/],
  [{ level: 10 }, /level/],
  [{ maxContexts: -1 }, /maxContexts/],
  [{ idleTimeout: -1 }, /idleTimeout/],
  [{ stallTimeout: "1" }, /stallTimeout/],
  [{ maxBatch: 100 }, /maxBatch/],
])("refuses the option %j", (options, complaint) => {
  expect(() => new Hop({ role: "client", ...options })).toThrow(complaint);
});
