// Decodes Huffman-coded literals.
//
// One look-up of the next 11 bits gives a symbol and its length. Each look-up waits for the one before, so a
// block's four streams are decoded side by side. A stream's bits sit at the top of a word, above a marker bit.
// The marker rises as bits are used, which saves counting them.
import { clearWords, getWord, setWord } from "../../words";
import { MAX_HUFFMAN_BITS } from "../format";
import { longestCode, readWeights, WEIGHTS, weightCount } from "../weights";
import { ABSENT, DESCRIPTION_HEAD, HuffmanCode, nextSerial } from "./entropy";
import { bitsBelow, LITERALS, topOfStream } from "./scratch";

/** Each entry is a byte with a code's length, then its symbol. */
const TABLE = memory.data((2 << MAX_HUFFMAN_BITS) + 16, 64);
let tableSerial: u64 = ABSENT;

/** The symbols of each weight, in a row of their own. */
const SORTED = memory.data(256 * (MAX_HUFFMAN_BITS + 1));
const ROW_LENGTHS = memory.data(4 * (MAX_HUFFMAN_BITS + 1), 16);

/** Five codes take at most 55 bits, which one load always holds. */
const SYMBOLS_PER_LOAD: u32 = 5;
const JUMP_TABLE_SIZE: u32 = 6;
const MIN_FOR_FOUR_STREAMS: u32 = 6;

/** Returns where the description ends, or 0 if it is invalid. */
export function readHuffmanCode(code: HuffmanCode, input: usize, end: usize): usize {
  input = readWeights(input, end);
  if (!input) return 0;
  code.serial = nextSerial();
  code.longest = longestCode;
  code.symbolCount = weightCount;
  for (let symbol: u32 = 0; symbol < weightCount; symbol += 16) {
    v128.store(changetype<usize>(code) + symbol, v128.load(symbol, WEIGHTS), DESCRIPTION_HEAD);
  }
  return input;
}

export function useHuffmanCode(code: HuffmanCode): void {
  if (tableSerial === code.serial) return;
  tableSerial = code.serial;
  clearWords(ROW_LENGTHS, MAX_HUFFMAN_BITS + 1);
  for (let symbol: u32 = 0, count = code.symbolCount; symbol < count; symbol++) {
    const weight = <u32>load<u8>(changetype<usize>(code) + symbol, DESCRIPTION_HEAD);
    const place = getWord(ROW_LENGTHS, weight);
    setWord(ROW_LENGTHS, weight, place + 1);
    store<u8>((weight << 8) + place, symbol, SORTED);
  }

  // The longest codes come first. A vector that runs over a short span is overwritten by the spans after it.
  let entry: usize = 0;
  for (let weight: u32 = 1, length = code.longest; length; weight++, length--) {
    const span: u32 = (2 << MAX_HUFFMAN_BITS) >> length;
    for (let place = weight << 8, last = place + getWord(ROW_LENGTHS, weight); place < last; place++) {
      const entries = i16x8.splat(<i16>(((<u32>load<u8>(place, SORTED)) << 8) | length));
      const end = entry + span;
      do {
        v128.store(entry, entries, TABLE);
        entry += 16;
      } while (entry < end);
      entry = end;
    }
  }
}

/** Only its low six bits matter to a shift, so an entry is its own length. @inline */
function entryFor(bits: u64): u32 {
  return load<u16>((<u32>(bits >> (64 - MAX_HUFFMAN_BITS))) << 1, TABLE);
}

/** Returns the position after them. @inline */
function decodeFive(position: u32, output: usize): u32 {
  let bits = bitsBelow(position) | 1;
  let entry = entryFor(bits);
  store<u8>(output, entry >> 8, LITERALS);
  bits <<= entry;
  entry = entryFor(bits);
  store<u8>(output, entry >> 8, LITERALS + 1);
  bits <<= entry;
  entry = entryFor(bits);
  store<u8>(output, entry >> 8, LITERALS + 2);
  bits <<= entry;
  entry = entryFor(bits);
  store<u8>(output, entry >> 8, LITERALS + 3);
  bits <<= entry;
  entry = entryFor(bits);
  store<u8>(output, entry >> 8, LITERALS + 4);
  return position - <u32>ctz(bits << entry);
}

/** Decodes the rest of a stream. Returns whether that uses up exactly its bits. */
function finishStream(start: usize, position: u32, output: usize, outputEnd: usize): bool {
  while (output < outputEnd) {
    let bits = bitsBelow(position) | 1;
    const stop = min(output + SYMBOLS_PER_LOAD, outputEnd);
    do {
      const entry = entryFor(bits);
      store<u8>(output++, entry >> 8, LITERALS);
      bits <<= entry;
    } while (output < stop);
    position -= <u32>ctz(bits);
  }
  return position === (<u32>start) << 3;
}

/** @inline */
function isStream(start: usize, end: usize): bool {
  return start < end && load<u8>(end - 1) !== 0;
}

/** Decodes `count` literals to LITERALS. Returns whether the stream is sound. */
export function decodeOneStream(start: usize, end: usize, count: u32): bool {
  return isStream(start, end) && finishStream(start, topOfStream(end), 0, count);
}

/** The same, for four streams after a table of their sizes. */
export function decodeFourStreams(input: usize, end: usize, count: u32): bool {
  const startA = input + JUMP_TABLE_SIZE;
  const startB = startA + load<u16>(input);
  const startC = startB + load<u16>(input, 2);
  const startD = startC + load<u16>(input, 4);
  if (count < MIN_FOR_FOUR_STREAMS || !isStream(startD, end)) return false;
  if (!isStream(startA, startB) || !isStream(startB, startC) || !isStream(startC, startD)) return false;

  let positionA = topOfStream(startB);
  let positionB = topOfStream(startC);
  let positionC = topOfStream(startD);
  let positionD = topOfStream(end);
  const share = (count + 3) >> 2;
  let done: u32 = 0;
  for (const shortest = count - 3 * share; done + SYMBOLS_PER_LOAD <= shortest; done += SYMBOLS_PER_LOAD) {
    positionA = decodeFive(positionA, done);
    positionB = decodeFive(positionB, done + share);
    positionC = decodeFive(positionC, done + 2 * share);
    positionD = decodeFive(positionD, done + 3 * share);
  }
  return (
    finishStream(startA, positionA, done, share) &&
    finishStream(startB, positionB, done + share, 2 * share) &&
    finishStream(startC, positionC, done + 2 * share, 3 * share) &&
    finishStream(startD, positionD, done + 3 * share, count)
  );
}
