// From counts to a distribution of FSE states, its description, and what it makes each symbol cost.
//
// Arrays are taken four symbols at a time, so counts must be zero up to the next multiple of four.
import { sumLanes } from "../../words";
import { MIN_ACCURACY_LOG } from "../format";
import { countOf } from "../fse";
import { appendBits, endOfBits, startBits } from "./bits";
import { CODE_SLOTS } from "./codebook";
import { log2, UNCODABLE } from "./costs";

export const DISTRIBUTION = memory.data(CODE_SLOTS * 2, 16);

/** @inline */
function lanesFrom(symbol: u32): v128 {
  return i32x4.add(i32x4.splat(symbol), i32x4(0, 1, 2, 3));
}

/** All ones for those of four symbols that are below `symbols`. @inline */
function areListed(symbol: u32, symbols: u32): v128 {
  return i32x4.lt_s(lanesFrom(symbol), i32x4.splat(symbols));
}

/** @inline */
function sharesAt(distribution: usize, symbol: u32): v128 {
  return v128.load16x4_s(distribution + (symbol << 1));
}

/** @inline */
function setShares(symbol: u32, shares: v128): void {
  v128.store64_lane(symbol << 1, i16x8.narrow_i32x4_s(shares, shares), 0, DISTRIBUTION);
}

/** Gives one state more (`step` 1) or fewer (-1) to the symbol for which that is best. */
function adjustShare(counts: usize, symbols: u32, step: i32): void {
  let best = i32x4.splat(0);
  for (let symbol: u32 = 0; symbol < symbols; symbol += 4) {
    const shares = sharesAt(DISTRIBUTION, symbol);
    const changed = i32x4.add(shares, i32x4.splat(step));
    const bits = f32x4.div(
      f32x4.convert_i32x4_s(v128.load(counts + (symbol << 2))),
      f32x4.convert_i32x4_s(i32x4.add(shares, changed)),
    );
    // Positive floats sort as integers do, and have low bits to spare for the symbol. Flipped, they sort in reverse.
    const rank = v128.and(v128.xor(bits, i32x4.splat(step >>> 1)), i32x4.splat(~63));
    const canChange = i32x4.gt_s(i32x4.min_s(shares, changed), i32x4.splat(0));
    best = i32x4.max_s(best, v128.and(v128.or(rank, lanesFrom(symbol)), canChange));
  }
  best = i32x4.max_s(best, i32x4.shuffle(best, best, 2, 3, 0, 1));
  const symbol = max(i32x4.extract_lane(best, 0), i32x4.extract_lane(best, 1)) & 63;
  store<i16>(symbol << 1, countOf(DISTRIBUTION, symbol) + step, DISTRIBUTION);
}

/**
 * Shares 2^log states out into DISTRIBUTION; there must be more states than symbols that get one.
 * With `coversAll`, symbols that have not occurred get a state too.
 */
export function normalize(counts: usize, symbols: u32, total: u32, log: u32, coversAll: bool): void {
  // Symbols that deserve less than one state get one all the same, at the cost of the others.
  const mostRare = i32x4.splat((total - 1) >> log);
  const mostIgnored = i32x4.splat(-i32(coversAll));
  let rareStates = i32x4.splat(0);
  let rareCounts = i32x4.splat(0);
  for (let symbol: u32 = 0; symbol < symbols; symbol += 4) {
    const four = v128.load(counts + (symbol << 2));
    const areCovered = v128.and(i32x4.gt_s(four, mostIgnored), areListed(symbol, symbols));
    const areRare = v128.andnot(areCovered, i32x4.gt_s(four, mostRare));
    setShares(symbol, areRare);
    rareStates = i32x4.sub(rareStates, areRare);
    rareCounts = i32x4.add(rareCounts, v128.and(four, areRare));
  }
  let states = <i32>((1 << log) - sumLanes(rareStates));
  const scale = i32x4.splat((states << 20) / (total - sumLanes(rareCounts)));
  let given = i32x4.splat(0);
  for (let symbol: u32 = 0; symbol < symbols; symbol += 4) {
    const four = v128.load(counts + (symbol << 2));
    const rounded = i32x4.shr_u(i32x4.add(i32x4.mul(four, scale), i32x4.splat(1 << 19)), 20);
    const shares = v128.and(i32x4.max_s(rounded, i32x4.splat(1)), i32x4.gt_s(four, mostRare));
    setShares(symbol, v128.or(shares, sharesAt(DISTRIBUTION, symbol)));
    given = i32x4.add(given, shares);
  }
  for (states -= sumLanes(given); states; ) {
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
  for (let symbol: u32 = 0; symbol < CODE_SLOTS; symbol += 4) {
    const shares = v128.and(i32x4.abs(sharesAt(distribution, symbol)), areListed(symbol, symbols));
    const bits = f32x4.sub(f32x4.splat(<f32>log), log2(shares));
    v128.store(
      costs + (symbol << 2),
      v128.bitselect(f32x4.splat(UNCODABLE), bits, i32x4.eq(shares, i32x4.splat(0))),
    );
  }
}
