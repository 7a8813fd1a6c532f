// Hash chains, built ahead of the parser in a loop with no unpredictable branch.
//
// A head is the latest position with a given hash, plus eight more bits of that hash in its top byte. A link is the
// difference between a head and the one that it replaced. So its low 24 bits are a distance, and its top byte is
// zero unless the two places hold different bytes: the parser learns where matches start without reading the history.
//
// Links are hints only. Positions wrap, nothing is ever slid, and the ring of links may be shorter than the history.
// The parser compares every byte, and checks every distance against the stream's own history.
import { BrotliStream } from "./stream";

export const DISTANCE_MASK: u32 = (1 << 24) - 1;
/** So far from the 0 of an empty head that no window reaches it. */
export const FIRST_POSITION: u32 = 1 << 23;
/** The most input that `markMatches` covers. */
export const PARSE_STEP: u32 = 4096;

/** One bit for each position of a step, counted from the multiple of 16 before it. */
const MARKS = memory.data(PARSE_STEP / 8 + 16, 16);

/** Makes `position` the newest of its chain, and returns its link. @inline */
function insert(heads: usize, shift: u64, hash: u64, position: u32): u32 {
  const slot = heads + ((<u32>(hash >> shift)) << 2);
  const head = (<u32>(hash >> 14) & ~DISTANCE_MASK) + position;
  const link = head - load<u32>(slot);
  store<u32>(slot, head);
  return link;
}

function indexWithinLap(stream: BrotliStream, at: usize, end: usize, link: usize): void {
  const heads = stream.heads;
  const shift = <u64>(64 - stream.headsLog);
  // An odd number, shifted up so that the bytes after the hashed ones drop out of the product.
  const multiplier = (((<u64>0x9e3779b1) << 32) | 0x85ebca87) << (64 - (stream.hashedBytes << 3));
  let position = <u32>at + stream.bias;
  for (; at + 4 <= end; at += 4, link += 16, position += 4) {
    store<u32>(link, insert(heads, shift, load<u64>(at) * multiplier, position));
    store<u32>(link, insert(heads, shift, load<u64>(at, 1) * multiplier, position + 1), 4);
    store<u32>(link, insert(heads, shift, load<u64>(at, 2) * multiplier, position + 2), 8);
    store<u32>(link, insert(heads, shift, load<u64>(at, 3) * multiplier, position + 3), 12);
  }
  for (; at < end; at++, link += 4, position++)
    store<u32>(link, insert(heads, shift, load<u64>(at) * multiplier, position));
}

/** Links every position before `end`. */
export function indexUpTo(stream: BrotliStream, end: usize): void {
  while (stream.indexed < end) {
    const at = stream.indexed;
    const place = (<u32>at + stream.bias) & stream.linkMask;
    stream.indexed = min(end, at + stream.linkMask + 1 - place);
    indexWithinLap(stream, at, stream.indexed, stream.links + (place << 2));
  }
}

/** Marks the positions from `at` to `end` whose links lead to a likely match. Returns the address of the first mark. */
export function markMatches(stream: BrotliStream, at: usize, end: usize): usize {
  const first = at - ((<u32>at + stream.bias) & 15);
  const reach = i32x4.splat(stream.reach);
  const links = stream.links;
  const mask = stream.linkMask;
  const marksEnd = MARKS + ((end - first + 15) >> 4) * 2;
  for (let marks = MARKS, position = <u32>first + stream.bias; marks < marksEnd; marks += 2, position += 16) {
    const link = links + ((position & mask) << 2);
    const low = i16x8.narrow_i32x4_s(
      i32x4.le_u(v128.load(link), reach),
      i32x4.le_u(v128.load(link, 16), reach),
    );
    const high = i16x8.narrow_i32x4_s(
      i32x4.le_u(v128.load(link, 32), reach),
      i32x4.le_u(v128.load(link, 48), reach),
    );
    store<u16>(marks, i8x16.bitmask(i8x16.narrow_i16x8_s(low, high)));
  }
  return first;
}

/** The marks of at least 25 positions, from the one `offset` after the first. @inline */
export function marksAt(offset: usize): u32 {
  return load<u32>(offset >> 3, MARKS) >> (<u32>offset & 7);
}
