// Finite State Entropy for the encoder: from counts to a distribution, its description and its table.
//
// A state is a number from 2^log up to twice that. To encode a symbol that has n states, low bits are shifted out
// of the state until what is left is from n up to 2n; that picks one of the symbol's states as the next.
import { getWord } from "../../words";
import { MIN_ACCURACY_LOG } from "../format";
import { countOf, STATE_SYMBOLS, spreadSymbols } from "../fse";
import { appendBits, endOfBits, startBits } from "./bits";
import { CODE_SLOTS, Codebook, costsOf, ENTRIES, STATES, UNCODABLE } from "./codebook";

// An entry's fields. SHIFT is a word: added to a state, its top half is the number of bits to shift out.
export const SHIFT: u32 = ENTRIES;
/** Added to what is left of the state, it indexes the states. */
export const NEXT: u32 = ENTRIES + 4;
/** The symbol's lowest state, with which a stream starts. */
export const FIRST: u32 = ENTRIES + 6;

export const DISTRIBUTION = memory.data(CODE_SLOTS * 2, 16);
const CURSORS = memory.data(CODE_SLOTS * 4, 16);

/** Within 0.008. @inline */
export function log2(value: u32): f32 {
  const bits = reinterpret<u32>(<f32>(<i32>value));
  const fraction = reinterpret<f32>((bits & 0x7fffff) | 0x3f800000) - 1;
  return <f32>(<i32>(bits >> 23) - 127) + fraction * (1.3466 - 0.3466 * fraction);
}

/** @inline */
function setShare(symbol: u32, share: i32): void {
  store<i16>(symbol << 1, share, DISTRIBUTION);
}

/** Gives one state more (`step` 1) or fewer (-1) to the symbol for which that is best. */
function adjustShare(counts: usize, symbols: u32, step: i32): void {
  let best: u32 = 0;
  let bestGain: f32 = -UNCODABLE;
  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const share = countOf(DISTRIBUTION, symbol);
    const gain = <f32>(<i32>getWord(counts, symbol) * step) / <f32>(<i32>(2 * share + step));
    const isBetter = u32(min(share, share + step) > 0) & u32(gain > bestGain);
    best = select(symbol, best, isBetter);
    bestGain = select(gain, bestGain, isBetter);
  }
  setShare(best, countOf(DISTRIBUTION, best) + step);
}

/**
 * Shares 2^log states out into DISTRIBUTION; there must be more states than symbols that get one.
 * With `spare` 1, symbols that have not occurred get a state too.
 */
export function normalize(counts: usize, symbols: u32, total: u32, log: u32, spare: u32): void {
  // Symbols that deserve less than one state get one all the same, at the cost of the others.
  const mostRare = (total - 1) >> log;
  let states: i32 = 1 << log;
  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const count = getWord(counts, symbol);
    const isRare = u32(count <= mostRare) & u32((count | spare) > 0);
    setShare(symbol, -isRare);
    states -= isRare;
    total -= count & -isRare;
  }
  const scale = (states << 20) / <i32>total;
  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const count = getWord(counts, symbol);
    const share = max((count * scale + (1 << 19)) >> 20, 1) & -u32(count > mostRare);
    setShare(symbol, countOf(DISTRIBUTION, symbol) | share);
    states -= share;
  }
  while (states) {
    const step = states > 0 ? 1 : -1;
    adjustShare(counts, symbols, step);
    states -= step;
  }
}

/** Writes the description of DISTRIBUTION (RFC 8878, 4.1.1), and returns its end. */
export function putDistribution(output: usize, log: u32): usize {
  startBits(output);
  appendBits(log - MIN_ACCURACY_LOG, 4);
  for (let symbol: u32 = 0, statesLeft: u32 = 1 << log; statesLeft; ) {
    const share = countOf(DISTRIBUTION, symbol++);
    const value = <u32>(share + 1);
    const width = 31 - clz(statesLeft + 1);
    const shortValues: u32 = (2 << width) - 2 - statesLeft;
    appendBits(value + select(shortValues, 0, value >> width), width + u32(value >= shortValues));
    statesLeft -= abs(share);
    for (let zeros: u32 = share ? 0 : 3; zeros === 3; ) {
      for (zeros = 0; zeros < 3 && !countOf(DISTRIBUTION, symbol); zeros++) symbol++;
      appendBits(zeros, 2);
    }
  }
  return endOfBits();
}

export function findCosts(distribution: usize, symbols: u32, log: u32, costs: usize): void {
  for (let symbol: u32 = 0; symbol < CODE_SLOTS; symbol++) {
    const share = symbol < symbols ? abs(countOf(distribution, symbol)) : 0;
    store<f32>(costs + (symbol << 2), share ? <f32>log - log2(share) : UNCODABLE);
  }
}

export function buildTable(book: Codebook, distribution: usize, symbols: u32, log: u32): void {
  const base = changetype<usize>(book);
  book.log = log;
  findCosts(distribution, symbols, log, costsOf(book, CODE_SLOTS));
  spreadSymbols(distribution, symbols, log);
  let used: u32 = 0;
  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const share = abs(countOf(distribution, symbol));
    const mostBits = log - 31 + clz(share);
    store<u32>(base + (symbol << 3), (mostBits << 16) - (share << mostBits), SHIFT);
    store<i16>(base + (symbol << 3), used - share, NEXT);
    used += share;
    store<u32>(symbol << 2, base + (used << 1), CURSORS);
  }
  for (let state: u32 = 1 << log; state--; ) {
    const symbol = <u32>load<u8>(state, STATE_SYMBOLS);
    const slot = load<u32>(symbol << 2, CURSORS) - 2;
    store<u32>(symbol << 2, slot, CURSORS);
    store<u16>(slot, state + (1 << log), STATES);
    store<u16>(base + (symbol << 3), state + (1 << log), FIRST);
  }
}

/** How many low bits of `state` go out for the symbol whose entry this is. @inline */
export function bitsOut(entry: usize, state: u32): u32 {
  return (state + load<u32>(entry, SHIFT)) >> 16;
}

/** `rest` is the state without the bits that went out. @inline */
export function nextState(table: usize, entry: usize, rest: u32): u32 {
  return load<u16>(table + ((rest + load<i16>(entry, NEXT)) << 1), STATES);
}

/** One more than the last symbol that occurs. */
export function symbolsIn(counts: usize, slots: u32): u32 {
  while (!getWord(counts, slots - 1)) slots--;
  return slots;
}
