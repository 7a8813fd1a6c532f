// Reads the distributions of a sequence's three codes, and builds their tables. entries.ts has the layout.
import {
  DEFAULT_LITERAL_LENGTH_COUNTS,
  DEFAULT_LITERAL_LENGTH_LOG,
  DEFAULT_MATCH_LENGTH_COUNTS,
  DEFAULT_MATCH_LENGTH_LOG,
  DEFAULT_OFFSET_CODES,
  DEFAULT_OFFSET_COUNTS,
  DEFAULT_OFFSET_LOG,
  LITERAL_LENGTH_BITS,
  LITERAL_LENGTH_CODES,
  MATCH_LENGTH_BITS,
  MATCH_LENGTH_CODES,
  MAX_MATCH_LENGTH_LOG,
  MAX_OFFSET_LOG,
  MIN_MATCH,
  OFFSET_CODES,
  TableMode,
} from "../format";
import { accuracyLogAt, readDistribution, STATE_SYMBOLS, spreadSymbols } from "../fse";
import {
  BASE,
  ENTRY_LOG,
  EXTRA_BITS,
  EXTRA_MASK,
  FIELD_SIZE,
  NEXT,
  PREDEFINED_TABLE,
  REPEAT_ROW,
  STATE_BITS,
  STATE_MASK,
  TABLES,
} from "./entries";
import { DESCRIPTION_HEAD, Distribution, Field, nextSerial, PREDEFINED } from "./entropy";
import { NO_LITERALS_ROW, rowOfOffsetCode } from "./repeats";

const TABLE_SERIALS = memory.data(3 * 8, 8);

// An entry is the sum of two parts. One depends on the field and the code. The other depends on the table's log
// and the state's rank: its code's count, plus the number of that code's states before it.
const TEMPLATES = memory.data((3 * 64) << ENTRY_LOG, 16);
const RANK_PARTS = memory.data(8 * (4 << MAX_MATCH_LENGTH_LOG), 8);
/** For each code, the place in RANK_PARTS for its next state, in 16 bits. */
const NEXT_PARTS = memory.data(2 * 64, 16);
const CODE_COUNTS = memory.data<u8>([<u8>LITERAL_LENGTH_CODES, <u8>OFFSET_CODES, <u8>MATCH_LENGTH_CODES]);

/** @inline */
function codeCountOf(field: Field): u32 {
  return load<u8>(field, CODE_COUNTS);
}

/** @inline */
function templateOf(field: Field, code: u32): usize {
  return TEMPLATES + (((field << 6) + code) << ENTRY_LOG);
}

/** @inline */
function rankPartOf(log: u32, rank: u32): u32 {
  return 8 * ((2 << log) + rank);
}

function prepareRankParts(log: u32): void {
  for (let rank: u32 = 1; rank < 2 << log; rank++) {
    const part = RANK_PARTS + rankPartOf(log, rank);
    const width = log - 31 + clz(rank);
    store<u16>(part, ((rank << width) - (1 << log)) << ENTRY_LOG, NEXT);
    store<u16>(part, (((<u32>1) << width) - 1) << ENTRY_LOG, STATE_MASK);
    store<u8>(part, width, STATE_BITS);
  }
}

function buildTable(table: u32, field: Field, counts: usize, codeCount: u32, log: u32): void {
  spreadSymbols(counts, codeCount, log);
  const first = i16x8.splat(<i16>rankPartOf(log, 0));
  for (let at: u32 = 0; at < 2 * codeCount; at += 16) {
    v128.store(at, i16x8.add(first, i16x8.shl(i16x8.abs(v128.load(counts + at)), 3)), NEXT_PARTS);
  }
  const origin = i32x4.replace_lane(i32x4.splat(0), 0, table);
  const templates = templateOf(field, 0);
  let entry = table;
  for (let state: u32 = 0, size: u32 = 1 << log; state < size; state++, entry += 1 << ENTRY_LOG) {
    const at = (<u32>load<u8>(state, STATE_SYMBOLS)) << 1;
    const part = <u32>load<u16>(at, NEXT_PARTS);
    store<u16>(at, part + 8, NEXT_PARTS);
    const template = i32x4.add(v128.load(templates + (at << (ENTRY_LOG - 1))), origin);
    v128.store(entry, i32x4.add(template, v128.load64_zero(part, RANK_PARTS)), TABLES);
  }
}

