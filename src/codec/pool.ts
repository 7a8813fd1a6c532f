interface FreeRange {
  start: number;
  end: number;
}

/** Keeps every block on a cache line of its own. */
const ALIGNMENT = 64;

export function aligned(size: number): number {
  return Math.ceil(size / ALIGNMENT) * ALIGNMENT;
}

/**
 * Hands out ranges of an address space that only grows, lowest first.
 * Freed neighbours merge, so memory that encoders gave back can serve decoders, and the reverse.
 */
export class MemoryPool {
  /** In address order. The last one is endless. */
  readonly #free: FreeRange[];
  used = 0;

  constructor(start: number) {
    this.#free = [{ start: aligned(start), end: Number.POSITIVE_INFINITY }];
  }

  take(size: number): number {
    const length = aligned(size);
    const index = this.#free.findIndex((range) => range.end - range.start >= length);
    const range = this.#free[index] as FreeRange;
    const { start } = range;
    range.start += length;
    if (range.start === range.end) this.#free.splice(index, 1);
    this.used += length;
    return start;
  }

  giveBack(start: number, size: number): void {
    const end = start + aligned(size);
    const index = this.#free.findIndex((range) => range.start >= end);
    const before = this.#free[index - 1];
    const after = this.#free[index] as FreeRange;
    if (before?.end === start && after.start === end) {
      before.end = after.end;
      this.#free.splice(index, 1);
    } else if (before?.end === start) before.end = end;
    else if (after.start === end) after.start = start;
    else this.#free.splice(index, 0, { start, end });
    this.used -= end - start;
  }
}
