// Decodes Huffman-coded literals.
//
// One look-up of the next 11 bits gives a symbol and its length. Each look-up waits for the one before, so a
// block's four streams are decoded side by side. A stream's bits sit at the top of a word, above a marker bit.
// The marker rises as bits are used, which saves counting them.

import { copyUpTo } from "../../copy";
import { clearWords, getWord, setWord } from "../../words";
import { MAX_BLOCK_SIZE, MAX_HUFFMAN_BITS } from "../format";
import { longestCode, MAX_DICTIONARY_HUFFMAN_BITS, readWeights, WEIGHTS, weightCount } from "../weights";
import { ABSENT, DESCRIPTION_HEAD, HuffmanCode, nextSerial } from "./entropy";
import { bitsBelow, bottomOfStream, LITERALS, OVERSHOOT, topOfStream } from "./scratch";

/** For each value of the next bits, with room for a vector's overshoot. */
const LENGTHS = memory.data((1 << MAX_DICTIONARY_HUFFMAN_BITS) + 64, 64);
const SYMBOLS = memory.data((1 << MAX_DICTIONARY_HUFFMAN_BITS) + 64, 64);
let tableSerial: u64 = ABSENT;
/** How many bits a look-up takes. More than the usual 11 only for a dictionary's code, which `finishStream` reads alone. */
let tableLog: u32 = MAX_HUFFMAN_BITS;

/** The symbols of each weight, in a row of their own. */
const SORTED = memory.data(256 * (MAX_DICTIONARY_HUFFMAN_BITS + 1));
const ROW_LENGTHS = memory.data(4 * 16, 16);

/** Five codes take at most 55 bits, which one load always holds. */
const SYMBOLS_PER_LOAD: u32 = 5;
/** The four streams are written this far apart at first, so that one register tells where all are. */
const LANE: u32 = MAX_BLOCK_SIZE / 4 + 2 * OVERSHOOT;
const JUMP_TABLE_SIZE: u32 = 6;
const MIN_FOR_FOUR_STREAMS: u32 = 6;

/** Returns where the description ends, or 0 if it is invalid. */
export function readHuffmanCode(code: HuffmanCode, input: usize, end: usize, maxBits: u32): usize {
  input = readWeights(input, end, maxBits);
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
  tableLog = max(code.longest, MAX_HUFFMAN_BITS);
  clearWords(ROW_LENGTHS, MAX_DICTIONARY_HUFFMAN_BITS + 1);
  for (let symbol: u32 = 0, count = code.symbolCount; symbol < count; symbol++) {
    const weight = <u32>load<u8>(changetype<usize>(code) + symbol, DESCRIPTION_HEAD);
    const place = getWord(ROW_LENGTHS, weight);
    setWord(ROW_LENGTHS, weight, place + 1);
    store<u8>((weight << 8) + place, symbol, SORTED);
  }

  // The longest codes come first. A vector that runs over a short span is overwritten by the spans after it.
  let entry: usize = 0;
  for (let weight: u32 = 1, length = code.longest; length; weight++, length--) {
    const span: u32 = (1 << tableLog) >> length;
    const lengths = i8x16.splat(<i8>length);
    for (let place = weight << 8, last = place + getWord(ROW_LENGTHS, weight); place < last; place++) {
      const symbols = v128.load8_splat(place, SORTED);
      const end = entry + span;
      do {
        v128.store(entry, lengths, LENGTHS);
        v128.store(entry, symbols, SYMBOLS);
        entry += 16;
      } while (entry < end);
      entry = end;
    }
  }
}

/** @inline */
function symbolOf(bits: u64): u32 {
  return load<u8>(<u32>(bits >> (64 - MAX_HUFFMAN_BITS)), SYMBOLS);
}

/** @inline */
function afterSymbol(bits: u64): u64 {
  return bits << load<u8>(<u32>(bits >> (64 - MAX_HUFFMAN_BITS)), LENGTHS);
}

/** Decodes the rest of a stream. Returns whether that uses up exactly its bits. */
function finishStream(start: usize, position: u32, output: usize, outputEnd: usize): bool {
  const shift = <u64>(64 - tableLog);
  const perLoad = SYMBOLS_PER_LOAD - (tableLog - MAX_HUFFMAN_BITS);
  while (output < outputEnd) {
    let bits = bitsBelow(position) | 1;
    const stop = min(output + perLoad, outputEnd);
    do {
      store<u8>(output++, load<u8>(<u32>(bits >> shift), SYMBOLS), LITERALS);
      bits <<= load<u8>(<u32>(bits >> shift), LENGTHS);
    } while (output < stop);
    position -= <u32>ctz(bits);
  }
  return position === bottomOfStream(start);
}

/** Moves the `done` symbols of a lane to their place, and decodes the rest there. */
function finishLane(
  lane: u32,
  start: usize,
  position: u32,
  done: u32,
  output: usize,
  outputEnd: usize,
): bool {
  copyUpTo(LITERALS + output + done, LITERALS + output, LITERALS + lane * LANE);
  return finishStream(start, position, output + done, outputEnd);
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
  const sideBySide = tableLog === MAX_HUFFMAN_BITS ? count - 3 * share : 0;
  while (done + SYMBOLS_PER_LOAD <= sideBySide) {
    let a = bitsBelow(positionA) | 1;
    let b = bitsBelow(positionB) | 1;
    let c = bitsBelow(positionC) | 1;
    let d = bitsBelow(positionD) | 1;
    const stop = done + SYMBOLS_PER_LOAD;
    do {
      store<u8>(done, symbolOf(a), LITERALS);
      a = afterSymbol(a);
      store<u8>(done, symbolOf(b), LITERALS + LANE);
      b = afterSymbol(b);
      store<u8>(done, symbolOf(c), LITERALS + 2 * LANE);
      c = afterSymbol(c);
      store<u8>(done, symbolOf(d), LITERALS + 3 * LANE);
      d = afterSymbol(d);
    } while (++done < stop);
    positionA -= <u32>ctz(a);
    positionB -= <u32>ctz(b);
    positionC -= <u32>ctz(c);
    positionD -= <u32>ctz(d);
  }
  return (
    finishStream(startA, positionA, done, share) &&
    finishLane(1, startB, positionB, done, share, 2 * share) &&
    finishLane(2, startC, positionC, done, 2 * share, 3 * share) &&
    finishLane(3, startD, positionD, done, 3 * share, count)
  );
}
