// Puts words of the static dictionary among the matches of a step.
//
// This is a pass of its own, so that the parsers' loops stay tight. It lists the literals that could start a word,
// keeps the few that pass a filter, and only then does anything that the processor cannot predict. A word may take
// over the start of the match that follows it, or all of that.
import { WORD_INDEX_BITS, wordAddress } from "../dictionary";
import { block } from "./commands";
import {
  BIT,
  costOf,
  cursor,
  differingBytes,
  MATCH_SIZE,
  MATCHES,
  MAX_MATCHES,
  Match,
  PARSE_STEP,
  putMatch,
  SHORTEST,
} from "./matches";
import { BrotliStream } from "./stream";
import { AFFIXES, CUTS, KEY_LENGTH, LOWER_CASE, likeliestWord, mayStartWord } from "./word-index";

export const WITH_WORDS = memory.data(MAX_MATCHES * MATCH_SIZE, 64);
/** Each is the offset in MATCHES of the match that follows it << 16, and its own offset in the step. */
const PLACES = memory.data((PARSE_STEP + 16) * 4, 64);
const COUNTING = memory.data<u32>([0, 1, 2, 3, 4, 5, 6, 7], 16);
const SPACE: u32 = 0x20;
/** Words share a few distance symbols, whose codes are therefore short. */
const WORD_BONUS: i32 = 2 * BIT;

// Where many places were tried and next to nothing was saved, the input is not text, and some steps go untried.
const FEW_PLACES: u32 = 256;
const PLACES_PER_SAVING: u32 = 2;
const PAUSE: u32 = 7;

/** Lists the literals from `start` on that have at least `least` - 1 more after them. Returns the end of the list. */
function listLiterals(start: usize, matchesEnd: usize, least: u32): usize {
  const low = v128.load(COUNTING);
  const high = v128.load(COUNTING, 16);
  let places = PLACES;
  let from = start;
  for (let offset: u32 = 0; offset <= <u32>(matchesEnd - MATCHES); offset += MATCH_SIZE) {
    const match = changetype<Match>(MATCHES + offset);
    const end = places + (max(<i32>(match.start + 1 - from - least), 0) << 2);
    let place = (offset << 16) + <u32>(from - start);
    do {
      v128.store(places, i32x4.add(i32x4.splat(place), low));
      v128.store(places, i32x4.add(i32x4.splat(place), high), 16);
      places += 32;
      place += 8;
    } while (places < end);
    places = end;
    from = match.end;
  }
  return places;
}

function keepLikelyPlaces(start: usize, placesEnd: usize): usize {
  let kept = PLACES;
  for (let places = PLACES; places < placesEnd; places += 4) {
    const place = load<u32>(places);
    store<u32>(kept, place);
    kept += mayStartWord(start + (place & 0xffff)) << 2;
  }
  return kept;
}

/** For each place that is left: how many bytes agree with its likeliest word << 16, and that word. */
const FOUND = memory.data((PARSE_STEP + 16) * 4, 64);

/** Looks the words up in a loop of its own, so that the cache misses overlap. */
function keepPlacesWithWords(start: usize, placesEnd: usize): usize {
  let kept: u32 = 0;
  for (let places = PLACES; places < placesEnd; places += 4) {
    const place = load<u32>(places);
    const at = start + (place & 0xffff);
    const entry = likeliestWord(at);
    const length = entry & 31;
    const same = min<u32>(ctz(differingBytes(at, wordAddress(length, entry >> 5)) & ~1), length);
    store<u32>(kept, place, PLACES);
    store<u32>(kept, entry | (same << 16), FOUND);
    kept += u32(same >= KEY_LENGTH) << 2;
  }
  return PLACES + kept;
}

/** The word that `fitWord` found. */
const word = changetype<Match>(memory.data(MATCH_SIZE, 16));

/**
 * Fits the word that was found at `at` with the transform that covers the most. It may start at `literals`, and end
 * where the match after `next` starts. A suffix only helps where it saves a literal.
 * @inline
 */
