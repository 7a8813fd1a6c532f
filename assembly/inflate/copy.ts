import { repeatPeriod } from "../period";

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
  if (distance >= 16) {
    // V8 checks the stack in each round of a loop, so the step that serves most matches stands before it.
    copyStep(output, output - distance);
    for (output += STEP; output < end; output += STEP) copyStep(output, output - distance);
  } else repeatPeriod(output, end, distance);
}
