// The second section of a compressed block (RFC 8878, 3.1.1.3.2).
//
// All sequences are decoded to three arrays before any is carried out. That leaves each of the two loops few
// enough variables for the registers, and this one with no branch that depends on the data. It also tells the
// block's exact size before a byte is written, so that memory can follow the content and copies need no checks.
import { getWord, setWord, sumLanes } from "../../words";
import { LONG_SEQUENCE_COUNT, MAX_BLOCK_SIZE, MIN_MATCH } from "../format";
import { distributionOf, Field } from "./entropy";
import { bitsBelow, block, LITERAL_LENGTHS, MATCH_LENGTHS, OFFSETS, topOfStream } from "./scratch";
import { Status } from "./status";
import {
  ALL_BITS,
  BASE,
  ENTRY_LOG,
  EXTRA_BITS,
  EXTRA_MASK,
  IS_ZERO,
  NEXT,
  readTable,
  STATE_BITS,
  STATE_MASK,
  TABLES,
  useTable,
} from "./tables";

const FIRST_STATES = memory.data(3 * 4, 4);
const BITS_PER_LOAD: u32 = 56;
/** An offset value from here on is a new offset plus 3; those below name a repeat offset. */
const FIRST_NEW_OFFSET: u32 = 4;

// The three repeat offsets are lanes of a vector, and the offset value goes in the fourth. For each value from
// 1 to 4 there are two rows, for a sequence with literals and for one without. A row says where each new repeat
// offset comes from, and what to add to it. The first lane is then the sequence's offset.
const A: u32 = 0x03020100;
const B: u32 = 0x07060504;
const C: u32 = 0x0b0a0908;
const NEW: u32 = 0x0f0e0d0c;
// biome-ignore format: a line for each offset value
const REPEAT_SOURCES = memory.data<u32>([
  A, B, C, A,    B, A, C, A,
  B, A, C, A,    C, A, B, A,
  C, A, B, A,    A, A, B, A,
  NEW, A, B, A,  NEW, A, B, A,
], 16);
// biome-ignore format: as above
const REPEAT_CHANGES = memory.data<i32>([
  0, 0, 0, 0,    0, 0, 0, 0,
  0, 0, 0, 0,    0, 0, 0, 0,
  0, 0, 0, 0,    -1, 0, 0, 0,
  -3, 0, 0, 0,   -3, 0, 0, 0,
], 16);
const ROW_PAIR_LOG: u32 = 5;

/** @inline */
function nextRepeats(repeats: v128, offsetValue: u32, literalState: u32): v128 {
  const row =
    (min(offsetValue, FIRST_NEW_OFFSET) << ROW_PAIR_LOG) + <u32>load<u8>(literalState, TABLES + IS_ZERO);
  const sources = v128.load(row, REPEAT_SOURCES - (1 << ROW_PAIR_LOG));
  const moved = i8x16.swizzle(i32x4.replace_lane(repeats, 3, offsetValue), sources);
  return i32x4.add(moved, v128.load(row, REPEAT_CHANGES - (1 << ROW_PAIR_LOG)));
}

/** @inline */
function extraBitsOf(state: u32): u32 {
  return load<u8>(state, TABLES + EXTRA_BITS);
}

/** @inline */
function stateBitsOf(state: u32): u32 {
  return load<u8>(state, TABLES + STATE_BITS);
}

/** @inline */
function allBitsOf(state: u32): u32 {
  return load<u8>(state, TABLES + ALL_BITS);
}

/** @inline */
function valueFrom(state: u32, bits: u64): u32 {
  return (<u32>bits & load<u32>(state, TABLES + EXTRA_MASK)) + load<u32>(state, TABLES + BASE);
}

/** @inline */
function stateFrom(state: u32, bits: u64): u32 {
  return (<u32>bits & load<u16>(state, TABLES + STATE_MASK)) + load<u16>(state, TABLES + NEXT);
}

