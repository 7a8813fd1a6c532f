// Levels 1 to 4: one candidate for each hash, taken at once.
//
// One vector comparison shows where the last distance would match again within the next few bytes. Such a match
// costs almost nothing to code, so the table is probed only up to there.
//
// A match can get a second chance. Any longer one must also cover the byte that ended it, so the word that ends
// in that byte is looked up too. It is a much rarer word than the first, and its one candidate is usually right.
import {
  cursor,
  farthestFrom,
  MAX_DELAY,
  matchEnd,
  matchStart,
  multiplierFor,
  REPEAT_SPAN,
  repeatsAt,
  SHORTEST,
  strideAfter,
  wordFor,
} from "./match";
import { pushSequence } from "./sequences";
import { ZstdStream } from "./stream";

/** A second match may start later and lie farther back, so it must reach more than this much further. */
const MIN_GAIN: u32 = 1;

/** Enters `at` in the table, and returns the distance to the entry that it replaces. @inline */
function exchange(table: usize, shift: u64, multiplier: u64, at: usize, bias: u32): u32 {
  const hash = load<u64>(at) * multiplier;
  const slot = table + ((<u32>(hash >> shift)) << 2);
  const word = wordFor(hash, <u32>at + bias);
  const distance = word - load<u32>(slot);
  store<u32>(slot, word);
  return distance;
}

/** @inline */
function remember(table: usize, shift: u64, multiplier: u64, at: usize, bias: u32): void {
  const hash = load<u64>(at) * multiplier;
  store<u32>(table + ((<u32>(hash >> shift)) << 2), wordFor(hash, <u32>at + bias));
}

/** Makes a dictionary's bytes findable. */
export function rememberAll(stream: ZstdStream, at: usize, end: usize, stride: u32): void {
  const shift = <u64>(64 - stream.tableLog);
  for (; at < end; at += stride) remember(stream.table, shift, multiplierFor(stream), at, cursor.bias);
}

/** Turns input into sequences up to `stop`, or a little further. */
export function parseQuickly(stream: ZstdStream, stop: usize): void {
  const table = stream.table;
  const shift = <u64>(64 - stream.tableLog);
  const multiplier = multiplierFor(stream);
  const bias = cursor.bias;
  // A repeat wins over a match that starts this much sooner, and must be two bytes longer than this.
  // A match without a second chance is less likely to be the better one.
  const lead = 1 + u32(stream.effort > 0);
  let at = cursor.at;

  while (at < stop) {
    const repeats = repeatsAt(at, cursor.recent, 2 + lead);
    const repeatAt = at + ctz(repeats | (2 << REPEAT_SPAN));
    const probeEnd = min(repeatAt - lead, stop);
    const farthest = farthestFrom(at);
    let distance: u32 = 0;
    for (; at < probeEnd; at++) {
      distance = exchange(table, shift, multiplier, at, bias);
      if (distance - 1 < farthest) break;
    }

    let start: usize;
    let end: usize;
    if (at < probeEnd) {
      end = matchEnd(at, distance);
      if (end < at + SHORTEST) {
        at++;
        continue;
      }
      if (end - at >= stream.effort) {
        const other = exchange(table, shift, multiplier, max(end + 1 - stream.hashedBytes, at + 1), bias);
        if (other - 1 < farthest) {
          const otherEnd = matchEnd(at + MAX_DELAY, other);
          const isBetter = otherEnd > end + MIN_GAIN;
          distance = select(other, distance, isBetter);
          end = select(otherEnd, end, isBetter);
        }
      }
      start = matchStart(at + MAX_DELAY, distance);
      cursor.older = cursor.recent;
      cursor.recent = distance;
    } else if (u32(repeats !== 0) & u32(repeatAt < cursor.searchEnd)) {
      distance = cursor.recent;
      at = start = repeatAt;
      end = matchEnd(at, distance);
    } else {
      at += u32(repeats !== 0) + strideAfter(at);
      continue;
    }
    pushSequence(start, end, distance);
    // The edges of a match are where later matches most often begin.
    remember(table, shift, multiplier, at + 1, bias);
    remember(table, shift, multiplier, end - 2, bias);
    if (end - at >= stream.effort) {
      remember(table, shift, multiplier, at + 2, bias);
      remember(table, shift, multiplier, end - 3, bias);
      remember(table, shift, multiplier, end - 1, bias);
    }

    // The distance before the last often takes over at once, as after a field that differs between records.
    for (at = end; load<u32>(at) === load<u32>(at - cursor.older); at = end) {
      if (at >= stop) break;
      distance = cursor.older;
      cursor.older = cursor.recent;
      cursor.recent = distance;
      end = matchEnd(at, distance);
      remember(table, shift, multiplier, at, bias);
      pushSequence(at, end, distance);
    }
  }
  cursor.at = at;
}
