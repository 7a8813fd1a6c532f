// The literals of a meta-block. They are gathered in one place, so that the loops over them never meet the end of
// a run. Their bits are written out in one piece too, from which each command takes its part.
import { incrementWord } from "../../words";
import { CONTEXT_TABLES, ContextMode } from "../format";
import { CLASS_OF_CONTEXT, LITERAL_CODES, LITERAL_COUNTS } from "./contexts";
import { PARSE_STEP } from "./matches";

/** A meta-block ends after the step that takes it to this many literals. */
export const ENOUGH_LITERALS: u32 = 32 * 1024;
const CAPACITY: u32 = ENOUGH_LITERALS + PARSE_STEP + 192;
const LITERALS = memory.data(CAPACITY, 64);
/** For each literal, the two bytes of input before it. Counting puts the class of that context in `LAST`. */
const LAST = memory.data(CAPACITY, 64);
const BEFORE_LAST = memory.data(CAPACITY, 64);

export const LITERAL_BITS = memory.data(CAPACITY * 2, 64);
/** For each literal, and for their end: a word with its offset in LITERAL_BITS. */
export const LITERAL_OFFSETS = memory.data(CAPACITY * 4, 64);

/** Appends `length` bytes of input to the `count` literals that there are. @inline */
export function gatherLiterals(count: u32, from: usize, length: u32): void {
  from -= 2;
  const end = count + length;
  do {
    v128.store(count, v128.load(from), BEFORE_LAST);
    v128.store(count, v128.load(from, 1), LAST);
    v128.store(count, v128.load(from, 2), LITERALS);
    from += 16;
    count += 16;
  } while (count < end);
}

export function countByContext(count: u32): void {
  const table = CONTEXT_TABLES + ContextMode.Utf8 * 512;
  for (let index: u32 = 0; index < count; index++) {
    const context =
      load<u8>(load<u8>(index, LAST), table) | load<u8>(load<u8>(index, BEFORE_LAST), table + 256);
    const contextClass = <u32>load<u8>(context, CLASS_OF_CONTEXT);
    store<u8>(index, contextClass, LAST);
    incrementWord(LITERAL_COUNTS, (contextClass << 8) | load<u8>(index, LITERALS));
  }
}

/** Puts all literals in the first class. */
export function countAlike(count: u32): void {
  memory.fill(LAST, 0, count);
  for (let index: u32 = 0; index < count; index++) incrementWord(LITERAL_COUNTS, load<u8>(index, LITERALS));
}

/** @inline */
function codeAt(index: u32): u32 {
  return load<u32>(
    ((<u32>load<u8>(index, LAST)) << 10) | ((<u32>load<u8>(index, LITERALS)) << 2),
    LITERAL_CODES,
  );
}

/** Fills LITERAL_BITS and LITERAL_OFFSETS. */
export function encodeLiterals(count: u32): void {
  // The loop runs a little past the end, where it must find a code.
  store<u32>(count, 0, LAST);
  let bits: u64 = 0;
  let offset: u32 = 0;
  for (let index: u32 = 0; index <= count; index += 2) {
    const first = codeAt(index);
    const second = codeAt(index + 1);
    const middle = offset + (first & 0xff);
    const end = middle + (second & 0xff);
    store<u32>(index << 2, offset, LITERAL_OFFSETS);
    store<u32>(index << 2, middle, LITERAL_OFFSETS + 4);
    bits |= (<u64>((first >> 8) | ((second >> 8) << first))) << (offset & 7);
    store<u64>(offset >> 3, bits, LITERAL_BITS);
    bits >>= (end & ~7) - (offset & ~7);
    offset = end;
  }
}
