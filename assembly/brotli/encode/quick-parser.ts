// Levels 0 to 4: the best of the nearest match, one second chance, and the last distance.
//
// Any match that beats the one in hand must also cover the byte that ended it. So the second chance is the nearest
// match of the word that ends in that byte: a much rarer word than the first, whose one candidate is usually right.
//
// Finding a match takes a long chain of loads that wait for each other, and has hardly a branch. So the two halves
// of a step are parsed in turns, and the processor works on one while the other waits.
import { chains, linkAt, MARK_SPAN, marksAt } from "./chains";
import {
  BYTE_WORTH,
  cursor,
  farthestFrom,
  MATCH_SIZE,
  MATCHES,
  MAX_DELAY,
  MAX_MATCHES,
  Match,
  matchEnd,
  matchStart,
  pays,
  putMatch,
  SHORTEST,
} from "./matches";

@unmanaged
class Half {
  at: usize;
  stop: usize;
  /** The first byte that no match covers yet. */
  literals: usize;
  recent: u32;
  /** Where the next match goes. */
  matches: usize;
}

const first = changetype<Half>(memory.data(offsetof<Half>(), 16));
const second = changetype<Half>(memory.data(offsetof<Half>(), 16));
const SECOND_MATCHES = memory.data(MAX_MATCHES * MATCH_SIZE, 64);

/** The second chance must gain more bits than this, since it often starts later. */
const MIN_GAIN: i32 = 6;
/** The last distance costs so little that its match wins even if it is this much shorter. */
const REPEAT_SLACK: u32 = 1;

/** Finds the next match, or moves on by some literals. @inline */
function advance(half: Half, hasSecondChance: bool): void {
  const at = half.at + ctz(marksAt(half.at) | (1 << (MARK_SPAN - 1)));
  const farthest = farthestFrom(at);
  let distance = linkAt(at);
  half.at = at + 1;
  if (distance - 1 >= farthest) return;
  if (at >= half.stop) return;

  let end = matchEnd(at + MAX_DELAY, distance);
  const tail = end + 1 - cursor.hashedBytes;
  if (hasSecondChance) {
    if (tail < chains.indexed) {
      const link = linkAt(max(tail, at));
      const other = select(link, distance, link - 1 < farthest);
      const otherEnd = matchEnd(at + MAX_DELAY, other);
      const isBetter = <i32>(otherEnd - end) * <i32>BYTE_WORTH + <i32>(clz(other) - clz(distance)) > MIN_GAIN;
      distance = select(other, distance, isBetter);
      end = select(otherEnd, end, isBetter);
    }
  }
  const recentEnd = matchEnd(at + MAX_DELAY, half.recent);
  const isRepeat = recentEnd + REPEAT_SLACK >= end;
  distance = select(half.recent, distance, isRepeat);
  end = min(select(recentEnd, end, isRepeat), cursor.end);

  const start = matchStart(at + MAX_DELAY, distance, half.literals);
  if (!pays(<i32>(end - start), distance, isRepeat)) return;
  half.matches = putMatch(half.matches, start, end, distance, 0);
  half.recent = distance;
  half.literals = half.at = end;
}

/** @inline */
function parseHalves(hasSecondChance: bool): void {
  while (true) {
    if (first.at < first.stop) advance(first, hasSecondChance);
    else if (second.at >= second.stop) break;
    if (second.at < second.stop) advance(second, hasSecondChance);
  }
}

/** Appends the second half's matches to those of the first, whose last may cover some of them. Returns their end. */
function joinHalves(): usize {
  let kept = SECOND_MATCHES;
  while (kept < second.matches && changetype<Match>(kept).end < first.literals + SHORTEST) kept += MATCH_SIZE;
  const last = kept < second.matches ? second : first;
  cursor.literals = last.literals;
  cursor.recent = last.recent;
  changetype<Match>(kept).start = max(changetype<Match>(kept).start, first.literals);
  memory.copy(first.matches, kept, second.matches - kept);
  return first.matches + second.matches - kept;
}

/** Lists the matches that start before `stop` in MATCHES, and returns their end. */
export function parseQuickly(stop: usize, hasSecondChance: bool): usize {
  first.at = cursor.at;
  first.literals = cursor.literals;
  first.matches = MATCHES;
  first.stop = second.at = second.literals = cursor.at + ((stop - cursor.at) >> 1);
  second.stop = stop;
  second.matches = SECOND_MATCHES;
  first.recent = second.recent = cursor.recent;
  if (hasSecondChance) parseHalves(true);
  else parseHalves(false);
  return joinHalves();
}
