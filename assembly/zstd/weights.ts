// Reads the description of a Huffman code (RFC 8878, 4.2.1), from a block or from a trained dictionary.
//
// It gives each byte a weight: 0 for a byte that is not used, and otherwise a code of `longest + 1 - weight` bits.
// The last weight is left out, since only one value completes the code.
import { MAX_HUFFMAN_BITS, MAX_WEIGHTS_LOG } from "./format";
import { accuracyLogAt, bitsAt, countOf, readDistribution, STATE_SYMBOLS, spreadSymbols } from "./fse";

/** Native zstd takes a code that is one bit too long, and its own test dictionary has one. */
export const MAX_DICTIONARY_HUFFMAN_BITS: u32 = MAX_HUFFMAN_BITS + 1;

const WEIGHT_VALUES: u32 = MAX_DICTIONARY_HUFFMAN_BITS + 1;
const MAX_LISTED: u32 = 255;
/** A first byte from here on says that the weights follow as plain nibbles. */
const FIRST_PLAIN_HEADER: u32 = 128;

/** After `readWeights`: a byte for each of the 256 symbols. */
export const WEIGHTS = memory.data(256 + 16, 16);
/** After `readWeights`: the length of the longest code. */
export let longestCode: u32 = 0;
/** After `readWeights`: one more than the last symbol in use. */
export let weightCount: u32 = 0;

const COUNTS = memory.data(2 * WEIGHT_VALUES, 2);
/** For each state, a byte with the number of bits to read, and one with what to add to them. */
const TRANSITIONS = memory.data(2 << MAX_WEIGHTS_LOG, 2);

function buildTransitions(log: u32): void {
  spreadSymbols(COUNTS, WEIGHT_VALUES, log);
  for (let state: u32 = 0; state < 1 << log; state++) {
    const symbol = <u32>load<u8>(state, STATE_SYMBOLS);
    const rank = abs(countOf(COUNTS, symbol));
    store<i16>(symbol << 1, rank + 1, COUNTS);
    const width = log - 31 + clz(rank);
    store<u16>(state << 1, width | (((rank << width) - (1 << log)) << 8), TRANSITIONS);
  }
}

/** Two states take turns, until one of them runs out of bits. Returns how many weights there are, or 0. */
function decodeWeights(input: usize, end: usize): u32 {
  const log = accuracyLogAt(input);
  input = readDistribution(input, end, COUNTS, WEIGHT_VALUES, MAX_WEIGHTS_LOG);
  if (!input || input === end || !load<u8>(end - 1)) return 0;
  buildTransitions(log);

  let position = ((<i32>(end - input)) << 3) + 23 - clz(<i32>load<u8>(end - 1)) - 2 * log;
  if (position < 0) return 0;
  let state = bitsAt(input, position + log) & ((1 << log) - 1);
  let other = bitsAt(input, position) & ((1 << log) - 1);
  for (let count: u32 = 0; count < MAX_LISTED - 1; count++) {
    store<u8>(count, load<u8>(state, STATE_SYMBOLS), WEIGHTS);
    const width = <u32>load<u8>(state << 1, TRANSITIONS);
    position -= width;
    if (position < 0) {
      store<u8>(count + 1, load<u8>(other, STATE_SYMBOLS), WEIGHTS);
      return count + 2;
    }
    const next = <u32>load<u8>(state << 1, TRANSITIONS + 1) + (bitsAt(input, position) & ((1 << width) - 1));
    state = other;
    other = next;
  }
  return 0;
}

/** Adds the weight that is left out. Returns whether that makes a complete code. */
function completeWeights(listed: u32, maxBits: u32): bool {
  let total: u32 = 0;
  let ones: u32 = 0;
  for (let symbol: u32 = 0; symbol < listed; symbol++) {
    const weight = <u32>load<u8>(symbol, WEIGHTS);
    total += (1 << weight) >> 1;
    ones |= u32(weight === 1);
  }
  longestCode = 32 - clz(total);
  weightCount = listed + 1;
  const rest: u32 = (1 << longestCode) - total;
  store<u8>(listed, 32 - clz(rest), WEIGHTS);
  return ones !== 0 && longestCode <= maxBits && popcnt(rest) === 1;
}

/** Returns where the description ends, or 0 if it is invalid or passes `end`. Overwrites STATE_SYMBOLS. */
export function readWeights(input: usize, end: usize, maxBits: u32 = MAX_HUFFMAN_BITS): usize {
  const header = <u32>load<u8>(input++);
  const isPlain = header >= FIRST_PLAIN_HEADER;
  let listed = header - (FIRST_PLAIN_HEADER - 1);
  const after = input + (isPlain ? (listed + 1) >> 1 : header);
  longestCode = 0;
  if (after > end) return 0;
  memory.fill(WEIGHTS, 0, 256);
  if (isPlain) {
    for (let symbol: u32 = 0; symbol < listed; symbol++) {
      store<u8>(symbol, (<u32>load<u8>(input + (symbol >> 1)) >> ((~symbol & 1) << 2)) & 15, WEIGHTS);
    }
  } else listed = decodeWeights(input, after);
  return completeWeights(listed, maxBits) ? after : 0;
}
