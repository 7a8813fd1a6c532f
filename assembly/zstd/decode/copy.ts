// Copies are whole vectors. They run past their end by less than OVERSHOOT, which later output replaces.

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
