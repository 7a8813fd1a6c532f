// Picks the table for each of a sequence's three codes: the held one, the predefined one, one code alone, or a new one.
import { clearWords, getWord } from "../../words";
import {
  DEFAULT_LITERAL_LENGTH_COUNTS,
  DEFAULT_LITERAL_LENGTH_LOG,
  DEFAULT_MATCH_LENGTH_COUNTS,
  DEFAULT_MATCH_LENGTH_LOG,
  DEFAULT_OFFSET_CODES,
  DEFAULT_OFFSET_COUNTS,
  DEFAULT_OFFSET_LOG,
  LITERAL_LENGTH_CODES,
  MATCH_LENGTH_CODES,
  MAX_MATCH_LENGTH_LOG,
  MAX_OFFSET_LOG,
  MIN_ACCURACY_LOG,
  TableMode,
} from "../format";
import {
  Alphabet,
  CODE_SLOTS,
  CODEBOOK_SIZE,
  Codebook,
  codebookOf,
  costsOf,
  countsOf,
  ENTRIES,
  endReview,
  Held,
  poolCounts,
  startPooling,
} from "./codebook";
import { symbolsIn, totalCost, UNCODABLE } from "./costs";
import { DISTRIBUTION, findCosts, normalize, putDistribution } from "./distribution";
import { buildTable } from "./fse-table";
import { CODE_COUNTS, copyVectors } from "./sequences";
import { ZstdStream } from "./stream";

const PREDEFINED = memory.data(3 * CODEBOOK_SIZE, 16);
const TRIAL_COSTS = memory.data(CODE_SLOTS * 4, 16);
/** Fewer sequences never pay for a description. */
const MIN_FOR_NEW_TABLE: u32 = 12;
/** From here on, a table with half the states compresses as well, and is built sooner. */
const MIN_FOR_COARSE_TABLE: u32 = 256;
/** Every block spells out a state of each table, which small blocks feel more than they feel accuracy. */
const MAX_POOLED_LOG: u32 = 7;
/** About how many sequences the pooled counts stand for. */
const POOL_MEMORY: u32 = 1024;

/** Where the next description goes. */
let output: usize = 0;

/** @inline */
function predefined(alphabet: Alphabet): Codebook {
  return changetype<Codebook>(PREDEFINED + alphabet * CODEBOOK_SIZE);
}

export function buildPredefinedTables(): void {
  buildTable(
    predefined(Alphabet.LiteralLengths),
    DEFAULT_LITERAL_LENGTH_COUNTS,
    LITERAL_LENGTH_CODES,
    DEFAULT_LITERAL_LENGTH_LOG,
  );
  buildTable(predefined(Alphabet.Offsets), DEFAULT_OFFSET_COUNTS, DEFAULT_OFFSET_CODES, DEFAULT_OFFSET_LOG);
  buildTable(
    predefined(Alphabet.MatchLengths),
    DEFAULT_MATCH_LENGTH_COUNTS,
    MATCH_LENGTH_CODES,
    DEFAULT_MATCH_LENGTH_LOG,
  );
}

/** @inline */
export function maxLogOf(alphabet: Alphabet): u32 {
  return alphabet === Alphabet.Offsets ? MAX_OFFSET_LOG : MAX_MATCH_LENGTH_LOG;
}

/** Includes the state that each block starts with. */
function costWith(table: Codebook, counts: usize): f32 {
  return totalCost(counts, costsOf(table, CODE_SLOTS), CODE_SLOTS) + <f32>table.log;
}

function adopt(book: Codebook, symbols: u32, log: u32): void {
  buildTable(book, DISTRIBUTION, symbols, log);
  book.held = Held.Own;
  book.isChanged = true;
}

