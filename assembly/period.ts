// Matches that overlap their own output within one vector, for both decoders.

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