function fitWord(stream: BrotliStream, at: usize, found: u32, literals: usize, next: Match): bool {
  const limit = changetype<Match>(changetype<usize>(next) + MATCH_SIZE).start;
  const entry = found & 0xffff;
  const length = entry & 31;
  const address = wordAddress(length, entry >> 5);
  const same = min(found >> 16, <u32>(limit - at));
  const first = <u32>load<u8>(at);
  const capital = u32(first - 0x41 < 26) & u32(<u32>load<u8>(address) === first + LOWER_CASE);
  const isWhole = u32(same === length);

  const space = isWhole & u32(load<u8>(at - 1) === SPACE) & u32(at > literals);
  const end = at + same;
  const affixes = AFFIXES + (capital << 9) + (space << 8);
  const following = <u32>load<u8>(end);
  const isLiteral = u32(end < limit) & u32(end - next.start >= next.end - next.start);
  const suffix = isWhole & isLiteral & u32(following !== 0) & u32(load<u8>(affixes + following) !== 0);
  const transform = <u32>load<u8>(select<usize>(affixes + following * suffix, CUTS + length - same, isWhole));
  const isFirstWrong = u32(<u32>load<u8>(address) !== first) ^ (capital & isWhole);
  if (u32(same < KEY_LENGTH) | u32(!transform) | isFirstWrong) return false;

  word.start = at - space;
  word.end = end + suffix;
  word.wordLength = length;
  const id = (entry >> 5) + ((transform - 1) << (<u32>load<u8>(WORD_INDEX_BITS + length)));
  word.distance = min(stream.seen + <u32>(word.start - stream.historyEnd), stream.reach) + 1 + id;
  return true;
}

/** What `word` saves. If it leaves too little of the match `next`, that gives way to literals. @inline */
function gainBefore(next: Match): i32 {
  const literalCost = <i32>cursor.literalCost;
  const replacing = <i32>(word.end - next.end) * literalCost + <i32>costOf(next.distance);
  const isReplacing = u32(word.end + SHORTEST > next.end) & u32(word.end > next.start);
  const saved =
    <i32>(min(word.end, next.start) - word.start) * literalCost + select<i32>(replacing, 0, isReplacing);
  return saved - <i32>costOf(word.distance) + WORD_BONUS;
}

/** @inline */
function copyMatches(to: usize, from: usize, end: usize): usize {
  for (; from < end; from += MATCH_SIZE, to += MATCH_SIZE) v128.store(to, v128.load(from));
  return to;
}

/** Lists the matches of the step from `start` to `stop` in WITH_WORDS. Returns their end, or 0 if it added no word. */
export function addWords(stream: BrotliStream, start: usize, stop: usize, matchesEnd: usize): usize {
  if (stream.wordPause) {
    stream.wordPause--;
    return 0;
  }
  // Two empty matches end the list, so that every literal has a match after it, and another after that.
  putMatch(putMatch(matchesEnd, stop, stop, 0, 0), stop, stop, 0, 0);
  const literalsEnd = listLiterals(start, matchesEnd, stream.wordLiterals);
  const placesEnd = keepPlacesWithWords(start, keepLikelyPlaces(start, literalsEnd));

  let output = WITH_WORDS;
  let copied = MATCHES;
  let covered = block.covered;
  let saved: i32 = 0;
  for (let places = PLACES; places < placesEnd; places += 4) {
    const at = start + <u32>load<u16>(places);
    if (at < covered) continue;
    const following = MATCHES + <u32>load<u16>(places, 2);
    const next = changetype<Match>(following);
    const literals = following > copied ? changetype<Match>(following - MATCH_SIZE).end : covered;
    if (!fitWord(stream, at, load<u32>(places - PLACES, FOUND), literals, next)) continue;
    const gain = gainBefore(next);
    if (gain <= 0) continue;
    saved += gain;
    output = copyMatches(output, copied, following);
    output = putMatch(output, word.start, word.end, word.distance, word.wordLength);
    covered = word.end;
    next.start = max(next.start, covered);
    copied = following + u32(next.start + SHORTEST > next.end) * u32(following < matchesEnd) * MATCH_SIZE;
  }
  if (<u32>saved * PLACES_PER_SAVING + FEW_PLACES < <u32>(literalsEnd - PLACES) >> 2)
    stream.wordPause = PAUSE;
  return saved ? copyMatches(output, copied, matchesEnd) : 0;
}
