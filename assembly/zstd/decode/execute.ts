// Carries out a block's sequences: for each, some literals and then a match.
//
// The lengths have been checked already. Copies are whole vectors, and run past their end by up to OVERSHOOT
// bytes, which later output replaces and which are never handed out.
import { block, LITERAL_LENGTHS, MATCH_LENGTHS, OFFSETS } from "./scratch";

/** For each period below 16, the lanes that repeat it across a vector. */
const PERIOD_LANES = memory.data(16 * 16, 16);
const PERIOD_STEPS = memory.data(16);
for (let period: u32 = 1; period < 16; period++) {
  for (let lane: u32 = 0; lane < 16; lane++) store<u8>(PERIOD_LANES + period * 16 + lane, lane % period);
  store<u8>(PERIOD_STEPS + period, 16 - (16 % period));
}

/** @inline */
function copy32(to: usize, from: usize): void {
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
}

/** The source may overlap the output, if it is 16 bytes or more behind. @inline */
function copyUpTo(end: usize, to: usize, from: usize): void {
  do {
    copy32(to, from);
    v128.store(to, v128.load(from, 32), 32);
    v128.store(to, v128.load(from, 48), 48);
    to += 64;
    from += 64;
  } while (to < end);
}

/** @inline */
function repeatUpTo(end: usize, to: usize, period: u32): void {
  const pattern = i8x16.swizzle(v128.load(to - period), v128.load(period << 4, PERIOD_LANES));
  const step = <u32>load<u8>(period, PERIOD_STEPS);
  do {
    v128.store(to, pattern);
    to += step;
  } while (to < end);
}

/**
 * Writes `block` at `output`. Matches reach back to `start`, and from there on into the `olderSize` bytes that
 * end at `olderEnd`. Returns false if one reaches further.
 */
export function executeBlock(output: usize, start: usize, olderEnd: usize, olderSize: u32): bool {
  let literals = block.literals;
  const blockEnd = output + block.size;
  for (let index: u32 = 0, last = block.sequenceCount << 2; index < last; index += 4) {
    const literalLength = load<u32>(index, LITERAL_LENGTHS);
    v128.store(output, v128.load(literals));
    if (literalLength > 16) copyUpTo(output + literalLength, output + 16, literals + 16);
    output += literalLength;
    literals += literalLength;

    const offset = load<u32>(index, OFFSETS);
    const length = load<u32>(index, MATCH_LENGTHS);
    const end = output + length;
    let source = output - offset;
    if (<i32>source < <i32>start) {
      const back = <u32>(start - source);
      if (back > olderSize) return false;
      copyUpTo(output + min(back, length), output, olderEnd - back);
      if (back >= length) {
        output = end;
        continue;
      }
      output += back;
      source = start;
    }
    if (offset < 16) repeatUpTo(end, output, offset);
    else {
      copy32(output, source);
      if (length > 32) copyUpTo(end, output + 32, source + 32);
    }
    output = end;
  }
  copyUpTo(blockEnd, output, literals);
  return true;
}
