// Any legal frame sequence, split anywhere, with sharing, settings changes, time-outs and resets at any moment, through two Hops.
import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { roomToEncode } from "../../../dist/src/codec/memory.js";
import { Hop } from "../../../dist/src/h2/hop.js";
import { codecMemory, dictionaryCoding, setCodecMemoryLimit } from "../../../dist/src/index.js";
import { text } from "../../h2/samples.js";
import { Code } from "../../h2/wire.js";
import { ModelStack, WINDOW } from "../model-stack.js";
import { makeRandom } from "../random.js";

export const weight = 0.25;

/** The widest zstd window of a stream, in contexts. */
const MAX_UNITS = 8;
const CODINGS = [
  "zstd",
  "gzip",
  "deflate",
  dictionaryCoding(text(500)),
  dictionaryCoding(text(500), { id: 129, format: "zstd" }),
];

function makeEnd(random, role) {
  const someCodings = () => CODINGS.filter(() => random.chance(0.7)).slice(0, 4);
  const policy = ({ available }) =>
    random.chance(0.6)
      ? undefined
      : {
          codings: Array.from({ length: 1 + random.int(4) }, () => random.pick(available)),
          level: random.int(10),
        };
  const maxBatch = random.pick([65_535, 2 ** 20]);
  const hop = new Hop({
    role,
    secure: false,
    codings: someCodings(),
    accept: someCodings().reverse(),
    maxContexts: random.pick([0, 2, 5, 128]),
    maxBatch,
    policy,
    share: random.chance(0.8) && (() => random.pick(["a", "a", "a", "b", String(random.int(20)), undefined])),
    idleTimeout: 400,
    stallTimeout: Infinity,
    // A wrong length from the host must cost bytes at worst.
    exchange: () => ({ length: random.pick([undefined, undefined, 16_384, 1]) }),
  });
  return { hop, maxBatch, someCodings, stack: new ModelStack(random, role === "client"), wire: [] };
}

/** Takes some of a queue's bytes, cut anywhere. */
function takeSome(random, queue) {
  const bytes = Buffer.concat(queue.splice(0));
  const cut = random.chance(0.5) ? bytes.length : random.int(bytes.length + 1);
  if (cut < bytes.length) queue.push(bytes.subarray(cut));
  return bytes.subarray(0, cut);
}

/** The four steps by which bytes move at one end. Each returns whether it did anything. */
function stepsOf(random, { hop, stack, wire }, other) {
  const feed = (queue, write) => () => queue.length > 0 && (write.call(hop, takeSome(random, queue)) ?? true);
  const drain = (read, deliver) => () => {
    const bytes = read.call(hop);
    if (hop.error) throw hop.error;
    if (bytes) deliver(bytes);
    return bytes !== undefined;
  };
  return [
    feed(stack.output, hop.writeFromStack),
    drain(hop.readForPeer, (bytes) => wire.push(bytes)),
    feed(other.wire, hop.writeFromPeer),
    drain(hop.readForStack, (bytes) => stack.read(bytes)),
  ];
}

function checkDirection(sender, receiver, wasShortOfMemory) {
  let open = 0;
  for (const [id, { source, sent, ended, reset, code, sendWindow }] of sender.stack.streams) {
    const far = receiver.stack.streams.get(id);
    const body = Buffer.concat(far.received);
    assert.ok(body.equals(source.subarray(0, body.length)), `stream ${id} has wrong bytes`);
    if (far.peerEnded) assert.ok(ended && body.length === sent, `stream ${id} ended cleanly, but short`);
    assert.ok(
      [undefined, Code.CANCEL, wasShortOfMemory && Code.ENHANCE_YOUR_CALM].includes(code),
      `reset: ${code}`,
    );
    if (reset || far.reset) continue;
    assert.deepEqual([body.length, Boolean(far.peerEnded), sendWindow], [sent, Boolean(ended), WINDOW]);
    if (!ended) open++;
  }
  assert.equal(sender.stack.settingsInFlight, 0);
  assert.equal(sender.hop.sent.contexts, receiver.hop.received.contexts);
  assert.ok(sender.hop.sent.contexts <= 4 * MAX_UNITS * open, "a context outlived its stream");
  assert.equal(receiver.hop.receiveWindow, WINDOW);
  const { sendWindow } = sender.stack;
  if (sender.maxBatch > 2 * WINDOW) assert.equal(sendWindow, WINDOW);
  else assert.ok(sendWindow > sender.maxBatch / 2 && sendWindow <= sender.maxBatch);
}

/** Runs `work` with timers that fire only when it calls its argument. */
function withManualClock(work) {
  const real = { setTimeout, clearTimeout };
  const due = new Set();
  globalThis.setTimeout = (fire) => {
    const timer = { fire };
    due.add(timer);
    return timer;
  };
  globalThis.clearTimeout = (timer) => due.delete(timer);
  try {
    work(() => {
      for (const timer of [...due]) if (due.delete(timer)) timer.fire();
    });
  } finally {
    Object.assign(globalThis, real);
  }
}

export default (random) => {
  const seed = random.int(2 ** 30);
  const memoryAfterCase = () => {
    withManualClock((tick) => exchange(makeRandom(seed), tick));
    return [codecMemory().used, roomToEncode()];
  };
  const before = [codecMemory().used, roomToEncode()];
  const after = memoryAfterCase();
  // A dictionary keeps each form in which it has been prepared. That happens once, and a leak happens every time.
  if (!isDeepStrictEqual(after, before)) assert.deepEqual(memoryAfterCase(), after);
};

function exchange(random, tick) {
  const { limit } = codecMemory();
  const ends = [makeEnd(random, "client"), makeEnd(random, "server")];
  const steps = [...stepsOf(random, ends[0], ends[1]), ...stepsOf(random, ends[1], ends[0])];
  const settle = () => {
    while (steps.filter((step) => step()).length > 0);
  };
  const isShortOfMemory = random.chance(0.2);
  try {
    if (random.chance(0.7)) settle();
    for (let moves = random.int(200); moves > 0; moves--) {
      const end = random.pick(ends);
      if (random.chance(0.25)) end.stack.move();
      else if (random.chance(0.03)) end.hop.setCodings(end.someCodings(), end.someCodings());
      else if (isShortOfMemory && random.chance(0.1)) setCodecMemoryLimit(random.pick([0, limit]));
      else if (random.chance(0.05)) settle();
      else if (random.chance(0.02)) for (let ticks = random.pick([1, 6]); ticks > 0; ticks--) tick();
      else random.pick(steps)();
    }
    settle();
    for (const { stack } of ends) stack.giveCredit();
    settle();
    checkDirection(ends[0], ends[1], isShortOfMemory);
    checkDirection(ends[1], ends[0], isShortOfMemory);
  } finally {
    setCodecMemoryLimit(limit);
    for (const { hop } of ends) hop.close();
  }
}
