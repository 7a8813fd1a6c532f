// Counts a block's literals.
import { clearWords, incrementWord } from "../../words";
import { Codebook, costsOf, countsOf, poolCounts, startPooling } from "./codebook";
import { UNCODABLE } from "./costs";

/** Fewer are added to the pool one by one, which beats a pass over the whole alphabet. */
const MIN_FOR_OWN_COUNTS: u32 = 384;
const SET: u32 = 256 * 4;
/** Four sets of counts: with one, a repeated byte would wait for its own last increment. Zero between blocks. */
const COUNTS = memory.data(4 * SET, 16);

/** Counts a multiple of four literals into the first set. */
function countFours(at: usize, end: usize): void {
  for (; at < end; at += 4) {
    const first = (<u32>load<u8>(at)) << 2;
    const second = (<u32>load<u8>(at, 1)) << 2;
    const third = (<u32>load<u8>(at, 2)) << 2;
    const fourth = (<u32>load<u8>(at, 3)) << 2;
    store<u32>(first, load<u32>(first, COUNTS) + 1, COUNTS);
    store<u32>(second, load<u32>(second, COUNTS + SET) + 1, COUNTS + SET);
    store<u32>(third, load<u32>(third, COUNTS + 2 * SET) + 1, COUNTS + 2 * SET);
    store<u32>(fourth, load<u32>(fourth, COUNTS + 3 * SET) + 1, COUNTS + 3 * SET);
  }
  for (let sum = COUNTS; sum < COUNTS + SET; sum += 16) {
    const low = i32x4.add(v128.load(sum), v128.load(sum, SET));
    v128.store(sum, i32x4.add(low, i32x4.add(v128.load(sum, 2 * SET), v128.load(sum, 3 * SET))));
  }
  clearWords(COUNTS + SET, 3 * 256);
}

/** Adds literals to the pool, and returns the bits that they take with the held code. */
export function poolLiterals(book: Codebook, at: usize, count: u32, isAlone: bool): f32 {
  const end = at + count;
  const costs = costsOf(book, 256);
  let bits: f32 = 0;
  startPooling(book, 256, count, isAlone);
  if (count >= MIN_FOR_OWN_COUNTS) {
    countFours(at, at + (count & ~3));
    bits = poolCounts(book, 256, COUNTS, costs);
    at += count & ~3;
  }
  for (; at < end; at++) {
    const literal = <u32>load<u8>(at);
    incrementWord(countsOf(book, 256), literal);
    bits += load<f32>(costs + (literal << 2));
  }
  // Without a code, the costs are whatever the memory held.
  return book.held ? bits : UNCODABLE;
}

export function isOneByteRepeated(start: usize, count: u32): bool {
  for (let at = start + 1; at < start + count; at++) if (load<u8>(at) !== load<u8>(start)) return false;
  return true;
}
