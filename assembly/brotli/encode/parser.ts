// Takes one call's input to commands, a step at a time: link it, find its matches, add words of the dictionary.
import { parseWithChains } from "./chain-parser";
import { chains, indexUpTo, markMatches, skipTo, useChains } from "./chains";
import { addCommands, block } from "./commands";
import { cursor, farthestFrom, MATCH_SIZE, MATCHES, PARSE_STEP } from "./matches";
import { parseQuickly } from "./quick-parser";
import { BrotliStream, READ_MARGIN } from "./stream";
import { addWords, WITH_WORDS } from "./word-parser";

/** The links run this far past a step, for the matches that do. */
const AHEAD: u32 = 256;
/** Of a match that outruns the links, only this many last bytes are linked. */
const BEHIND: u32 = 64;
/** Where matches are longer than this on average, a deeper search costs little, and gains the most. */
const LONG_MATCH: u32 = 30;
const LONG_MATCH_PROBES: u32 = 4;

export function startParsing(stream: BrotliStream, start: usize, end: usize): void {
  // Hashes and comparisons take in the bytes after the input, which must not be left from other streams.
  for (let offset: u32 = 0; offset < READ_MARGIN; offset += 16) v128.store(end + offset, i8x16.splat(0));
  useChains(stream);
  cursor.at = max(start, stream.history + 1);
  cursor.end = end;
  cursor.searchEnd = end - (stream.hashedBytes - 1);
  cursor.history = stream.history;
  cursor.reach = stream.reach;
  cursor.hashedBytes = stream.hashedBytes;
  cursor.recent = min<u32>(i32x4.extract_lane(stream.distances, 0), farthestFrom(cursor.at));
  cursor.older = min<u32>(i32x4.extract_lane(stream.distances, 1), farthestFrom(cursor.at));
}

/** Adds the commands of the next step to the meta-block. */
export function parseStep(stream: BrotliStream): void {
  const start = cursor.at;
  const stop = min(start + PARSE_STEP, cursor.searchEnd);
  indexUpTo(stream, min(stop + AHEAD, cursor.searchEnd));
  markMatches(stream, start, stop);
  const covered = block.covered;
  cursor.literals = covered;
  cursor.literalCost = stream.literalCost;
  const probes = stream.probes === 1 && stream.hasLongMatches ? LONG_MATCH_PROBES : stream.probes;
  const matchesEnd = probes > 1 ? parseWithChains(stop, probes) : parseQuickly(stop, probes > 0);
  const literalsBefore = block.literalCount;
  const wordsEnd = stream.wordLiterals ? addWords(stream, start, stop, matchesEnd) : 0;
  if (wordsEnd) addCommands(stream, WITH_WORDS, wordsEnd);
  else addCommands(stream, MATCHES, matchesEnd);
  const matched = <u32>(block.covered - covered) - (block.literalCount - literalsBefore);
  stream.hasLongMatches = matched > <u32>((matchesEnd - MATCHES) / MATCH_SIZE) * LONG_MATCH;
  cursor.at = max(stop, block.covered);
  if (cursor.at > chains.indexed + BEHIND) skipTo(stream, cursor.at - BEHIND);
}
