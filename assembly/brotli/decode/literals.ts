// Literals. The two bytes before each one give its context, and the context selects its code (RFC 7932 section 7).
//
// So each literal waits for the one before it. To shorten that wait, an entry holds not only the literal but also its
// part in the next context, under the mode of the meta-block's first block type. Encoders give all types one mode.
import { unlikely } from "../../hints";
import { bitsOf, IS_LINK, linkedEntry, rootEntry } from "../../prefix-tables";
import { setWord } from "../../words";
import { CONTEXT_TABLES, LITERAL_SYMBOLS } from "../format";
import { bitsAt } from "./bits";
import { machine, ROOT_BITS } from "./machine";

export const LITERAL_CONTEXTS: u32 = 64;

/** For each mode and literal: the literal, and above it its part in the next context, times four. */
const MEANINGS = memory.data(4 * 4 * LITERAL_SYMBOLS, 64);
for (let index: u32 = 0; index < 4 * LITERAL_SYMBOLS; index++) {
  const literal = index & 0xff;
  const part = <u32>load<u8>(((index >> 8) << 9) + literal, CONTEXT_TABLES);
  setWord(MEANINGS, index, (literal << 16) | (part << 26));
}

/** @inline */
function modeOf(type: u32): u32 {
  return load<u8>(machine.tables + machine.contextModes + type);
}

/** @inline */
export function literalMeanings(): usize {
  return MEANINGS + modeOf(0) * 4 * LITERAL_SYMBOLS;
}

/** For each context of the current block: the address of its table. */
const TABLES = memory.data(4 * LITERAL_CONTEXTS, 64);
/** The current mode's part of CONTEXT_TABLES, times four. */
const CONTEXT_PARTS = memory.data(512, 64);
let heldMode: u32 = u32.MAX_VALUE;

/** `places` has a word for each of the type's contexts. */
export function useLiteralType(type: u32, places: usize): void {
  const origin = i32x4.splat(<i32>machine.tables);
  const first = v128.load32_splat(places);
  let differences = i32x4.splat(0);
  for (let at: u32 = 0; at < 4 * LITERAL_CONTEXTS; at += 16) {
    const some = v128.load(places + at);
    differences = v128.or(differences, v128.xor(some, first));
    v128.store(at, i32x4.add(some, origin), TABLES);
  }
  const mode = modeOf(type);
  machine.hasOtherMode = mode !== modeOf(0);
  machine.ignoresContext = !v128.any_true(differences);
  if (machine.ignoresContext || mode === heldMode) return;
  heldMode = mode;
  for (let at: u32 = 0; at < 512; at += 16) {
    v128.store(at, i16x8.shl(v128.load((mode << 9) + at, CONTEXT_TABLES), 2), CONTEXT_PARTS);
  }
}

/** @inline */
function literalEntry(table: usize, ahead: u64, bits: u64): u32 {
  const entry = rootEntry(table, ROOT_BITS, ahead);
  return unlikely(entry & IS_LINK) ? linkedEntry(table, ROOT_BITS, entry, bits) : entry;
}

/**
 * Decodes one literal or more, up to `end`, and returns the position after them.
 * `ahead` has at least a root's worth of the bits at `position`.
 * @inline
 */
export function decodeLiterals(position: u32, ahead: u64, output: usize, end: usize): u32 {
  if (machine.ignoresContext) {
    const table = load<u32>(TABLES);
    do {
      const bits = bitsAt(position);
      const entry = literalEntry(table, ahead, bits);
      ahead = bits >> entry;
      position += bitsOf(entry);
      store<u8>(output, entry >> 16);
    } while (++output < end);
  } else {
    let last = <u32>load<u8>(output - 1);
    let context = <u32>load<u8>(last, CONTEXT_PARTS) | load<u8>(load<u8>(output - 2), CONTEXT_PARTS + 256);
    do {
      const bits = bitsAt(position);
      const entry = literalEntry(load<u32>(context, TABLES), ahead, bits);
      const olderPart = <u32>load<u8>(last, CONTEXT_PARTS + 256);
      last = (entry >> 16) & 0xff;
      context = olderPart | (entry >> 24);
      if (unlikely(machine.hasOtherMode)) context = olderPart | load<u8>(last, CONTEXT_PARTS);
      ahead = bits >> entry;
      position += bitsOf(entry);
      store<u8>(output, last);
    } while (++output < end);
  }
  return position;
}
