// What one block hands on to the next: its codes, and the repeat offsets.
//
// Decoding tables are large, so there is one set for all streams, and a stream keeps only the short descriptions
// that they are built from. Each description gets a serial number when it is read, and each table notes the
// number that it was built for. So a table is built again only if another stream has used it in between.
import { MATCH_LENGTH_CODES } from "../format";

/** The serial number of a description that no block has given yet. */
export const ABSENT: u64 = 0;
export const PREDEFINED: u64 = 1;

let lastSerial: u64 = PREDEFINED;

/** @inline */
export function nextSerial(): u64 {
  return ++lastSerial;
}

/** Followed by the counts. */
@unmanaged
export class Distribution {
  serial: u64;
  log: u32;
}

/** Followed by a weight for each symbol. */
@unmanaged
export class HuffmanCode {
  serial: u64;
  longest: u32;
  symbolCount: u32;
}

/** A sequence's three codes, in the order in which a block describes them. */
export enum Field {
  LiteralLength,
  Offset,
  MatchLength,
}

export const DESCRIPTION_HEAD: u32 = 16;
const DISTRIBUTION_SIZE: u32 = (DESCRIPTION_HEAD + 2 * MATCH_LENGTH_CODES + 15) & ~15;
// The repeat offsets come first, as a vector.
const DISTRIBUTIONS: u32 = 16;
const HUFFMAN_CODE: u32 = DISTRIBUTIONS + 3 * DISTRIBUTION_SIZE;
export const ENTROPY_SIZE: u32 = HUFFMAN_CODE + DESCRIPTION_HEAD + 256;

/** @inline */
export function distributionOf(entropy: usize, field: Field): Distribution {
  return changetype<Distribution>(entropy + DISTRIBUTIONS + field * DISTRIBUTION_SIZE);
}

/** @inline */
export function huffmanCodeOf(entropy: usize): HuffmanCode {
  return changetype<HuffmanCode>(entropy + HUFFMAN_CODE);
}

/** The state at the start of a frame that has no trained dictionary. */
export function resetEntropy(entropy: usize): void {
  v128.store(entropy, i32x4(1, 4, 8, 0));
  distributionOf(entropy, Field.LiteralLength).serial = ABSENT;
  distributionOf(entropy, Field.Offset).serial = ABSENT;
  distributionOf(entropy, Field.MatchLength).serial = ABSENT;
  huffmanCodeOf(entropy).serial = ABSENT;
}