function prepareField(
  field: Field,
  base: u32,
  extraBits: usize,
  counts: usize,
  codeCount: u32,
  log: u32,
): void {
  // The first state to be read also moves the bits up by ENTRY_LOG, which scales all three for free.
  const scale = field === Field.LiteralLength ? ENTRY_LOG : 0;
  for (let code: u32 = 0; code < codeCountOf(field); code++) {
    const template = templateOf(field, code);
    const bits = extraBits ? <u32>load<u8>(extraBits + code) : code;
    store<u32>(template, base, BASE);
    store<u32>(template, (1 << bits) - 1, EXTRA_MASK);
    store<u8>(template, scale, STATE_BITS);
    store<u8>(template, bits, EXTRA_BITS);
    store<u8>(
      template,
      field === Field.Offset ? rowOfOffsetCode(code) : base ? 0 : NO_LITERALS_ROW,
      REPEAT_ROW,
    );
    base += 1 << bits;
  }
  buildTable(field * FIELD_SIZE + PREDEFINED_TABLE, field, counts, codeCount, log);
}

/** Must run once before any table is used. */
export function prepareTables(): void {
  for (let log: u32 = 0; log <= MAX_MATCH_LENGTH_LOG; log++) prepareRankParts(log);
  prepareField(
    Field.LiteralLength,
    0,
    LITERAL_LENGTH_BITS,
    DEFAULT_LITERAL_LENGTH_COUNTS,
    LITERAL_LENGTH_CODES,
    DEFAULT_LITERAL_LENGTH_LOG,
  );
  // Offset values start at 1, and those of new offsets are 3 too high.
  prepareField(Field.Offset, 1 - 3, 0, DEFAULT_OFFSET_COUNTS, DEFAULT_OFFSET_CODES, DEFAULT_OFFSET_LOG);
  prepareField(
    Field.MatchLength,
    MIN_MATCH,
    MATCH_LENGTH_BITS,
    DEFAULT_MATCH_LENGTH_COUNTS,
    MATCH_LENGTH_CODES,
    DEFAULT_MATCH_LENGTH_LOG,
  );
}

/** Reads what `mode` says comes next. Returns where that ends, or 0 if it is invalid. */
export function readTable(
  distribution: Distribution,
  field: Field,
  mode: TableMode,
  input: usize,
  end: usize,
): usize {
  if (mode === TableMode.Repeat) return distribution.serial ? input : 0;
  if (mode === TableMode.Predefined) {
    distribution.serial = PREDEFINED;
    distribution.log = field === Field.Offset ? DEFAULT_OFFSET_LOG : DEFAULT_MATCH_LENGTH_LOG;
    return input;
  }
  const counts = changetype<usize>(distribution) + DESCRIPTION_HEAD;
  const codeCount = codeCountOf(field);
  distribution.serial = nextSerial();
  if (mode === TableMode.Compressed) {
    distribution.log = accuracyLogAt(input);
    const maxLog = field === Field.Offset ? MAX_OFFSET_LOG : MAX_MATCH_LENGTH_LOG;
    return readDistribution(input, end, counts, codeCount, maxLog);
  }
  const code = <u32>load<u8>(input);
  if (input >= end || code >= codeCount) return 0;
  distribution.log = 0;
  memory.fill(counts, 0, codeCount << 1);
  store<i16>(counts + (code << 1), 1);
  return input + 1;
}

/** Returns the first state of the distribution's table, which it builds if need be. */
export function useTable(distribution: Distribution, field: Field): u32 {
  const table = field * FIELD_SIZE;
  const serial = distribution.serial;
  if (serial === PREDEFINED) return table + PREDEFINED_TABLE;
  if (serial !== load<u64>(field << 3, TABLE_SERIALS)) {
    store<u64>(field << 3, serial, TABLE_SERIALS);
    const counts = changetype<usize>(distribution) + DESCRIPTION_HEAD;
    buildTable(table, field, counts, codeCountOf(field), distribution.log);
  }
  return table;
}
