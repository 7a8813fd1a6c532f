// Finite State Entropy for the encoder: from a distribution to the table to encode with.
//
// A state is a number from 2^log up to twice that. To encode a symbol that has n states, low bits are shifted out
// of the state until what is left is from n up to 2n; that picks one of the symbol's states as the next.
import { countOf, STATE_SYMBOLS, spreadSymbols } from "../fse";
import { CODE_SLOTS, Codebook, costsOf, ENTRIES, STATES } from "./codebook";
import { findCosts } from "./distribution";

// An entry's fields. SHIFT is a word: added to a state, its top half is the number of bits to shift out.
export const SHIFT: u32 = ENTRIES;
/** Added to what is left of the state, it indexes the states. */
export const NEXT: u32 = ENTRIES + 4;
/** The symbol's lowest state, with which a stream starts. */
export const FIRST: u32 = ENTRIES + 6;

const CURSORS = memory.data(CODE_SLOTS * 4, 16);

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
