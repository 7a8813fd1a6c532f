// A codebook is what a stream knows of one alphabet: the table that the decoder holds, and recent counts.
//
// A large block pays for its own tables. A small one cannot, so a run of small blocks pools its counts, and now
// and then reviews its table against them. A new table is sent once it would have paid for itself on the pooled
// blocks, on the guess that as many again will follow. Between reviews, a block costs no table work at all.
import { clearWords, sumLanes } from "../../words";
import { sumFloats } from "./costs";
import { FRAME_STATE_SIZE, ZstdStream } from "./stream";

export enum Held {
  Nothing,
  Predefined,
  Own,
}

@unmanaged
export class Codebook {
  held: Held;
  /** Whether the block in hand changed `held` or the table. */
  isChanged: bool;
  /** The accuracy of an FSE table. */
  log: u32;
  /** The sum of the counts. */
  total: u32;
  /** How many more symbols may pass before the next review. */
  untilReview: i32;
}

/** The length of each array in a codebook for sequences. That for literals has 256. */
export const CODE_SLOTS: u32 = 56;

// After the fields come eight bytes for each symbol, with which to encode it. Then its count, its cost in bits
// as a float, and for FSE the states.
export const ENTRIES: u32 = 32;
export const STATES: u32 = ENTRIES + CODE_SLOTS * 16;
export const CODEBOOK_SIZE: u32 = STATES + 512 * 2;
/** Three for sequences, and one for literals. */
export const CODEBOOKS_SIZE: u32 = (3 * CODEBOOK_SIZE + ENTRIES + 256 * 16 + 63) & ~63;

/** In the order of a block's tables. */
export enum Alphabet {
  LiteralLengths,
  Offsets,
  MatchLengths,
  Literals,
}

/** @inline */
export function codebookOf(stream: ZstdStream, alphabet: Alphabet): Codebook {
  return changetype<Codebook>(changetype<usize>(stream) + FRAME_STATE_SIZE + alphabet * CODEBOOK_SIZE);
}

/** @inline */
export function countsOf(book: Codebook, slots: u32): usize {
  return changetype<usize>(book) + ENTRIES + slots * 8;
}

/** @inline */
export function costsOf(book: Codebook, slots: u32): usize {
  return changetype<usize>(book) + ENTRIES + slots * 12;
}

/** Makes room in the pool for a block of `count` symbols. With `isAlone`, the pool starts afresh. */
export function startPooling(book: Codebook, slots: u32, count: u32, isAlone: bool): void {
  if (isAlone) book.total = 0;
  if (!book.total) clearWords(countsOf(book, slots), slots);
  book.total += count;
  book.untilReview -= count;
}

/** Moves a block's counts to the pool, which leaves them zero. Returns what they take at these costs. */
export function poolCounts(book: Codebook, slots: u32, counts: usize, costs: usize): f32 {
  const pooled = countsOf(book, slots);
  let sums = f32x4.splat(0);
  for (let offset: u32 = 0; offset < slots << 2; offset += 16) {
    const four = v128.load(counts + offset);
    v128.store(counts + offset, i32x4.splat(0));
    v128.store(pooled + offset, i32x4.add(v128.load(pooled + offset), four));
    sums = f32x4.add(sums, f32x4.mul(f32x4.convert_i32x4_s(four), v128.load(costs + offset)));
  }
  return sumFloats(sums);
}

/** Sets the next review. Past `memory` symbols the counts are halved, so that the table follows the data. */
export function endReview(book: Codebook, slots: u32, memory: u32): void {
  book.untilReview = min(book.total, memory) >> 1;
  if (book.total < memory) return;
  const pooled = countsOf(book, slots);
  let totals = i32x4.splat(0);
  for (let at = pooled; at < pooled + (slots << 2); at += 16) {
    const counts = v128.load(at);
    // Rounding up keeps every symbol that was ever seen codable.
    const halves = i32x4.sub(counts, i32x4.shr_u(counts, 1));
    v128.store(at, halves);
    totals = i32x4.add(totals, halves);
  }
  book.total = sumLanes(totals);
}
