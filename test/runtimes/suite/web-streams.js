import { CompressionStream, codecMemory, compress, DecompressionStream } from "hopzip";
import {
  bytesOf,
  equal,
  FORMATS,
  failure,
  join,
  noise,
  ok,
  PAGE,
  pack,
  readAll,
  sameBytes,
  settle,
  split,
  streamOf,
  TEXT,
  textOf,
  through,
  unpack,
} from "./support.js";

const MIB = 1024 * 1024;
const bomb = (length) => compress(new Uint8Array(length));

async function refusalOf(chunks, pair) {
  const error = await failure(() => through(chunks, pair));
  equal(error.name, "TypeError");
  return error.code;
}

/** Both classes, each with a chunk whose output is far more than a stalled reader lets through. */
const stalledCases = () => [
  [() => new CompressionStream("gzip"), noise(MIB)],
  [() => new DecompressionStream("gzip"), bomb(8 * MIB)],
];

export default {
  async "agree with pako in every format, however the bytes are split"() {
    for (const format of FORMATS) {
      for (const [text, size] of [
        [TEXT, MIB],
        [TEXT, 1001],
        ["one byte at a time", 1],
        ["", 1],
      ]) {
        const coded = await through(split(bytesOf(text), size), new CompressionStream(format));
        equal(textOf(unpack[format](coded)), text);
        equal(textOf(await through(split(pack[format](text), size), new DecompressionStream(format))), text);
      }
    }
  },

  async "take any BufferSource, and give non-empty Uint8Arrays"() {
    const { buffer } = bytesOf("0123456789abcdef").slice();
    const chunks = [buffer, new DataView(buffer, 1, 2), new Uint8Array(0), new Float64Array(buffer, 8, 1)];
    const pieces = [];
    const coded = await readAll(streamOf(chunks).pipeThrough(new CompressionStream("gzip")), pieces);
    equal(textOf(unpack.gzip(coded)), "0123456789abcdef1289abcdef");
    ok(
      pieces.every((piece) => piece instanceof Uint8Array && piece.length > 0),
      "each piece holds bytes",
    );
  },

  async "fail both sides with a TypeError for any other chunk"() {
    const shared = typeof SharedArrayBuffer === "function" ? [new Uint8Array(new SharedArrayBuffer(1))] : [];
    for (const Stream of [CompressionStream, DecompressionStream]) {
      for (const chunk of [undefined, null, 3.14, "text", {}, [65], ...shared]) {
        const { readable, writable } = new Stream("gzip");
        const sides = [() => writable.getWriter().write(chunk), () => readable.getReader().read()];
        for (const error of await Promise.all(sides.map(failure))) equal(error.name, "TypeError");
      }
    }
  },

  async "refuse a missing or unknown format, and a bad option, when constructed"() {
    for (const Stream of [CompressionStream, DecompressionStream]) {
      for (const format of [undefined, null, "GZIP", "br"]) {
        equal((await failure(() => new Stream(format))).name, "TypeError");
      }
    }
    equal((await failure(() => new CompressionStream("gzip", { level: 10 }))).code, "INVALID_OPTION");
    equal((await failure(() => new CompressionStream("gzip", { flushEachWrite: 1 }))).code, "INVALID_OPTION");
  },

  async "refuse bad data with a TypeError that names the cause"() {
    const { used } = codecMemory();
    const coded = pack.gzip(PAGE);
    const damaged = coded.map((byte, i) => (i === coded.length - 5 ? byte ^ 1 : byte));
    equal(await refusalOf([damaged], new DecompressionStream("gzip")), "CHECKSUM_MISMATCH");
    equal(await refusalOf([coded.slice(0, -1)], new DecompressionStream("gzip")), "TRUNCATED");
    equal(await refusalOf([], new DecompressionStream("gzip")), "TRUNCATED");
    equal(await refusalOf([coded], new DecompressionStream("deflate")), "WRONG_FORMAT");
    equal(codecMemory().used, used);
  },

  async "refuse trailing bytes, after all the good ones, unless told to ignore them"() {
    for (const format of FORMATS) {
      const coded = pack[format](TEXT);
      for (const chunks of [[join([coded, [0]])], [coded, bytesOf("junk"), bytesOf("more")]]) {
        const pieces = [];
        const plain = streamOf(chunks).pipeThrough(new DecompressionStream(format));
        await settle();
        equal((await failure(() => readAll(plain, pieces))).code, "TRAILING_DATA");
        equal(textOf(join(pieces)), TEXT);
        equal(
          textOf(await through(chunks, new DecompressionStream(format, { ignoreTrailingData: true }))),
          TEXT,
        );
      }
    }
  },

  async "read a second gzip member only when told to"() {
    const members = [join([pack.gzip("one "), pack.gzip("two")])];
    equal(await refusalOf(members, new DecompressionStream("gzip")), "TRAILING_DATA");
    equal(textOf(await through(members, new DecompressionStream("gzip", { multiMember: true }))), "one two");
  },

  async "take a level, a dictionary and an output limit"() {
    const dictionary = bytesOf(PAGE);
    const coded = (options) => through([dictionary], new CompressionStream("deflate", options));
    ok((await coded({ level: 0 })).length > PAGE.length, "level 0 stores");
    const short = await coded({ dictionary });
    ok(short.length < (await coded()).length / 4, "the dictionary helps");
    equal(textOf(unpack.deflate(short, { dictionary })), PAGE);
    const decoder = (maxOutputLength) => new DecompressionStream("deflate", { dictionary, maxOutputLength });
    equal(textOf(await through([short], decoder(PAGE.length))), PAGE);
    equal(await refusalOf([short], decoder(PAGE.length - 1)), "OUTPUT_LIMIT");
    equal(await refusalOf([short], new DecompressionStream("deflate")), "DICTIONARY_MISSING");
  },

  async "deliver each chunk at once with flushEachWrite"() {
    const { readable, writable } = new CompressionStream("gzip", { flushEachWrite: true });
    const writer = writable.getWriter();
    const reader = readable.pipeThrough(new DecompressionStream("gzip")).getReader();
    for (const event of ["first", "second"]) {
      await writer.write(bytesOf(event));
      equal(textOf((await reader.read()).value), event);
    }
    await writer.close();
    equal((await reader.read()).done, true);
  },

  async "decode 256 MiB of zeros in one chunk only as fast as they are read"() {
    const zeros = await through(Array(256).fill(new Uint8Array(MIB)), new CompressionStream("gzip"));
    // Decoding ahead would reach the end of the chunk, and so end the write.
    const { readable, writable } = new DecompressionStream("gzip");
    const [reader, writer] = [readable.getReader(), writable.getWriter()];
    let [length, lengthWhenWritten] = [0, 0];
    const written = writer.write(zeros).then(() => {
      lengthWhenWritten = length;
      return writer.close();
    });
    await settle();
    for (let next = await reader.read(); !next.done; next = await reader.read()) length += next.value.length;
    await written;
    equal(length, 256 * MIB);
    ok(length - lengthWhenWritten < MIB / 2, "the decoder stayed close to the reader");
  },

  async "free their state on cancel, and fail the writer with the reason"() {
    for (const [make, chunk] of stalledCases()) {
      const { used } = codecMemory();
      const { readable, writable } = make();
      const writer = writable.getWriter();
      const written = failure(() => writer.write(chunk));
      await settle();
      ok(codecMemory().used > used, "a live stream holds memory");
      await readable.cancel(new Error("enough"));
      equal(codecMemory().used, used);
      equal((await written).message, "enough");
    }
  },

  async "free their state on abort, also in a stalled write, and fail the reader with the reason"() {
    for (const [make, chunk] of stalledCases()) {
      for (const length of [20, chunk.length]) {
        const { used } = codecMemory();
        const { readable, writable } = make();
        const writer = writable.getWriter();
        writer.write(chunk.subarray(0, length)).catch(() => {});
        await settle();
        await writer.abort(new Error("enough"));
        equal(codecMemory().used, used);
        equal((await failure(() => readAll(readable))).message, "enough");
      }
    }
  },

  async "pipe from and to the runtime's own bodies"() {
    const data = join([noise(100_000), bytesOf(TEXT)]);
    const coded = new Response(data).body.pipeThrough(new CompressionStream("gzip"));
    const plain = new Response(coded.pipeThrough(new DecompressionStream("gzip")));
    sameBytes(new Uint8Array(await plain.arrayBuffer()), data);
  },
};
