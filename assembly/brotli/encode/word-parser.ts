// Puts words of the static dictionary among the matches of a step.
import { WORD_INDEX_BITS, wordAddress } from "../dictionary";
import { block } from "./commands";
import { differingBytes, MATCH_SIZE, MATCHES, MAX_MATCHES, Match, putMatch } from "./matches";
import { cursor } from "./parser";
import { BrotliStream } from "./stream";
import { AFFIXES, BUCKETS, bucketOf, CUTS, ENTRIES, KEY_LENGTH } from "./word-index";

export const WITH_WORDS = memory.data(MAX_MATCHES * MATCH_SIZE, 64);

function isLetter(b: u32): bool {
  return (b | 0x20) - 0x61 < 26;
}
function matchCost(m: Match): i32 {
  return <i32>u32(16) + 2 * (31 - clz(m.distance + 3));
}

export function addWords(stream: BrotliStream, from: usize, matchesEnd: usize): usize {
  let out = WITH_WORDS;
  let covered = block.covered;
  const stop = min(cursor.at, cursor.searchEnd);
  putMatch(matchesEnd, stop, stop, 0, 0);
  putMatch(matchesEnd + MATCH_SIZE, stop, stop, 0, 0);
  let at = from;
  for (let matches = MATCHES; matches <= matchesEnd; matches += MATCH_SIZE) {
    const next = changetype<Match>(matches);
    const after = changetype<Match>(matches + MATCH_SIZE);
    for (; at < next.start + u32(next.length < u32(0)) && next.length + 1; at++) {
      if (at + KEY_LENGTH > stop) break;
      const previous = <u32>load<u8>(at - 1);
      const byte = <u32>load<u8>(at);
      if (u32(0) === 1 && isLetter(previous) && isLetter(byte) && !(previous & ~byte & 0x20)) continue;
      if (
        u32(0) === 2 &&
        at !== covered &&
        isLetter(previous) &&
        isLetter(byte) &&
        !(previous & ~byte & 0x20)
      )
        continue;
      if (u32(0) === 3 && (!isLetter(byte) || (isLetter(previous) && !(previous & ~byte & 0x20)))) continue;
      const bucket = bucketOf(at);
      let entry = <u32>load<u16>(bucket, BUCKETS);
      const last = min(<u32>load<u16>(bucket, BUCKETS + 2), entry + stream.wordProbes);
      let bestGain = 0;
      let bestStart: usize = 0;
      let bestEnd: usize = 0;
      let bestDistance: u32 = 0;
      let bestLength: u32 = 0;
      for (; entry < last; entry++) {
        const e = <u32>load<u16>(entry << 1, ENTRIES);
        const length = e & 31;
        const word = wordAddress(length, e >> 5);
        const differing = differingBytes(at, word);
        const capital = differing & 1;
        if (capital && !(byte - 0x41 < 26 && <u32>load<u8>(word) === byte + 32)) continue;
        const same = min(min(ctz(differing & ~1), length), <u32>(min(after.start, stop) - at));
        if (same < KEY_LENGTH) continue;
        let id: u32;
        let start = at;
        let end = at + same;
        if (same < length) {
          if (capital) continue;
          id = load<u8>(length - same, CUTS);
          if (!id) continue;
        } else {
          const space = u32(previous === 0x20 && at > covered);
          start -= space;
          const key = (capital << 9) | (space << 8);
          id = load<u8>(key, AFFIXES);
          const suffix = <u32>load<u8>(end);
          if (
            suffix &&
            (end < next.start || (end >= next.end && end < min(after.start, stop))) &&
            load<u8>(key | suffix, AFFIXES)
          ) {
            id = load<u8>(key | suffix, AFFIXES);
            end++;
          }
        }
        const distance =
          min(stream.seen + <u32>(start - stream.historyEnd), stream.reach) +
          1 +
          (e >> 5) +
          ((id - 1) << (<u32>load<u8>(WORD_INDEX_BITS + length)));
        let gain = -(<i32>u32(20) + 2 * (31 - clz(distance + 3)));
        if (end <= next.start) gain += <i32>(end - start) * <i32>u32(11);
        else if (end + u32(3) <= next.end) gain += <i32>(next.start - start) * <i32>u32(11) + <i32>u32(2);
        else gain += (<i32>(end - start) - <i32>next.length) * <i32>u32(11) + matchCost(next);
        if (gain <= bestGain) continue;
        bestGain = gain;
        bestStart = start;
        bestEnd = end;
        bestDistance = distance;
        bestLength = length;
      }
      if (!bestGain) continue;
      out = putMatch(out, bestStart, bestEnd, bestDistance, bestLength | (1 << 31));
      covered = bestEnd;
      at = covered - 1;
      if (covered <= next.start) continue;
      if (covered + u32(3) <= next.end) {
        next.start = covered;
        next.length = <u32>(next.end - covered);
      } else next.length = -1;
    }
    if (matches === matchesEnd) break;
    if (next.length + 1) {
      out = putMatch(out, next.start, next.end, next.distance, next.length);
      covered = next.end;
    }
    at = covered;
  }
  return out;
}
