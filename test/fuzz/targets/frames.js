// The frame transform on mutated bytes from a peer.
import assert from "node:assert/strict";
import { Hop } from "../../../dist/src/h2/hop.js";
import { codecMemory } from "../../../dist/src/index.js";
import { text } from "../../h2/samples.js";
import * as w from "../../h2/wire.js";
import { emptySlot, sharedContext } from "../../h2/wire-shared.js";

export const weight = 2;

const [FIRST, SECOND] = [text(300), text(500, 1)];
const WHOLE = Buffer.concat([FIRST, SECOND]);
const STACKS = [
  [w.GZIP],
  [w.DEFLATE],
  [w.ZSTD],
  [w.ZSTD, w.GZIP],
  [w.DEFLATE, w.GZIP],
  [w.GZIP, w.GZIP, w.DEFLATE, w.GZIP],
];

const bodiesOn = (id) =>
  STACKS.flatMap((codings) => {
    const [plain, trailed] = [w.context(id, codings), w.context(id, codings)];
    return [
      [w.context(id, codings)(WHOLE, w.FINISH | w.END_STREAM)],
      [plain(FIRST), plain(SECOND, w.FINISH | w.END_STREAM)],
      [trailed(FIRST), trailed(SECOND), trailed("", w.FINISH), w.headers(id, w.END_STREAM)],
    ];
  });
const sharedBodiesOn = (id) =>
  [w.ZSTD, w.GZIP, w.DEFLATE].map((coding) => {
    const send = sharedContext(id, coding);
    return [send(id, FIRST), send(id, SECOND, w.END_STREAM), emptySlot(id)];
  });
const BODIES = [1, 3].map((id) => [...bodiesOn(id), ...sharedBodiesOn(id)]);
const OTHERS = [
  ...[w.offer(w.GZIP), w.offer(), w.settings([w.MAX_CONTEXTS, 0]), w.ack(), w.credit(0, 2 ** 21), w.reset(3)],
  w.frame(w.GOAWAY, 0, 0, w.uint(4, 1), w.uint(4, 0)),
  w.frame(w.PUSH_PROMISE, w.END_HEADERS, 1, w.uint(4, 2)),
  Buffer.concat([w.frame(w.HEADERS, 0, 5, "a"), w.frame(w.CONTINUATION, w.END_HEADERS, 5, "b")]),
];

/** Keeps the frame's length true, so that the damage gets past the parser. */
function mutatePayload(random, frame) {
  // As on DATA, an early END_STREAM on SHARED_DATA is no damage, but a valid shorter body.
  const allowed = frame[3] === w.SHARED_DATA ? frame[4] | ~w.END_STREAM : ~0;
  const flags = random.chance(0.2) ? random.int(16) & allowed : frame[4];
  return w.frame(frame[3], flags, frame.readUInt32BE(5), random.mutate(frame.subarray(9)));
}

export default function (random) {
  const { used } = codecMemory();
  const isClient = random.chance(0.5);
  const hop = new Hop({
    role: isClient ? "client" : "server",
    secure: false,
    share: true,
    maxContexts: random.pick([3, 128]),
  });
  const opening = [w.offer(), w.headers(1), w.headers(3)];
  hop.writeFromStack(Buffer.concat(isClient ? [w.PREFACE, ...opening] : [w.settings()]));
  const toPeer = [hop.readForPeer()];
  const toStack = [];

  const frames = BODIES.flatMap((bodies) => random.pick(bodies));
  for (let count = random.int(3); count > 0; count--)
    frames.splice(random.int(frames.length), 0, random.pick(OTHERS));
  const keepsFraming = random.chance(0.6);
  const victim = random.int(frames.length);
  const hitsOnlyCodedData = keepsFraming && frames[victim][3] >= w.ENCODED_DATA;
  if (keepsFraming) frames[victim] = mutatePayload(random, frames[victim]);
  const bytes = Buffer.concat([isClient ? w.NOTHING : w.PREFACE, ...opening, ...frames]);

  let reads = 0;
  for (const piece of random.split(keepsFraming ? bytes : random.mutate(bytes))) {
    hop.writeFromPeer(piece);
    for (let output = hop.readForStack(); output; output = hop.readForStack()) {
      assert.ok(++reads < 10 * bytes.length, "the hop never comes to rest");
      toStack.push(output);
    }
    toPeer.push(hop.readForPeer() ?? w.NOTHING);
  }
  hop.close();
  assert.equal(codecMemory().used, used, "a context leaked");

  const answers = w.frameParser()(Buffer.concat(toPeer));
  assert.equal(
    answers.at(-1).type === w.GOAWAY,
    hop.error !== undefined,
    "an error and its GOAWAY go together",
  );
  if (!hitsOnlyCodedData) return;
  const seen = w.frameParser()(Buffer.concat(toStack));
  // A GOAWAY tells a client that stream 3 was refused.
  for (const id of isClient && seen.some(({ type }) => type === w.GOAWAY) ? [1] : [1, 3]) {
    const end = seen.find(
      (frame) => frame.id === id && (frame.type === w.RST_STREAM || frame.flags & w.END_STREAM),
    );
    if (end && end.type !== w.RST_STREAM)
      assert.ok(w.bodyOf(seen, id).equals(WHOLE), "a damaged body ended cleanly");
  }
}
