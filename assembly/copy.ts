// The decoders' copies. They move whole vectors, and run past their end by less than 64 bytes, which later output
// replaces and which are never handed out. Moving too much costs less than a branch on the length that goes wrong.
import { unlikely } from "./hints";

/** One vector after another, because the second may read what the first wrote. @inline */
export function copy32(to: usize, from: usize): void {
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
}

/** The source may overlap the output, if it is 16 bytes or more behind. @inline */
export function copyUpTo(end: usize, to: usize, from: usize): void {
  do {
    copy32(to, from);
    v128.store(to, v128.load(from, 32), 32);
    v128.store(to, v128.load(from, 48), 48);
    to += 64;
    from += 64;
  } while (to < end);
}

/** For each period below 16, the lanes that repeat it across a vector. */
const PERIOD_LANES = memory.data(16 * 16, 16);
/** For each period below 16, its largest multiple that fits in a vector. */
const PERIOD_STEPS = memory.data(16);
for (let period: u32 = 1; period < 16; period++) {
  for (let lane: u32 = 0; lane < 16; lane++) store<u8>(PERIOD_LANES + period * 16 + lane, lane % period);
  store<u8>(PERIOD_STEPS + period, 16 - (16 % period));
}

/** Repeats the `period` bytes before `output` up to `end`, and up to 15 bytes further. @inline */
export function repeatPeriod(output: usize, end: usize, period: u32): void {
  const pattern = i8x16.swizzle(v128.load(output - period), v128.load(period << 4, PERIOD_LANES));
  const step = <u32>load<u8>(period, PERIOD_STEPS);
  do {
    v128.store(output, pattern);
    output += step;
  } while (output < end);
}

/** `source` holds the bytes that were written `distance` before `output`. @inline */
export function copyMatch(output: usize, source: usize, distance: u32, length: u32): void {
  if (unlikely(distance < 16)) repeatPeriod(output, output + length, distance);
  else {
    // V8 checks the stack in each round of a loop, so the step that serves most matches stands before it.
    copy32(output, source);
    if (unlikely(length > 32)) copyUpTo(output + length, output + 32, source + 32);
  }
}
