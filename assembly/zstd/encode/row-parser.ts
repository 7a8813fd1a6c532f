import {
  cursor,
  farthestFrom,
  matchEnd,
  matchStart,
  multiplierFor,
  SHORTEST,
  sameBytes,
  wordFor,
} from "./match";
import { pushSequence } from "./sequences";
import { ZstdStream } from "./stream";

const DISTANCES = memory.data(64, 16);

export function indexRows(stream: ZstdStream, at: usize, end: usize): void {
  const table = stream.table;
  const rowLog = stream.rowLog;
  const shift = <u64>(64 - stream.tableLog + rowLog);
  const multiplier = multiplierFor(stream.hashedBytes);
  const bias = cursor.bias;
  for (; at < end; at++) {
    const hash = load<u64>(at) * multiplier;
    const row = table + ((<u32>(hash >> shift)) << (rowLog + 2));
    let words = i32x4.splat(wordFor(hash, <u32>at + bias));
    for (let part = row; part < row + (4 << rowLog); part += 16) {
      const old = v128.load(part);
      v128.store(part, i32x4.shuffle(words, old, 3, 4, 5, 6));
      words = old;
    }
  }
}

/** @inline */
function worth(length: usize, distance: u32): i32 {
  return <i32>length * 4 + <i32>clz(distance);
}

export function parseWithRows(stream: ZstdStream, stop: usize): void {
  const table = stream.table;
  const rowLog = stream.rowLog;
  const shift = <u64>(64 - stream.tableLog + rowLog);
  const multiplier = multiplierFor(stream.hashedBytes);
  const bias = cursor.bias;
  let at = cursor.at;
  let indexed = max(<usize>(stream.indexed - bias), stream.history);

  while (at < stop) {
    indexRows(stream, indexed, at);
    indexed = at;
    const farthest = farthestFrom(stream, at);
    let start = at;
    let end = at;
    let distance: u32 = 0;
    let best: i32 = 0;
    for (let r = 0; r < 2; r++) {
      const candidate = r ? cursor.older : cursor.recent;
      let runs = sameBytes(at, candidate);
      runs &= runs >> 1;
      runs &= runs >> 2;
      if (!(runs & 7)) continue;
      const from = at + ctz(runs);
      if (from >= cursor.searchEnd) continue;
      const to = matchEnd(from, candidate);
      const value = worth(to - from, 1 + r) - <i32>(from - at) * <i32>3;
      if (value <= best) continue;
      best = value;
      start = from;
      end = to;
      distance = candidate;
    }
    let probe = at;
    for (let round = stream.rounds; round > 0; round--) {
      const hash = load<u64>(probe) * multiplier;
      const row = table + ((<u32>(hash >> shift)) << (rowLog + 2));
      const word = i32x4.splat(wordFor(hash, <u32>probe + bias));
      let found: u32 = 0;
      for (let part: u32 = 0; part < 4 << rowLog; part += 16) {
        const distances = i32x4.sub(word, v128.load(row + part));
        v128.store(part, distances, DISTANCES);
        found |=
          i32x4.bitmask(i32x4.lt_u(i32x4.add(distances, i32x4.splat(-1)), i32x4.splat(farthest))) <<
          (part >> 2);
      }
      const before = end;
      for (; found; found &= found - 1) {
        const candidate = load<u32>(ctz(found) << 2, DISTANCES);
        const from = at + (32 - clz(~sameBytes(at, candidate) & 3));
        const to = matchEnd(from, candidate);
        const value = worth(to - from, candidate + 3) - <i32>(from - at) * <i32>3;
        if (value <= best || to < from + SHORTEST) continue;
        best = value;
        start = from;
        end = to;
        distance = candidate;
      }
      if (!distance) break;
      if (end === before && probe !== at) break;
      probe = max(end + 1 - stream.hashedBytes, at + 1);
    }
    if (!distance) {
      at += 1 + ((at - cursor.literals) >> 8);
      continue;
    }
    start = matchStart(start, distance, max(cursor.literals, stream.history + distance));
    if (distance !== cursor.recent) {
      cursor.older = cursor.recent;
      cursor.recent = distance;
    }
    cursor.sequences = pushSequence(
      cursor.sequences,
      <u32>(start - cursor.literals),
      <u32>(end - start),
      distance,
    );
    if (end - at > 32 + 32) {
      indexRows(stream, indexed, at + 32);
      indexed = end - 32;
    }
    cursor.literals = at = end;
  }
  stream.indexed = <u32>indexed + bias;
  cursor.at = at;
}
