// A hash table whose rows hold the latest 4, 8 or 16 positions for each hash, newest first.
//
// The rows are updated ahead of the parser, in a loop with no unpredictable branch, so that its cache misses
// overlap. That loop also notes what each position found in its row, and the parser reads only those notes.
import { cursor, multiplierFor, wordFor } from "./match";
import { ZstdStream } from "./stream";

/** The notes cover this many positions. */
const RING: u32 = 256;
/** For each position, a row of distances. */
const CANDIDATES = memory.data(RING * 64, 64);
/** For each position, a byte that is not 0 if any of them is in reach. The first 16 are repeated at the end. */
const HITS = memory.data(RING + 16, 64);

/** The parser looks at this many notes at once. */
const MIN_AHEAD: u32 = 16;
/** The rows run this far ahead. Of a match that outruns them, only the last bytes are entered. */
const AHEAD: u32 = 48;
const BEHIND: u32 = 16;

/** @inline */
function noteHit(at: usize, nearest: v128, reach: v128): void {
  store<u8>(at & (RING - 1), i32x4.bitmask(i32x4.le_u(nearest, reach)), HITS);
}

/** `rowShift` is the logarithm of a row's size in bytes. @inline */
export function candidatesAt(at: usize, rowShift: u32): usize {
  return CANDIDATES + ((at & (RING - 1)) << rowShift);
}

/** One bit for each of the 16 positions from `at` that has a candidate. @inline */
export function hitsAt(at: usize): u32 {
  return i8x16.bitmask(i8x16.gt_s(v128.load(at & (RING - 1), HITS), i8x16.splat(0)));
}

export function indexRows(stream: ZstdStream, at: usize, end: usize, stride: u32): void {
  const table = stream.table;
  const rowShift = stream.rowLog + 2;
  const shift = <u64>(64 - stream.tableLog + stream.rowLog);
  const multiplier = multiplierFor(stream);
  const bias = cursor.bias;
  const reach = i32x4.splat(stream.reach);
  // Rows of one vector get a loop of their own.
  if (rowShift === 4) {
    for (; at < end; at += stride) {
      const hash = load<u64>(at) * multiplier;
      const row = table + ((<u32>(hash >> shift)) << 4);
      const words = i32x4.splat(wordFor(hash, <u32>at + bias));
      const old = v128.load(row);
      v128.store(row, i32x4.shuffle(words, old, 3, 4, 5, 6));
      v128.store(candidatesAt(at, 4), i32x4.sub(words, old));
      noteHit(at, i32x4.sub(words, old), reach);
    }
  }
  for (; at < end; at += stride) {
    const hash = load<u64>(at) * multiplier;
    const row = table + ((<u32>(hash >> shift)) << rowShift);
    const notes = candidatesAt(at, rowShift);
    const words = i32x4.splat(wordFor(hash, <u32>at + bias));
    let newer = words;
    let nearest = i32x4.splat(-1);
    for (let part: u32 = 0; part < 1 << rowShift; part += 16) {
      const old = v128.load(row + part);
      v128.store(row + part, i32x4.shuffle(newer, old, 3, 4, 5, 6));
      v128.store(notes + part, i32x4.sub(words, old));
      nearest = i32x4.min_u(nearest, i32x4.sub(words, old));
      newer = old;
    }
    noteHit(at, nearest, reach);
  }
  v128.store(HITS + RING, v128.load(HITS));
}

function runAhead(stream: ZstdStream, at: usize): void {
  const from = max(cursor.indexed, at - BEHIND);
  cursor.indexed = min(at + AHEAD, cursor.searchEnd);
  indexRows(stream, from, cursor.indexed, 1);
}

/** Sees to it that there are notes for the next positions from `at`, as far as the input goes. @inline */
export function needNotes(stream: ZstdStream, at: usize): void {
  if (min(at + MIN_AHEAD, cursor.searchEnd) > cursor.indexed) runAhead(stream, at);
}
