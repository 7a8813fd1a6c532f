// What both directions need of Finite State Entropy (RFC 8878, 4.1).
//
// A distribution shares 2^log states among the symbols. It is an array of 16-bit counts, in which -1 means a
// symbol so rare that it gets one state at the table's end.
import { MAX_MATCH_LENGTH_LOG, MIN_ACCURACY_LOG } from "./format";

const MAX_STATES: u32 = 1 << MAX_MATCH_LENGTH_LOG;
/** Each symbol as often as it has states, with room for a vector's overshoot. */
const RUNS = memory.data(MAX_STATES + 16, 16);
/** The rare symbols, at their states. */
const RARE = memory.data(MAX_STATES + 16, 16);
/** After `spreadSymbols`: each state's symbol, as a byte. */
export const STATE_SYMBOLS = memory.data(MAX_STATES + 16, 16);

/** @inline */
export function countOf(counts: usize, symbol: u32): i32 {
  return load<i16>(counts + (symbol << 1));
}

/** Deals the states out to the symbols, into STATE_SYMBOLS. The counts must add up to 2^log. */
export function spreadSymbols(counts: usize, symbolCount: u32, log: u32): void {
  const size: u32 = 1 << log;
  let common: u32 = 0;
  let firstRare = size;
  for (let symbol: u32 = 0; symbol < symbolCount && common < firstRare; symbol++) {
    const count = countOf(counts, symbol);
    store<u8>(firstRare, symbol, RARE - 1);
    firstRare -= u32(count < 0);
    let done = 0;
    do {
      v128.store(common + done, i8x16.splat(<i8>symbol), RUNS);
      done += 16;
    } while (done < count);
    common += max(count, 0);
  }

  // The walk visits every state once. Those of the rare symbols use up nothing, and are written again below.
  const step = (size >> 1) + (size >> 3) + 3;
  let state: u32 = 0;
  let dealt: u32 = 0;
  do {
    store<u8>(state, load<u8>(dealt, RUNS), STATE_SYMBOLS);
    dealt += u32(state < common);
    state = (state + step) & (size - 1);
  } while (state);

  for (state = common; state < size; state += 16) v128.store(state, v128.load(state, RARE), STATE_SYMBOLS);
}

/** The bits from a bit position on: at least 25 are true. @inline */
export function bitsAt(data: usize, position: i32): u32 {
  return load<u32>(data + (position >> 3)) >> (position & 7);
}

/** The log of the distribution whose description starts at `input`. @inline */
export function accuracyLogAt(input: usize): u32 {
  return (<u32>load<u8>(input) & 15) + MIN_ACCURACY_LOG;
}

/** After `readDistribution`: whether it failed because the description passes its end. */
export let isCutShort = false;

/**
 * Reads a distribution's description into `symbolCount` counts; those that it does not list are 0.
 * Returns where it ends, or 0 if it is invalid or passes `end`. Loads up to 8 bytes past `end`, to no effect.
 */
export function readDistribution(
  input: usize,
  end: usize,
  counts: usize,
  symbolCount: u32,
  maxLog: u32,
): usize {
  const log = accuracyLogAt(input);
  isCutShort = input >= end;
  if (isCutShort || log > maxLog) return 0;
  memory.fill(counts, 0, symbolCount << 1);
  const available = (<i32>(end - input)) << 3;
  let position = 4;
  let statesLeft: u32 = 1 << log;
  for (let symbol: u32 = 0; statesLeft && position <= available; symbol++) {
    if (symbol >= symbolCount) return 0;
    // The value is from 0 to statesLeft + 1. The codes that this leaves unused let the low values save a bit.
    const width = 31 - clz(statesLeft + 1);
    const half: u32 = 1 << width;
    const spare: u32 = 2 * half - 2 - statesLeft;
    const bits = bitsAt(input, position);
    const low = bits & (half - 1);
    const isLong = low >= spare;
    const count = <i32>(low + select(half - spare, 0, u32(isLong) & (bits >> width))) - 1;
    position += width + u32(isLong);
    store<i16>(counts + (symbol << 1), count);
    statesLeft -= abs(count);

    for (
      let zeros: u32 = count ? 0 : 3;
      zeros === 3 && symbol < symbolCount && position <= available;
      position += 2
    ) {
      zeros = bitsAt(input, position) & 3;
      symbol += zeros;
    }
  }
  isCutShort = position > available;
  return isCutShort ? 0 : input + ((position + 7) >> 3);
}
