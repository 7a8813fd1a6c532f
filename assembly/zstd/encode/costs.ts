// Sums over an alphabet's counts, in bits.
import { getWord } from "../../words";

/** The cost of a symbol that a table cannot code. Any sum that includes it is beyond all real costs. */
export const UNCODABLE: f32 = 1e9;

/** Of four integers, as floats within 0.008: the exponent, and a parabola through the rest. @inline */
export function log2(integers: v128): v128 {
  const floats = f32x4.convert_i32x4_s(integers);
  const straight = f32x4.sub(
    f32x4.mul(f32x4.convert_i32x4_s(floats), f32x4.splat(1.0 / 0x800000)),
    f32x4.splat(127),
  );
  const fraction = f32x4.sub(straight, f32x4.floor(straight));
  const bulge = f32x4.sub(fraction, f32x4.mul(fraction, fraction));
  return f32x4.add(straight, f32x4.mul(bulge, f32x4.splat(0.3466)));
}

/** @inline */
export function sumFloats(floats: v128): f32 {
  const pairs = f32x4.add(floats, f32x4.shuffle(floats, floats, 2, 3, 0, 1));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

/** What symbols with these counts take at these costs. */
export function totalCost(counts: usize, costs: usize, slots: u32): f32 {
  let sums = f32x4.splat(0);
  for (let offset: u32 = 0; offset < slots << 2; offset += 16) {
    sums = f32x4.add(
      sums,
      f32x4.mul(f32x4.convert_i32x4_s(v128.load(counts + offset)), v128.load(costs + offset)),
    );
  }
  return sumFloats(sums);
}

/** The least that any code needs for these counts. */
export function entropy(counts: usize, symbols: u32, total: u32): f32 {
  const whole = log2(i32x4.splat(total));
  let sums = f32x4.splat(0);
  for (const end = counts + (symbols << 2); counts < end; counts += 16) {
    const four = v128.load(counts);
    sums = f32x4.add(sums, f32x4.mul(f32x4.convert_i32x4_s(four), f32x4.sub(whole, log2(four))));
  }
  return sumFloats(sums);
}

/** One more than the last symbol that occurs. One must. */
export function symbolsIn(counts: usize, slots: u32): u32 {
  while (!v128.any_true(v128.load(counts + ((slots - 4) << 2)))) slots -= 4;
  while (!getWord(counts, slots - 1)) slots--;
  return slots;
}
