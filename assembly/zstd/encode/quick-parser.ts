// Levels 1 to 4: one candidate for each hash, taken at once.
//
// The table is probed until it has a candidate. One vector comparison then shows whether the last distance matches
// again about as soon. Such a match costs almost nothing to code, so it wins. The comparison comes second so that
// the probes need not wait for it.
//
// A match can get a second chance. Any longer one must also cover the byte that ended it, so the word that ends
// in that byte is looked up too. It is a much rarer word than the first, and its one candidate is usually right.
import {
  cursor,
  farthestFrom,
  MAX_DELAY,
  matchEnd,
  multiplierFor,
  nearbyMatchStart,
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

/** @inline */
function parse(stream: ZstdStream, stop: usize, isThorough: bool): void {
  const table = stream.table;
  const shift = <u64>(64 - stream.tableLog);
  const multiplier = multiplierFor(stream);
  const bias = cursor.bias;
  let at = cursor.at;

  while (at < stop) {
    const from = at;
    const probeEnd = min(at + REPEAT_SPAN, stop);
    const farthest = farthestFrom(at);
    let distance: u32;
    do {
      distance = exchange(table, shift, multiplier, at, bias);
      if (distance - 1 < farthest) break;
    } while (++at < probeEnd);

    // A repeat wins over a match that starts this much sooner. Without a second chance, that is the weaker one.
    const lead: u32 = isThorough ? 1 : 2;
    const repeats = repeatsAt(from, cursor.recent) & (((2 << lead) << (<u32>(at - from))) - 1);
    let start: usize;
    let end: usize;
    if (repeats) {
      at = start = from + ctz(repeats);
      if (at >= cursor.searchEnd) break;
      distance = cursor.recent;
      end = matchEnd(at, distance);
    } else if (at < probeEnd) {
      end = matchEnd(at, distance);
      if (end < at + SHORTEST) {
        at++;
        continue;
      }
      if (isThorough) {
        const other = exchange(table, shift, multiplier, max(end + 1 - stream.hashedBytes, at + 1), bias);
        if (other - 1 < farthest) {
          const otherEnd = matchEnd(at + MAX_DELAY, other);
          const isBetter = otherEnd > end + MIN_GAIN;
          distance = select(other, distance, isBetter);
          end = select(otherEnd, end, isBetter);
        }
      }
      start = nearbyMatchStart(isThorough ? at + MAX_DELAY : at, distance);
      cursor.older = cursor.recent;
      cursor.recent = distance;
    } else {
      at += strideAfter(at);
      continue;
    }
    // The edges of a match are where later matches most often begin.
    remember(table, shift, multiplier, at + 1, bias);
    remember(table, shift, multiplier, end - 2, bias);
    if (isThorough) {
      remember(table, shift, multiplier, at + 2, bias);
      remember(table, shift, multiplier, end - 1, bias);
    }
    pushSequence(start, end, distance, isThorough);

    // The distance before the last often takes over at once, as after a field that differs between records.
    for (at = end; load<u32>(at) === load<u32>(at - cursor.older); at = end) {
      if (at >= stop) break;
      distance = cursor.older;
      cursor.older = cursor.recent;
      cursor.recent = distance;
      end = matchEnd(at, distance);
      remember(table, shift, multiplier, at, bias);
      pushSequence(at, end, distance, isThorough);
    }
  }
  cursor.at = at;
}

/** Turns input into sequences up to `stop`, or a little further. */
export function parseQuickly(stream: ZstdStream, stop: usize): void {
  parse(stream, stop, false);
}

/** As `parseQuickly`, with second chances, more entries in the table, and the third repeat offset. */
export function parseThoroughly(stream: ZstdStream, stop: usize): void {
  parse(stream, stop, true);
}
