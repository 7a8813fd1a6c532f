// The zstd decoder against native zstd: the same verdict and the same bytes, whole and in pieces.
import assert from "node:assert/strict";
import { Decompressor, decompress, HopzipError } from "../../../dist/src/index.js";
import { nativeCompress, nativeDecompress } from "../../support/native-zstd.js";
import { makeRandom } from "../random.js";
import { sampleData } from "../samples.js";
import { oddDictionary, oddFrame, skippableFrame } from "../zstd/frames.js";

export const weight = 20;

/** Native zstd's own default. */
const maxWindowSize = 2 ** 27;

function nativeFrame(random, dictionary) {
  const content = sampleData(
    random,
    random.int(random.chance(0.003) ? 400_000 : random.pick([8, 300, 3000])),
  );
  // An odd dictionary's tables are valid for a decoder, but native zstd's encoder refuses some.
  const raw = dictionary?.id === 0 ? dictionary.bytes : undefined;
  return dictionary && !raw
    ? oddFrame(random, { dictionary })
    : { frame: nativeCompress(content, { level: random.int(8) - 2, dictionary: raw }), content };
}

function generate(random) {
  const dictionary = random.chance(0.25) ? oddDictionary(random, random.pick([11, 12])) : undefined;
  const scale = random.chance(0.002) ? 128 * 1024 : undefined;
  const frames = [];
  const contents = [];
  do {
    const { frame, content } = random.chance(0.3)
      ? nativeFrame(random, dictionary)
      : oddFrame(random, { dictionary, scale });
    if (random.chance(0.05)) frames.push(skippableFrame(random));
    frames.push(frame);
    contents.push(content);
  } while (random.chance(0.15));
  return { input: Buffer.concat(frames), content: Buffer.concat(contents), dictionary: dictionary?.bytes };
}

function attempt(decode) {
  try {
    return { output: decode() };
  } catch (error) {
    return { error };
  }
}

/** Faults by RFC 8878 that native zstd lets through, at least on some of its paths. */
function isOverlookedByNative({ code, message }, input, dictionary) {
  // Its fast Huffman loop does not check that each stream is used up exactly.
  if (message.includes("literals do not match")) return true;
  // It allows a twelfth bit, and reads a description's last bytes again where more are needed.
  if (message.includes("longer than 11 bits") || message.includes("ends within the description")) return true;
  // It takes any offset that its buffer happens to cover, and counts a dictionary's tables as content.
  if (message.includes("beyond the window")) return true;
  if (message.includes("before the start")) return dictionary?.[3] === 0xec;
  // It skips the check of the length after an empty last block.
  if (code === "LENGTH_MISMATCH") return Buffer.from(input).includes(Uint8Array.of(1, 0, 0));
  // It ignores the window of a frame that it can decode in one pass.
  return code === "HEADER_LIMIT";
}

/** Another stream takes the tables now and then, so that this one's must be built again. */
let interruption;

function inPieces(random, input, options) {
  interruption ??= nativeCompress(sampleData(makeRandom(1), 6000));
  const decompressor = new Decompressor(options);
  const pieces = [];
  for (const chunk of random.split(input)) {
    pieces.push(...decompressor.write(chunk));
    if (random.chance(0.02)) decompress(interruption, { format: "zstd" });
  }
  decompressor.finish();
  return Buffer.concat(pieces);
}

/** Generating costs more than checking, so mutations start from a stock of inputs, each made from its index. */
const STOCK_SIZE = 8000;
const stock = new Map();

function fromStock(index) {
  if (!stock.has(index)) stock.set(index, generate(makeRandom(index)));
  return stock.get(index);
}

export default function fuzzZstdDecoder(random) {
  const isMutated = random.chance(0.99);
  let { input, content, dictionary } = isMutated ? fromStock(random.int(STOCK_SIZE)) : generate(random);
  const isDictionaryMutated = isMutated && dictionary && random.chance(0.1);
  if (isDictionaryMutated) dictionary = random.mutate(dictionary);
  else if (isMutated) input = random.mutate(input);
  const options = { format: "zstd", dictionary, maxWindowSize };
  const whole = attempt(() => decompress(input, options));
  const split = isMutated && random.chance(0.75) ? whole : attempt(() => inPieces(random, input, options));

  for (const { error } of [whole, split]) if (error && !(error instanceof HopzipError)) throw error;
  assert.equal(split.error?.message, whole.error?.message);
  if (!isMutated)
    assert.ok(
      whole.output && content.equals(whole.output),
      `a valid input gives ${whole.error ?? "other bytes"}`,
    );
  // The addon ends the process on a damaged dictionary.
  if (isDictionaryMutated) return;
  if (whole.error && isOverlookedByNative(whole.error, input, dictionary)) return;
  const native = attempt(() => nativeDecompress(input, { dictionary }));
  if (whole.error) return assert.ok(native.error, `native zstd disagrees that ${whole.error.message}`);
  assert.ifError(native.error);
  assert.ok(native.output.equals(whole.output) && native.output.equals(split.output), "the bytes differ");
}
