// Copies are whole vectors. They run past their end by less than OVERSHOOT, which later output replaces.

/** For each period below 16, the lanes that repeat it across a vector. */
const PERIOD_LANES = memory.data(16 * 16, 16);
const PERIOD_STEPS = memory.data(16);
for (let period: u32 = 1; period < 16; period++) {
  for (let lane: u32 = 0; lane < 16; lane++) store<u8>(PERIOD_LANES + period * 16 + lane, lane % period);
  store<u8>(PERIOD_STEPS + period, 16 - (16 % period));
}

/** @inline */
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

/** @inline */
export function repeatUpTo(end: usize, to: usize, period: u32): void {
  const pattern = i8x16.swizzle(v128.load(to - period), v128.load(period << 4, PERIOD_LANES));
  const step = <u32>load<u8>(period, PERIOD_STEPS);
  do {
    v128.store(to, pattern);
    to += step;
  } while (to < end);
}
