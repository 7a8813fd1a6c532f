// Every process makes the same corpus, and a body is a range of it. So a header of two numbers says what must arrive.
import { constants } from "node:http2";
import { setImmediate, setTimeout } from "node:timers/promises";
import { makeRandom } from "../fuzz/random.js";

const KIB = 1024;

/** Text, and then an eighth of noise, on which a sender gives up coding. */
export const corpus = (() => {
  const random = makeRandom(1952);
  const words = Array.from({ length: 400 }, () => random.int(36 ** (2 + random.int(5))).toString(36));
  const join = (count, parts) => Array.from({ length: count }, () => random.pick(parts)).join(" ");
  const text = join(
    20_000,
    Array.from({ length: 1000 }, () => join(20, words)),
  );
  return Buffer.concat([Buffer.from(text).subarray(0, 1792 * KIB), random.bytes(256 * KIB)]);
})();

/** A body, and how to send it. `quitAt` is the piece before which its sender cancels, if it does. */
export function planBody(random) {
  const isLarge = random.chance(0.01);
  const length = isLarge
    ? 64 * KIB + random.int(256 * KIB)
    : random.int(random.pick([2, 300, 300, 2000, 2000, 2000, 2000, 8000, 8000]));
  const pieces = random.chance(isLarge ? 0.5 : 0.15) ? 2 + random.int(5) : 1;
  return {
    start: random.int(corpus.length - length),
    length,
    pieces,
    pause: pieces > 1 && random.chance(0.2) ? 1 + random.int(20) : 0,
    declaresLength: random.chance(0.6),
    // An empty body can be whole with its head, and quitting then would cut the next exchange on the socket.
    quitAt: length > 0 && pieces > 1 && random.chance(0.04) ? 1 + random.int(pieces - 1) : undefined,
  };
}

export const lengthField = (plan) => (plan.declaresLength ? { "content-length": plan.length } : {});

export function quitQuietly(sink, { quitsBy }) {
  if (quitsBy === "close" && sink.session) sink.close(constants.NGHTTP2_CANCEL);
  else sink.destroy();
}

export async function sendBody(sink, { start, length, pieces, pause, quitAt }, quit) {
  const edge = (index) => start + Math.floor((length * index) / pieces);
  for (let index = 0; index < pieces && !sink.destroyed && !sink.writableEnded; index++) {
    if (index === quitAt) return quit();
    const piece = corpus.subarray(edge(index), edge(index + 1));
    if (index === pieces - 1) return void sink.end(piece);
    sink.write(piece);
    await (pause ? setTimeout(pause) : setImmediate());
  }
}

/**
 * Reads a body, and calls back once with how it ended. Any `end` event counts as "clean", since that is
 * where an application would act on the body. A body that ends so but is not the planned one has a `defect`.
 */
export function checkBody(source, { start, length }, callback) {
  let received = 0;
  let isWrong = false;
  let isOver = false;
  const settle = (ending) => {
    if (isOver) return;
    isOver = true;
    const defect = received < length ? "short" : isWrong || received > length ? "wrong" : undefined;
    callback({ ending, defect: ending === "clean" ? defect : undefined, received });
  };
  source.on("data", (piece) => {
    isWrong ||= !piece.equals(corpus.subarray(start + received, start + received + piece.length));
    received += piece.length;
  });
  source.on("end", () => settle("clean"));
  source.on("error", () => settle("error")).on("close", () => settle("close without end"));
}

export const EVENT_LENGTH = 128;

export function eventText(streamId, number) {
  const start = (streamId * 151 + number * 7919) % (1024 * KIB);
  const text = `id: ${streamId}.${number}\ndata: ${corpus.latin1Slice(start, start + EVENT_LENGTH)}`;
  return `${text.slice(0, EVENT_LENGTH - 2)}\n\n`;
}
