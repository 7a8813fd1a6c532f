// The entries of the FSE tables for a sequence's three codes.
//
// A state is the place of its entry, in bytes from TABLES. The entry holds all that the hot loop needs, masks
// included, so that each of its steps is one load and one operation.
import { DEFAULT_MATCH_LENGTH_LOG, MAX_MATCH_LENGTH_LOG } from "../format";

// An entry's fields. The value is BASE plus the extra bits; the next state is NEXT plus the state bits.
export const NEXT: u32 = 0;
export const STATE_MASK: u32 = 2;
export const STATE_BITS: u32 = 4;
export const EXTRA_BITS: u32 = 5;
/** This code's share in choosing a row of repeats.ts. */
export const REPEAT_ROW: u32 = 6;
export const BASE: u32 = 8;
export const EXTRA_MASK: u32 = 12;
export const ENTRY_LOG: u32 = 4;

/** Each field has a table for any distribution, then one for the predefined. */
export const PREDEFINED_TABLE: u32 = 1 << (MAX_MATCH_LENGTH_LOG + ENTRY_LOG);
export const FIELD_SIZE: u32 = PREDEFINED_TABLE + (1 << (DEFAULT_MATCH_LENGTH_LOG + ENTRY_LOG));
export const TABLES = memory.data(3 * FIELD_SIZE, 64);

/** @inline */
export function extraBitsOf(state: u32): u32 {
  return load<u8>(state, TABLES + EXTRA_BITS);
}

/** @inline */
export function extraFrom(state: u32, bits: u64): u32 {
  return <u32>bits & load<u32>(state, TABLES + EXTRA_MASK);
}

/** @inline */
export function baseOf(state: u32): u32 {
  return load<u32>(state, TABLES + BASE);
}

/** @inline */
export function stateBitsOf(state: u32): u32 {
  return load<u8>(state, TABLES + STATE_BITS);
}

/** @inline */
export function stateFrom(state: u32, bits: u64): u32 {
  return (<u32>bits & load<u16>(state, TABLES + STATE_MASK)) + load<u16>(state, TABLES + NEXT);
}

/** @inline */
export function rowOf(state: u32): u32 {
  return load<u8>(state, TABLES + REPEAT_ROW);
}
