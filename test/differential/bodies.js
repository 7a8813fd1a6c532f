// The two ends of one body in a program: the writer does as the program says, and the reader notes what it sees.
import { once } from "node:events";
import { constants } from "node:http2";
import { setImmediate, setTimeout } from "node:timers/promises";
import { noise, text } from "../h2/samples.js";

const SOURCES = { text: text(1_200_000), noise: noise(1_200_000) };
const TRAILERS = { "x-sum": "42" };

export class Body {
  #arrived = withResolvers();

  constructor(plan) {
    this.plan = plan;
    const length = plan.writes.reduce((sum, { size }) => sum + size, 0);
    this.bytes = SOURCES[plan.isNoise ? "noise" : "text"].subarray(0, length);
    this.headers = plan.statesLength ? { "content-length": length } : {};
    this.options = { waitForTrailers: plan.hasTrailers };
  }

  /** `sink` is the stream itself, or its response in the compatibility API. */
  async write(stream, sink = stream) {
    const { writes, ending, hasTrailers } = this.plan;
    if (hasTrailers && sink !== stream) sink.addTrailers(TRAILERS);
    else if (hasTrailers) stream.on("wantTrailers", () => stream.sendTrailers(TRAILERS));
    let [offset, written] = [0, undefined];
    for (const [index, { size, after }] of writes.entries()) {
      const piece = this.bytes.subarray(offset, offset + size);
      offset += size;
      if (ending === "end with the last write" && index === writes.length - 1) return void sink.end(piece);
      written = new Promise((resolve) => sink.write(piece, resolve));
      if (after === "await it") await written;
      else if (after === "next turn") await setImmediate();
    }
    await this.#finish(stream, sink, written);
  }

  async #finish(stream, sink, written) {
    const { ending } = this.plan;
    if (ending === "never" || ending === "cancelled") return;
    if (ending === "end later") await Promise.all([written, setTimeout(2)]);
    // Not `end(); close()`: after a finished write, that sends stock Node 20 into an endless loop.
    if (ending === "end, close when finished") return void sink.end(() => stream.close());
    if (ending === "end, destroy when finished") return void sink.end(() => stream.destroy());
    if (ending.startsWith("end")) return void sink.end();
    await written;
    if (ending === "close after the writes") return stream.close();
    await this.#arrived.promise;
    if (ending.startsWith("destroy")) stream.destroy(ending === "destroy" ? undefined : new Error("broken"));
    else stream.close(constants[`NGHTTP2_${/\((.*)\)/.exec(ending)[1]}`]);
  }

  /** `source` is the stream itself, or its request in the compatibility API. Resolves when the body is over. */
  async read(stream, source, diary) {
    const { reader, ending } = this.plan;
    const take = (chunk) => {
      if (diary.take(chunk, this.bytes) < this.bytes.length) return;
      this.#arrived.resolve();
      if (ending === "cancelled") stream.close(constants.NGHTTP2_CANCEL);
    };
    if (reader === "iterator") {
      for await (const chunk of source.iterator({ destroyOnReturn: false })) take(chunk);
      return;
    }
    // On a server, Node discards a whole body that nobody has begun to read by the time that its stream closes.
    if (reader === "late") await setTimeout(3, source.pause());
    if (source.readableEnded) return;
    source.on("data", take).resume();
    // A compatibility request hands over what it has buffered all at once.
    if (reader === "await" && source === stream) awaitEachChunk(source, diary);
    if (reader === "pauses")
      source.on("data", () => setImmediate(source.pause()).then(() => source.resume()));
    await once(source, "end");
  }
}

/** Misses a chunk unless a promise turn comes before each. */
async function awaitEachChunk(source, diary) {
  diary.awaited = 0;
  for (;;) {
    const chunk = await new Promise((resolve) => source.once("data", resolve));
    diary.awaited += chunk.length;
  }
}

function withResolvers() {
  const result = {};
  result.promise = new Promise((resolve) => Object.assign(result, { resolve }));
  return result;
}
