// The Huffman code for literals: its description (RFC 8878, 4.2.1), and the table to encode with.
import { clearWords, getWord, incrementWord, setWord } from "../../words";
import { MAX_HUFFMAN_BITS, MIN_ACCURACY_LOG } from "../format";
import { WEIGHTS } from "../weights";
import { appendBits, endOfBits, startBits } from "./bits";
import { CODEBOOK_SIZE, Codebook, costsOf, ENTRIES } from "./codebook";
import { UNCODABLE } from "./costs";
import { DISTRIBUTION, normalize, putDistribution } from "./distribution";
import { bitsOut, buildTable, FIRST, nextState } from "./fse-table";

const WEIGHT_VALUES: u32 = MAX_HUFFMAN_BITS + 1;
/** A description's first byte is below this if it is a size, and from here on if plain nibbles follow. */
const PLAIN: u32 = 128;
const PER_WEIGHT = memory.data(16 * 4, 16);
const WEIGHT_TABLE = memory.data(CODEBOOK_SIZE, 16);

function countWeights(symbols: u32): void {
  clearWords(PER_WEIGHT, WEIGHT_VALUES);
  for (let symbol: u32 = 0; symbol < symbols; symbol++) incrementWord(PER_WEIGHT, load<u8>(symbol, WEIGHTS));
}

/** @inline */
function weightEntry(symbol: u32): usize {
  return WEIGHT_TABLE + ((<u32>load<u8>(symbol, WEIGHTS)) << 3);
}

/** Two FSE states take turns, from the last weight to the first. */
function putCodedWeights(output: usize, listed: u32): usize {
  countWeights(listed);
  // The decoder stops when it runs out of bits, so no weight may be certain.
  const first = <u32>load<u8>(WEIGHTS);
  const isUniform = u32(getWord(PER_WEIGHT, first) === listed);
  if (isUniform) incrementWord(PER_WEIGHT, first ^ 1);
  const log = MIN_ACCURACY_LOG + u32(listed > PLAIN);
  normalize(PER_WEIGHT, WEIGHT_VALUES, listed + isUniform, log, false);
  buildTable(changetype<Codebook>(WEIGHT_TABLE), DISTRIBUTION, WEIGHT_VALUES, log);
  startBits(putDistribution(output, log));

  let state: u32 = load<u16>(weightEntry(--listed), FIRST);
  let other: u32 = load<u16>(weightEntry(--listed), FIRST);
  while (listed) {
    const entry = weightEntry(--listed);
    const count = bitsOut(entry, state);
    appendBits(state, count);
    const next = nextState(WEIGHT_TABLE, entry, state >> count);
    state = other;
    other = next;
  }
  appendBits(state, log);
  // The state's top bit is the mark that ends the stream.
  appendBits(other, log + 1);
  return endOfBits();
}

/** Describes the first `symbols` of WEIGHTS. Returns the end, or 0 if the format has no way to. */
export function putWeights(output: usize, symbols: u32): usize {
  const listed = symbols - 1;
  const plainSize = (listed + 1) >> 1;
  if (listed > 2) {
    const size = <u32>(putCodedWeights(output + 1, listed) - output) - 1;
    store<u8>(output, size);
    if (size < plainSize || listed > PLAIN) return size < PLAIN ? output + 1 + size : 0;
  }
  store<u8>(output, PLAIN - 1 + listed);
  startBits(output + 1);
  for (let symbol: u32 = 0; symbol < listed; symbol += 2) {
    appendBits(
      ((<u32>load<u8>(symbol, WEIGHTS)) << 4) | (symbol + 1 < listed ? load<u8>(symbol + 1, WEIGHTS) : 0),
      8,
    );
  }
  return output + 1 + plainSize;
}

/** From WEIGHTS. An entry has its code in the top bits, and the code's length in the lowest. */
export function buildHuffmanTable(book: Codebook, symbols: u32, longest: u32): void {
  countWeights(symbols);
  // Long codes come first. These are the next codes, shifted up to the top of a word.
  let next: u32 = 0;
  for (let weight: u32 = 1; weight <= longest; weight++) {
    const count = getWord(PER_WEIGHT, weight);
    setWord(PER_WEIGHT, weight, next);
    next += count << (31 - longest + weight);
  }
  const costs = costsOf(book, 256);
  for (let at = costs; at < costs + 1024; at += 16) v128.store(at, f32x4.splat(UNCODABLE));
  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const weight = <u32>load<u8>(symbol, WEIGHTS);
    if (!weight) continue;
    const length = longest + 1 - weight;
    const code = getWord(PER_WEIGHT, weight);
    setWord(PER_WEIGHT, weight, code + (1 << (32 - length)));
    store<u64>(changetype<usize>(book) + (symbol << 3), ((<u64>code) << 32) | length, ENTRIES);
    store<f32>(costs + (symbol << 2), <f32>(<i32>length));
  }
}
