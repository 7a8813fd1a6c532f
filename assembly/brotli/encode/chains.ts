// Hash chains, built a step ahead of the parser in a loop with no unpredictable branch.
//
// A head is the latest position with a given hash, plus eight more bits of that hash in its top byte. A link is the
// difference between a head and the one that it replaced. So its low 24 bits are a distance, and its top byte is
// zero unless the two places hold different bytes: the parser learns where matches start without reading the history.
//
// Links are hints only. Positions wrap, nothing is ever slid, and the ring of links may be shorter than the history.
// The parser compares every byte, and checks every distance against the stream's own history.
import { PARSE_STEP } from "./matches";
import { BrotliStream } from "./stream";

const DISTANCE_MASK: u32 = (1 << 24) - 1;
/** So far from the 0 of an empty head that no window reaches it. */
export const FIRST_POSITION: u32 = 1 << 23;
/** Links are stored four at a time, also at the end of the ring. */
export const SPARE_LINKS_SIZE: u32 = 64;
/** `marksAt` gives at least this many marks. */
export const MARK_SPAN: u32 = 25;

/** The chains of the stream in hand. These copies of its fields cost no register. */
@unmanaged
class Chains {
  links: usize;
  linkMask: u32;
  bias: u32;
  /** The first byte that has no link yet. */
  indexed: usize;
  /** The byte that the first mark stands for. */
  firstMarked: usize;
}

export const chains = changetype<Chains>(memory.data(offsetof<Chains>(), 16));
/** One bit for each position of a step: whether its link leads to a likely match. */
const MARKS = memory.data(PARSE_STEP / 8 + 16, 16);

// These are loaded, since V8 builds a constant vector anew at each use.
const WORD_BYTES = memory.data<u8>([0, 1, 2, 3, 1, 2, 3, 4, 2, 3, 4, 5, 3, 4, 5, 6], 16);
const LANE_NUMBERS = memory.data<u32>([0, 1, 2, 3], 16);
const SPLATS = memory.data<u32>([4, ~DISTANCE_MASK], 16);

export function useChains(stream: BrotliStream): void {
  chains.links = stream.links;
  chains.linkMask = stream.linkMask;
  chains.bias = stream.bias;
  chains.indexed = stream.indexed;
}

/** @inline */
function linkAddress(at: usize): usize {
  return chains.links + (((<u32>at + chains.bias) & chains.linkMask) << 2);
}

/** The distance from `at` to the position before it in its chain. @inline */
export function linkAt(at: usize): u32 {
  return load<u32>(linkAddress(at)) & DISTANCE_MASK;
}

/** Stores four `heads` at their `slots`, one after the other, and returns those that they replace. @inline */
function exchange(slots: v128, heads: v128): v128 {
  let slot = <usize>i32x4.extract_lane(slots, 0);
  let old = v128.load32_zero(slot);
  v128.store32_lane(slot, heads, 0);
  slot = i32x4.extract_lane(slots, 1);
  old = v128.load32_lane(slot, old, 1);
  v128.store32_lane(slot, heads, 1);
  slot = i32x4.extract_lane(slots, 2);
  old = v128.load32_lane(slot, old, 2);
  v128.store32_lane(slot, heads, 2);
  slot = i32x4.extract_lane(slots, 3);
  old = v128.load32_lane(slot, old, 3);
  v128.store32_lane(slot, heads, 3);
  return old;
}

/** Links the positions before `end`, and up to three more. */
export function indexUpTo(stream: BrotliStream, end: usize): void {
  const wordBytes = v128.load(WORD_BYTES);
  const four = v128.load32_splat(SPLATS);
  const tagMask = v128.load32_splat(SPLATS, 4);
  // One odd number for the first four bytes, and one that is shifted up so that only the hashed ones of the next count.
  const multiplier = i32x4.splat(0x9e3779b1);
  const nextMultiplier = i32x4.splat(<u32>((<u64>0x85ebca87) << (64 - (stream.hashedBytes << 3))));
  const table = i32x4.splat(<i32>stream.heads);
  const shift = 32 - stream.headsLog;
  let at = chains.indexed;
  let positions = i32x4.add(i32x4.splat(<u32>at + chains.bias), v128.load(LANE_NUMBERS));
  let words = i8x16.swizzle(v128.load(at), wordBytes);
  for (; at < end; at += 4) {
    const nextWords = i8x16.swizzle(v128.load(at, 4), wordBytes);
    const hashes = i32x4.add(i32x4.mul(words, multiplier), i32x4.mul(nextWords, nextMultiplier));
    const heads = i32x4.add(v128.and(i32x4.shl(hashes, 15), tagMask), positions);
    const old = exchange(i32x4.add(table, i32x4.shl(i32x4.shr_u(hashes, shift), 2)), heads);
    v128.store(linkAddress(at), i32x4.sub(heads, old));
    positions = i32x4.add(positions, four);
    words = nextWords;
  }
  stream.indexed = chains.indexed = at;
}

/** Leaves the positions before `at` out of the chains. Their links must not keep what other streams left there. */
export function skipTo(stream: BrotliStream, at: usize): void {
  const link = linkAddress(chains.indexed);
  memory.fill(link, 0, min((at - chains.indexed) << 2, chains.links + ((chains.linkMask + 1) << 2) - link));
  stream.indexed = chains.indexed = at;
}

/** @inline */
function areInReach(links: usize, reach: v128): v128 {
  return i16x8.narrow_i32x4_s(i32x4.le_u(v128.load(links), reach), i32x4.le_u(v128.load(links, 16), reach));
}

/** Marks the positions of a step. The marks after `end` mean nothing. */
export function markMatches(stream: BrotliStream, at: usize, end: usize): void {
  const reach = i32x4.splat(stream.reach);
  chains.firstMarked = at -= (<u32>at + chains.bias) & 15;
  for (let marks = MARKS; at < end; marks += 2, at += 16) {
    const links = linkAddress(at);
    store<u16>(
      marks,
      i8x16.bitmask(i8x16.narrow_i16x8_s(areInReach(links, reach), areInReach(links + 32, reach))),
    );
  }
}

/** The marks of the positions from `at` on, lowest bit first. @inline */
export function marksAt(at: usize): u32 {
  const offset = <u32>(at - chains.firstMarked);
  return load<u32>(offset >> 3, MARKS) >> (offset & 7);
}
