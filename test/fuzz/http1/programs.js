// Small programs that send or read one HTTP/1.1 body, and note all that they see.
import { once } from "node:events";
import { OutgoingMessage } from "node:http";
import { Readable } from "node:stream";
import { setImmediate } from "node:timers/promises";

const TEXT = Buffer.from(Array.from({ length: 40_000 }, (_, n) => `row ${(n * 7919) % 10007}\n`).join(""));

/** Around the policy's minimum, the streams' high-water marks, and the slices that are coded in one turn. */
const SIZES = [0, 1, 255, 256, 3000, 16_383, 16_384, 65_535, 65_536, 65_537, 140_000, 300_000];

const FORMS = {
  buffer: (bytes) => [bytes],
  view: (bytes) => [new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length)],
  string: (bytes) => [String(bytes)],
  base64: (bytes) => [bytes.toString("base64"), "base64"],
};

const STEPS = {
  write: ({ message, note, isBroken }, chunk) =>
    void message.write(...chunk, (error) => note("written", isBroken || error?.code)),
  writeAndDrain: ({ message }, chunk) =>
    message.write(...chunk) || message.writableCorked > 1 || once(message, "drain"),
  writeByPrototype: ({ message }, chunk) => void OutgoingMessage.prototype.write.call(message, ...chunk),
  corked({ message }, chunk) {
    message.cork();
    message.write(...chunk);
    message.uncork();
  },
  flushHeaders: ({ message }) => message.flushHeaders(),
  tick: () => Promise.resolve(),
  turn: () => setImmediate(),
};

const ENDINGS = {
  end: ({ message, note }, chunk) => message.end(...chunk, () => note("ended")),
  endByPrototype: ({ message }, chunk) => OutgoingMessage.prototype.end.call(message, ...chunk),
  endTwice: ({ message }, chunk) => message.end(...chunk).end(),
  endAndWrite: ({ message }, chunk) => message.end(...chunk).write("late"),
  endCorked: ({ message }, chunk) => message.cork() ?? message.end(...chunk),
  pipe: ({ message }, chunk) => Readable.from(slicesOf(Buffer.from(...chunk))).pipe(message),
};

const SERVER_ENDINGS = {
  endSocket: ({ message, socket }, chunk) => message.end(...chunk) && socket.end(),
  destroySoon: ({ message, socket }, chunk) => message.end(...chunk) && socket.destroySoon(),
  destroySocket: ({ message, socket }, chunk) => message.end(...chunk) && socket.destroy(),
  closeServer: ({ message, server }, chunk) => message.end(...chunk) && server.close(),
  breakOff: ({ message }, chunk) => message.write(...chunk, () => message.destroy()),
};

function* slicesOf(bytes) {
  for (let at = 0; at < bytes.length; at += 20_000) yield bytes.subarray(at, at + 20_000);
}

export function makeSender(random, isServer) {
  const action = (names) => [random.pick(names), random.pick(SIZES), random.pick(Object.keys(FORMS))];
  const framings = ["implicit", "implicit", "length", "strict", "trailers"];
  const ending = action(Object.keys({ ...ENDINGS, ...(isServer && SERVER_ENDINGS) }));
  // Once a head has left, Node 22 and 24 send a corked last chunk after the body's end.
  const length = ending[0] === "endCorked" ? 0 : random.pick([0, 0, 1, 2, 4]);
  return {
    framing: random.pick(isServer ? [...framings, "writeHead", "strictAndWrong"] : framings),
    steps: Array.from({ length }, () => action(Object.keys(STEPS))),
    ending,
  };
}

function frame(message, { framing, steps, ending }) {
  const sizes = steps.filter(([name]) => STEPS[name].length > 1).map(([, size]) => size);
  const length = sizes.reduce((sum, size) => sum + size, ending[1]);
  message.strictContentLength = framing.startsWith("strict");
  if (framing === "length" || framing === "strict") message.setHeader("Content-Length", length);
  if (framing === "strictAndWrong") message.setHeader("Content-Length", length + 1);
  if (framing === "trailers") message.setHeader("Trailer", "Sum").addTrailers({ Sum: "7" });
  if (framing === "writeHead") message.writeHead(201, "Made", { ETag: '"v1"' });
}

export async function send(program, context) {
  const { message, note } = context;
  const chunkOf = ([, size, form]) => FORMS[form](TEXT.subarray(size % 97, (size % 97) + size));
  message.on("error", ({ code }) => note("error", code)).on("finish", () => note("finish"));
  frame(message, program);
  // Whether the last writes of a broken body get out is a matter of timing.
  const isBroken = program.framing === "strictAndWrong";
  for (const step of program.steps) {
    const wait = STEPS[step[0]]({ ...context, isBroken }, chunkOf(step));
    if (wait instanceof Promise) await wait;
  }
  // `pipe` would throw from a listener, where nothing can catch it.
  const isUncatchable = program.ending[0] === "pipe" && isBroken;
  try {
    ({ ...ENDINGS, ...SERVER_ENDINGS })[isUncatchable ? "end" : program.ending[0]](
      context,
      chunkOf(program.ending),
    );
    note("after the end", message.headersSent, message.finished, message.writableEnded);
  } catch ({ code }) {
    note("thrown", code);
    message.destroy();
  }
}

export const READERS = {
  data: (message, take) => message.on("data", take),
  paused: (message, take) =>
    message.on("data", (chunk) => {
      take(chunk);
      message.pause();
      void setImmediate().then(() => message.resume());
    }),
  readable: (message, take) =>
    message.on("readable", () => {
      for (let chunk = message.read(5000); chunk; chunk = message.read(5000)) take(chunk);
    }),
  iterator: (message, take) => message.forEach(take).catch(() => {}),
  late: (message, take) => setImmediate().then(() => message.on("data", take)),
};
