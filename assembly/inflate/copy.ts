/** For each period below 16, the lanes that repeat it across a vector. */
const PERIOD_LANES = memory.data(16 * 16, 16);
/** For each period below 16, its largest multiple that fits in a vector. */
const PERIOD_STEPS = memory.data(16);
for (let period: u32 = 1; period < 16; period++) {
  for (let lane: u32 = 0; lane < 16; lane++) store<u8>(PERIOD_LANES + period * 16 + lane, lane % period);
  store<u8>(PERIOD_STEPS + period, 16 - (16 % period));
}

/** The bytes that a copy moves at a time. Moving too many costs less than a branch on the length that goes wrong. */
const STEP: u32 = 64;

/** One vector after another, because a later one may read what an earlier one wrote. @inline */
function copyStep(output: usize, source: usize): void {
  v128.store(output, v128.load(source));
  v128.store(output, v128.load(source, 16), 16);
  v128.store(output, v128.load(source, 32), 32);
  v128.store(output, v128.load(source, 48), 48);
}

/**
 * Repeats the bytes at `distance` before `output`, up to `end`. It writes up to 63 bytes further,
 * which later output replaces and which are never handed out.
 * @inline
 */
export function copyMatch(output: usize, end: usize, distance: u32): void {
  const source = output - distance;
  if (distance >= 16) {
    // V8 checks the stack in each round of a loop, so the step that serves most matches stands before it.
    copyStep(output, source);
    for (output += STEP; output < end; output += STEP) copyStep(output, output - distance);
  } else {
    const pattern = i8x16.swizzle(v128.load(source), v128.load(distance << 4, PERIOD_LANES));
    const step = <u32>load<u8>(distance, PERIOD_STEPS);
    do {
      v128.store(output, pattern);
      output += step;
    } while (output < end);
  }
}
