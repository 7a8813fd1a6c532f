// A block's sequences section (RFC 8878, 3.1.1.3.2). The decoder reads backwards, so the last sequence goes first.
import { appendBits, endOfBits, startBits } from "./bits";
import { Alphabet, Codebook } from "./codebook";
import { bitsOut, FIRST, nextState } from "./fse-table";
import { putSequenceTables, tableInForce } from "./sequence-tables";
import {
  EXTRA_COUNT,
  LITERAL_LENGTH_ENTRY,
  MATCH_LENGTH_ENTRY,
  OFFSET_ENTRY,
  SEQUENCE_SIZE,
  SEQUENCES,
} from "./sequences";
import { ZstdStream } from "./stream";

const LOW_BITS = memory.data<u32>([0, 1, 3, 7, 15, 31, 63, 127, 255, 511]);

/** @inline */
function lowBits(value: u32, count: u32): u32 {
  return value & load<u32>(count << 2, LOW_BITS);
}

function putSequenceBits(
  output: usize,
  sequence: usize,
  literalTable: usize,
  offsetTable: usize,
  matchTable: usize,
): usize {
  let literalState: u32 = load<u16>(literalTable + load<u16>(sequence, LITERAL_LENGTH_ENTRY), FIRST);
  let offsetState: u32 = load<u16>(offsetTable + load<u16>(sequence, OFFSET_ENTRY), FIRST);
  let matchState: u32 = load<u16>(matchTable + load<u16>(sequence, MATCH_LENGTH_ENTRY), FIRST);
  let bits: u64 = 0;
  let count: u32 = 0;
  while (true) {
    const extraCount = <u32>load<u8>(sequence, EXTRA_COUNT);
    if (count + extraCount > 63) {
      store<u64>(output, bits);
      output += count >> 3;
      bits >>= count & 56;
      count &= 7;
    }
    bits |= load<u64>(sequence) << count;
    count += extraCount;
    store<u64>(output, bits);
    output += count >> 3;
    bits >>= count & 56;
    count &= 7;
    if (sequence === SEQUENCES) break;
    sequence -= SEQUENCE_SIZE;

    let entry = offsetTable + load<u16>(sequence, OFFSET_ENTRY);
    let width = bitsOut(entry, offsetState);
    bits |= (<u64>lowBits(offsetState, width)) << count;
    count += width;
    offsetState = nextState(offsetTable, entry, offsetState >> width);

    entry = matchTable + load<u16>(sequence, MATCH_LENGTH_ENTRY);
    width = bitsOut(entry, matchState);
    bits |= (<u64>lowBits(matchState, width)) << count;
    count += width;
    matchState = nextState(matchTable, entry, matchState >> width);

    entry = literalTable + load<u16>(sequence, LITERAL_LENGTH_ENTRY);
    width = bitsOut(entry, literalState);
    bits |= (<u64>lowBits(literalState, width)) << count;
    count += width;
    literalState = nextState(literalTable, entry, literalState >> width);
  }
  startBits(output);
  appendBits(<u32>bits, count);
  appendBits(matchState, changetype<Codebook>(matchTable).log);
  appendBits(offsetState, changetype<Codebook>(offsetTable).log);
  // The state's top bit is the mark that ends the stream.
  appendBits(literalState, changetype<Codebook>(literalTable).log + 1);
  return endOfBits();
}

/** Writes `count` coded sequences, and returns the section's end. */
export function putSequences(output: usize, stream: ZstdStream, count: u32, isAlone: bool): usize {
  // A block never has so many that the count needs three bytes.
  if (count >= 128) store<u8>(output++, 128 + (count >> 8));
  store<u8>(output++, count);
  if (!count) return output;
  output = putSequenceTables(output, stream, count, isAlone);
  return putSequenceBits(
    output,
    SEQUENCES + (count - 1) * SEQUENCE_SIZE,
    changetype<usize>(tableInForce(stream, Alphabet.LiteralLengths)),
    changetype<usize>(tableInForce(stream, Alphabet.Offsets)),
    changetype<usize>(tableInForce(stream, Alphabet.MatchLengths)),
  );
}