/** Copies all but the counts. */
function adoptPredefined(book: Codebook, table: Codebook): void {
  const to = changetype<usize>(book);
  const from = changetype<usize>(table);
  copyVectors(to + ENTRIES, from + ENTRIES, CODE_SLOTS * 8);
  copyVectors(costsOf(book, CODE_SLOTS), costsOf(table, CODE_SLOTS), CODE_SLOTS * 4 + (2 << table.log));
  book.log = table.log;
  book.held = Held.Predefined;
  book.isChanged = true;
}

/** Makes a table for the pooled counts, and adopts it if it takes fewer bits than `toBeat`. */
function tryNewTable(book: Codebook, alphabet: Alphabet, toBeat: f32, isAlone: bool): bool {
  const counts = countsOf(book, CODE_SLOTS);
  const symbols = symbolsIn(counts, CODE_SLOTS);
  // In a pool, codes that have not occurred yet get a state too, as later blocks will bring them.
  let used = symbols;
  if (isAlone) for (let symbol: u32 = 0; symbol < symbols; symbol++) used -= u32(!getWord(counts, symbol));
  // More accuracy takes a longer description, so it grows with the count.
  const states = book.total >> (isAlone && book.total >= MIN_FOR_COARSE_TABLE ? 3 : 2);
  const fitting = 32 - clz(max(states, used));
  const log = min(max(fitting, MIN_ACCURACY_LOG), isAlone ? maxLogOf(alphabet) : MAX_POOLED_LOG);

  normalize(counts, symbols, book.total, log, !isAlone);
  const end = putDistribution(output, log);
  findCosts(DISTRIBUTION, symbols, log, TRIAL_COSTS);
  if (totalCost(counts, TRIAL_COSTS, CODE_SLOTS) + <f32>(((<u32>(end - output)) << 3) + log) >= toBeat)
    return false;
  adopt(book, symbols, log);
  output = end;
  return true;
}

function chooseTable(stream: ZstdStream, alphabet: Alphabet, count: u32, isAlone: bool): TableMode {
  const book = codebookOf(stream, alphabet);
  const counts = CODE_COUNTS + alphabet * CODE_SLOTS * 4;
  startPooling(book, CODE_SLOTS, count, isAlone);
  const fits =
    poolCounts(book, CODE_SLOTS, counts, costsOf(book, CODE_SLOTS)) < UNCODABLE && book.held !== Held.Nothing;
  if (fits && !isAlone && book.untilReview > 0) return TableMode.Repeat;

  const pooled = countsOf(book, CODE_SLOTS);
  const heldCost = fits ? costWith(book, pooled) : UNCODABLE;
  const predefinedCost = costWith(predefined(alphabet), pooled);
  const toBeat = min(heldCost, predefinedCost);
  const last = symbolsIn(pooled, CODE_SLOTS) - 1;
  let mode = TableMode.Repeat;
  if (isAlone && getWord(pooled, last) === count && toBeat > 8) {
    clearWords(DISTRIBUTION, CODE_SLOTS / 2);
    store<i16>(last << 1, 1, DISTRIBUTION);
    adopt(book, last + 1, 0);
    store<u8>(output++, last);
    mode = TableMode.Rle;
  } else if (book.total >= MIN_FOR_NEW_TABLE && tryNewTable(book, alphabet, toBeat, isAlone)) {
    mode = TableMode.Compressed;
  } else if (predefinedCost <= heldCost) {
    adoptPredefined(book, predefined(alphabet));
    mode = TableMode.Predefined;
  }
  endReview(book, CODE_SLOTS, POOL_MEMORY);
  return mode;
}

/** Writes the modes and descriptions for `count` sequences, and returns their end. */
export function putSequenceTables(start: usize, stream: ZstdStream, count: u32, isAlone: bool): usize {
  output = start + 1;
  let modes: u32 = 0;
  for (let alphabet = Alphabet.LiteralLengths; alphabet < Alphabet.Literals; alphabet++) {
    modes = (modes | chooseTable(stream, alphabet, count, isAlone)) << 2;
  }
  store<u8>(start, modes);
  return output;
}