/** Fills the arrays, and returns the position after the last sequence. A rotation brings each field to the bottom. */
function decodeSequences(
  entropy: usize,
  position: u32,
  count: u32,
  literalState: u32,
  offsetState: u32,
  matchState: u32,
): u32 {
  let repeats = v128.load(entropy);
  let index: u32 = 0;
  const last = (count - 1) << 2;
  while (true) {
    let bits = rotl<u64>(bitsBelow(position), extraBitsOf(offsetState));
    repeats = nextRepeats(repeats, valueFrom(offsetState, bits), literalState);
    v128.store_lane<u32>(index, repeats, 0, OFFSETS);

    const used = allBitsOf(offsetState) + allBitsOf(matchState) + allBitsOf(literalState);
    if (used > BITS_PER_LOAD) bits = bitsBelow(position - extraBitsOf(offsetState));
    bits = rotl<u64>(bits, extraBitsOf(matchState));
    store<u32>(index, valueFrom(matchState, bits), MATCH_LENGTHS);
    bits = rotl<u64>(bits, extraBitsOf(literalState));
    store<u32>(index, valueFrom(literalState, bits), LITERAL_LENGTHS);
    if (index === last) break;
    index += 4;

    position -= used;
    if (used > BITS_PER_LOAD)
      bits = bitsBelow(position + allStateBits(literalState, offsetState, matchState));
    bits = rotl<u64>(bits, stateBitsOf(literalState));
    literalState = stateFrom(literalState, bits);
    bits = rotl<u64>(bits, stateBitsOf(matchState));
    matchState = stateFrom(matchState, bits);
    bits = rotl<u64>(bits, stateBitsOf(offsetState));
    offsetState = stateFrom(offsetState, bits);
  }
  v128.store(entropy, repeats);
  return position - extraBitsOf(offsetState) - extraBitsOf(matchState) - extraBitsOf(literalState);
}

/** @inline */
function allStateBits(literalState: u32, offsetState: u32, matchState: u32): u32 {
  return stateBitsOf(literalState) + stateBitsOf(offsetState) + stateBitsOf(matchState) - ENTRY_LOG;
}

/** Adds the matches to the block's size, and checks what can be checked without the history. */
function measureSequences(count: u32, maxOffset: u32): Status {
  const end = count << 2;
  const ones = i32x4.splat(1);
  let literals = i32x4.splat(0);
  let matches = literals;
  let farthest = literals;
  v128.store(end, literals, LITERAL_LENGTHS);
  v128.store(end, literals, MATCH_LENGTHS);
  v128.store(end, ones, OFFSETS);
  for (let index: u32 = 0; index < end; index += 16) {
    literals = i32x4.add(literals, v128.load(index, LITERAL_LENGTHS));
    matches = i32x4.add(matches, v128.load(index, MATCH_LENGTHS));
    // An offset of 0 wraps round, and so counts as too far.
    farthest = i32x4.max_u(farthest, i32x4.sub(v128.load(index, OFFSETS), ones));
  }
  // No lane can overflow, but their sum could.
  const tooMuch = i32x4.splat(MAX_BLOCK_SIZE + 1);
  if (sumLanes(i32x4.min_u(literals, tooMuch)) > block.literalCount) return Status.BadSequences;
  block.size += sumLanes(i32x4.min_u(matches, tooMuch));
  return v128.any_true(i32x4.ge_u(farthest, i32x4.splat(maxOffset)))
    ? Status.OffsetBeyondWindow
    : Status.Proceed;
}

/** Completes `block`, whose literals have been read. */
export function readSequences(entropy: usize, input: usize, end: usize, maxOffset: u32): Status {
  let count = <u32>load<u8>(input++);
  if (count === 255) {
    count = load<u16>(input) + LONG_SEQUENCE_COUNT;
    input += 2;
  } else if (count >= 128) count = ((count - 128) << 8) + load<u8>(input++);
  block.sequenceCount = count;
  block.size = block.literalCount;
  if (!count) return input === end ? Status.Proceed : Status.BadSequences;
  if (count * MIN_MATCH > MAX_BLOCK_SIZE) return Status.BlockTooLarge;

  const modes = <u32>load<u8>(input++);
  if (input >= end || modes & 3 || !load<u8>(end - 1)) return Status.BadSequences;
  let position = topOfStream(end);
  for (let field = Field.LiteralLength; field <= Field.MatchLength; field++) {
    const distribution = distributionOf(entropy, field);
    input = readTable(distribution, field, (modes >> (6 - 2 * field)) & 3, input, end);
    if (!input) return Status.BadTable;
    const log = distribution.log;
    const state = <u32>rotl<u64>(bitsBelow(position), log) & ((1 << log) - 1);
    setWord(FIRST_STATES, field, useTable(distribution, field) + (state << ENTRY_LOG));
    position -= log;
  }

  position = decodeSequences(
    entropy,
    position,
    count,
    getWord(FIRST_STATES, Field.LiteralLength),
    getWord(FIRST_STATES, Field.Offset),
    getWord(FIRST_STATES, Field.MatchLength),
  );
  return position === (<u32>input) << 3 ? measureSequences(count, maxOffset) : Status.BadSequences;
}
