import {
  cursor,
  farthestFrom,
  LONG_HASH,
  matchEnd,
  matchStart,
  multiplierFor,
  SHORTEST,
  sameBytes,
  wordFor,
} from "./match";
import { pushSequence } from "./sequences";
import { ZstdStream } from "./stream";

const SPAN: u32 = 13;
const STRIDE_SHIFT: u32 = 6;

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

/** @inline */
function parse(stream: ZstdStream, stop: usize, isTwice: bool): void {
  const table = stream.table;
  const shift = <u64>(64 - stream.tableLog);
  const multiplier = multiplierFor(stream.hashedBytes);
  const bias = cursor.bias;
  let at = cursor.at;

  while (at < stop) {
    let runs = sameBytes(at, cursor.recent);
    runs &= runs >> 1;
    runs &= runs >> 2;
    const repeatAt = at + ctz(runs | (1 << (SPAN + 1)));
    const probeEnd = min(repeatAt - 1, stop);
    const farthest = farthestFrom(stream, at);
    let distance: u32 = 0;
    for (; at < probeEnd; at++) {
      distance = exchange(table, shift, multiplier, at, bias);
      if (distance <= farthest) break;
    }
    let end: usize;
    let start: usize;
    if (at < probeEnd) {
      end = matchEnd(at, distance);
      if (end < at + SHORTEST || !distance) {
        at++;
        continue;
      }
      if (isTwice) {
        const long = multiplierFor(LONG_HASH);
        const first = exchange(table, shift, long, at, bias);
        const second = exchange(table, shift, long, at + 1, bias);
        const from = at + u32(first - 1 >= farthest);
        const other = select(first, second, first - 1 < farthest);
        const usable = select(other, distance, other - 1 < farthest);
        const otherEnd = matchEnd(from, usable);
        const isBetter = otherEnd > end + (from - at);
        distance = select(usable, distance, isBetter);
        at = select(from, at, isBetter);
        end = select(otherEnd, end, isBetter);
      }
      start = matchStart(at, distance, max(cursor.literals, stream.history + distance));
      cursor.older = cursor.recent;
      cursor.recent = distance;
    } else if (runs && repeatAt < cursor.searchEnd) {
      distance = cursor.recent;
      at = start = repeatAt;
      end = matchEnd(at, distance);
    } else {
      at += u32(runs !== 0) + (<u32>(at - cursor.literals) >> STRIDE_SHIFT) * 8;
      continue;
    }

    cursor.sequences = pushSequence(
      cursor.sequences,
      <u32>(start - cursor.literals),
      <u32>(end - start),
      distance,
    );
    remember(table, shift, multiplier, at + 1 + u32(isTwice), bias);
    remember(table, shift, multiplier, end - 2 + u32(isTwice), bias);
    if (isTwice) {
      remember(table, shift, multiplierFor(LONG_HASH), at + 2, bias);
      remember(table, shift, multiplierFor(LONG_HASH), end - 2, bias);
    }
    at = end;
    while (load<u32>(at) === load<u32>(at - cursor.older)) {
      if (at >= stop) break;
      distance = cursor.older;
      cursor.older = cursor.recent;
      cursor.recent = distance;
      end = matchEnd(at, distance);
      remember(table, shift, multiplier, at, bias);
      if (isTwice) remember(table, shift, multiplierFor(LONG_HASH), at, bias);
      cursor.sequences = pushSequence(cursor.sequences, 0, <u32>(end - at), distance);
      at = end;
    }
    cursor.literals = at;
  }
  cursor.at = at;
}

/** Makes a dictionary's bytes findable. */
export function rememberAll(stream: ZstdStream, at: usize, end: usize, hashedBytes: u32): void {
  const shift = <u64>(64 - stream.tableLog);
  for (; at < end; at++) remember(stream.table, shift, multiplierFor(hashedBytes), at, cursor.bias);
}

export function parseQuickly(stream: ZstdStream, stop: usize): void {
  parse(stream, stop, false);
}

export function parseTwice(stream: ZstdStream, stop: usize): void {
  parse(stream, stop, true);
}
