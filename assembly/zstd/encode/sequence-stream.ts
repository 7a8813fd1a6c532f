// A block's sequences section (RFC 8878, 3.1.1.3.2). The decoder reads backwards, so the last sequence goes first.
//
// A sequence's three states give up their low bits by rotation: these gather at the top of a word, and leave at its
// bottom what picks the next state. One rotation back puts them under the sequence's extra bits.
import { appendBits, endOfBits, startBits } from "./bits";
import { Alphabet, CODEBOOK_SIZE, codebookOf, STATES } from "./codebook";
import { FIRST, NEXT, SHIFT } from "./fse-table";
import { putSequenceTables } from "./sequence-tables";
import {
  EXTRA_COUNT,
  LITERAL_LENGTH_CODE,
  MATCH_LENGTH_CODE,
  OFFSET_CODE,
  SEQUENCE_SIZE,
  SEQUENCES,
} from "./sequences";
import { ZstdStream } from "./stream";

// From the table for literal lengths, so that one register finds all three.
const OFFSETS = CODEBOOK_SIZE;
const MATCHES = 2 * CODEBOOK_SIZE;
const STATE_MASK: u64 = 1023;
/** A word holds this many beside the 26 bits of three states, and the 7 that may be pending. */
const MAX_EXTRA_WITH_STATES: u32 = 30;

/** @inline */
function entryFor(tables: usize, code: u32): usize {
  return tables + (code << 1);
}

/** The low half of the wheel has what is left of the state. @inline */
function stateSlot(tables: usize, wheel: u64, next: i32): usize {
  return tables + ((<u32>wheel + next) << 1);
}

function putSequenceBits(output: usize, stream: ZstdStream, sequence: usize): usize {
  const tables = changetype<usize>(codebookOf(stream, Alphabet.LiteralLengths));
  let literalState: u32 = load<u16>(entryFor(tables, load<u8>(sequence, LITERAL_LENGTH_CODE)), FIRST);
  let offsetState: u32 = load<u16>(entryFor(tables, load<u8>(sequence, OFFSET_CODE)), OFFSETS + FIRST);
  let matchState: u32 = load<u16>(entryFor(tables, load<u8>(sequence, MATCH_LENGTH_CODE)), MATCHES + FIRST);
  let bits = load<u64>(sequence);
  let count = <u32>load<u8>(sequence, EXTRA_COUNT);
  while (true) {
    store<u64>(output, bits);
    output += count >> 3;
    bits >>= count & 56;
    count &= 7;
    if (sequence === SEQUENCES) break;
    sequence -= SEQUENCE_SIZE;

    let entry = entryFor(tables, load<u8>(sequence, OFFSET_CODE));
    let width = (offsetState + load<u32>(entry, OFFSETS + SHIFT)) >> 16;
    let widths = width;
    let wheel = rotr<u64>(offsetState, width);
    offsetState = load<u16>(stateSlot(tables, wheel, load<i16>(entry, OFFSETS + NEXT)), OFFSETS + STATES);

    entry = entryFor(tables, load<u8>(sequence, MATCH_LENGTH_CODE));
    width = (matchState + load<u32>(entry, MATCHES + SHIFT)) >> 16;
    widths += width;
    wheel = rotr<u64>((wheel & ~STATE_MASK) | matchState, width);
    matchState = load<u16>(stateSlot(tables, wheel, load<i16>(entry, MATCHES + NEXT)), MATCHES + STATES);

    entry = entryFor(tables, load<u8>(sequence, LITERAL_LENGTH_CODE));
    width = (literalState + load<u32>(entry, SHIFT)) >> 16;
    widths += width;
    wheel = rotr<u64>((wheel & ~STATE_MASK) | literalState, width);
    literalState = load<u16>(stateSlot(tables, wheel, load<i16>(entry, NEXT)), STATES);

    wheel &= ~STATE_MASK;
    const extraCount = <u32>load<u8>(sequence, EXTRA_COUNT);
    if (extraCount > MAX_EXTRA_WITH_STATES) {
      bits |= rotl<u64>(wheel, widths) << count;
      count += widths;
      store<u64>(output, bits);
      output += count >> 3;
      bits >>= count & 56;
      count &= 7;
      wheel = widths = 0;
    }
    bits |= rotl<u64>(wheel | load<u64>(sequence), widths) << count;
    count += widths + extraCount;
  }
  startBits(output);
  appendBits(<u32>bits, count);
  appendBits(matchState, codebookOf(stream, Alphabet.MatchLengths).log);
  appendBits(offsetState, codebookOf(stream, Alphabet.Offsets).log);
  // The state's top bit is the mark that ends the stream.
  appendBits(literalState, codebookOf(stream, Alphabet.LiteralLengths).log + 1);
  return endOfBits();
}

/** Writes `count` coded sequences, and returns the section's end. */
export function putSequences(output: usize, stream: ZstdStream, count: u32, isAlone: bool): usize {
  // A block never has so many that the count needs three bytes.
  if (count >= 128) store<u8>(output++, 128 + (count >> 8));
  store<u8>(output++, count);
  if (!count) return output;
  output = putSequenceTables(output, stream, count, isAlone);
  return putSequenceBits(output, stream, SEQUENCES + (count - 1) * SEQUENCE_SIZE);
}
