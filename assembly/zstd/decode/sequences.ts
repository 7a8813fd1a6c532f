// The header of a compressed block's second section (RFC 8878, 3.1.1.3.2). execute.ts decodes what follows it.
import { setWord } from "../../words";
import { LONG_SEQUENCE_COUNT, TableMode } from "../format";
import { isCutShort } from "../fse";
import { ENTRY_LOG } from "./entries";
import { distributionOf, Field } from "./entropy";
import { bitsBelow, block, bottomOfStream, FIRST_STATES, topOfStream } from "./scratch";
import { Status } from "./status";
import { readTable, useTable } from "./tables";

/** More than most sequences give, so that a history seldom has to grow twice for one block. */
const BYTES_PER_SEQUENCE: u32 = 32;

/** Completes `block`, whose literals have been read. */
export function readSequences(entropy: usize, input: usize, end: usize): Status {
  let count = <u32>load<u8>(input++);
  if (count === 255) {
    count = load<u16>(input) + LONG_SEQUENCE_COUNT;
    input += 2;
  } else if (count >= 128) count = ((count - 128) << 8) + load<u8>(input++);
  block.sequenceCount = count;
  block.size = block.literalCount + count * BYTES_PER_SEQUENCE;
  if (!count) return input === end ? Status.Proceed : Status.BadSequences;

  const modes = <u32>load<u8>(input++);
  if (input >= end || modes & 3 || !load<u8>(end - 1)) return Status.BadSequences;
  let position = topOfStream(end);
  for (let field = Field.LiteralLength; field <= Field.MatchLength; field++) {
    const distribution = distributionOf(entropy, field);
    const mode = <TableMode>((modes >> (6 - 2 * field)) & 3);
    input = readTable(distribution, field, mode, input, end);
    if (!input) return mode === TableMode.Compressed && isCutShort ? Status.TableCutShort : Status.BadTable;
    const log = distribution.log;
    const state = <u32>rotl<u64>(bitsBelow(position), log) & ((1 << log) - 1);
    setWord(FIRST_STATES, field, useTable(distribution, field) + (state << ENTRY_LOG));
    position -= log;
  }
  block.firstPosition = position;
  block.lastPosition = bottomOfStream(input);
  return Status.Proceed;
}
