// Decodes a block's sequences and carries them out: for each, some literals and then a match.
//
// Each of a sequence's three states waits for a load and a few rotations, and the copies fill that wait. Most
// sequences have under 16 literals and a match of under 35 bytes. Such lengths have no extra bits, so one load
// holds the whole sequence, and the branch that skips the extra bits also predicts the short copy. The loop needs
// every register, so its limits and its count stay in memory.

import { copy32, copyUpTo, repeatPeriod } from "../../copy";
import { unlikely } from "../../hints";
import { getWord } from "../../words";
import { baseOf, ENTRY_LOG, extraBitsOf, extraFrom, rowOf, stateBitsOf, stateFrom } from "./entries";
import { Field } from "./entropy";
import { nextRepeats } from "./repeats";
import { bitsBelow, block, FIRST_STATES } from "./scratch";
import { Status } from "./status";

/** The position after the latest sequence's values. */
const BEFORE_STATES = memory.data(4, 4);
const FIRST_LONG_LITERALS: u32 = 16;
const FIRST_LONG_MATCH: u32 = 35;

/** Writes `block` at `output`, and sets its size. After BlockTooLarge, it can start again with a higher limit. */
export function executeBlock(entropy: usize, output: usize): Status {
  const blockStart = output;
  let literals = block.literals;
  let repeats = v128.load(entropy);
  block.sequencesLeft = block.sequenceCount;
  if (block.sequenceCount) {
    let position = block.firstPosition;
    let literalState = getWord(FIRST_STATES, Field.LiteralLength);
    let offsetState = getWord(FIRST_STATES, Field.Offset);
    let matchState = getWord(FIRST_STATES, Field.MatchLength);
    let status = Status.BlockTooLarge;
    block.floor = max(<i32>block.start, <i32>(block.limit - block.maxOffset));
    do {
      // A rotation brings each field to the bottom. The first also does the shift of `bitsBelow`.
      let width = extraBitsOf(offsetState);
      let bits = rotl<u64>(load<u64>(position >> 3), (~position & 7) + width);
      position -= width;
      const row = rowOf(offsetState) + rowOf(literalState);
      repeats = nextRepeats(repeats, extraFrom(offsetState, bits) + baseOf(offsetState), row);

      let length = baseOf(matchState);
      if (unlikely(length >= FIRST_LONG_MATCH)) {
        width = extraBitsOf(matchState);
        position -= width;
        length += extraFrom(matchState, rotl<u64>(bits, width));
        bits = bitsBelow(position);
      }
      let literalLength = baseOf(literalState);
      v128.store(output, v128.load(literals));
      if (unlikely(literalLength >= FIRST_LONG_LITERALS)) {
        width = extraBitsOf(literalState);
        position -= width;
        literalLength += extraFrom(literalState, rotl<u64>(bits, width));
        bits = bitsBelow(position);
        store<u32>(BEFORE_STATES, position);
        if (output + literalLength > block.limit) break;
        copyUpTo(output + literalLength, output + 16, literals + 16);
      }
      output += literalLength;
      literals += literalLength;

      store<u32>(BEFORE_STATES, position);
      width = stateBitsOf(literalState);
      position -= width - ENTRY_LOG;
      bits = rotl<u64>(bits, width);
      literalState = stateFrom(literalState, bits);
      width = stateBitsOf(matchState);
      position -= width;
      bits = rotl<u64>(bits, width);
      matchState = stateFrom(matchState, bits);
      width = stateBitsOf(offsetState);
      position -= width;
      bits = rotl<u64>(bits, width);
      offsetState = stateFrom(offsetState, bits);

      const end = output + length;
      if (unlikely(end > block.limit)) break;
      const offset = <u32>i32x4.extract_lane(repeats, 0);
      let source = output - offset;
      if (unlikely(offset > <u32>(output - block.floor))) {
        if (offset > block.maxOffset) {
          status = Status.OffsetBeyondWindow;
          break;
        }
        const back = <i32>(block.start - source);
        if (back > 0) {
          if (<u32>back > block.olderSize) {
            status = Status.OffsetBeforeStart;
            break;
          }
          const stop = min(output + back, end);
          copyUpTo(stop, output, block.olderEnd - back);
          output = stop;
          if (stop === end) continue;
          source = block.start;
        }
      }
      if (unlikely(offset < 16)) {
        if (!offset) {
          status = Status.OffsetBeyondWindow;
          break;
        }
        repeatPeriod(output, end, offset);
      } else {
        copy32(output, source);
        if (unlikely(length > 32)) copyUpTo(end, output + 32, source + 32);
      }
      output = end;
    } while (--block.sequencesLeft);

    // The last sequence has no next states. Bits from beyond the stream must not decide which fault is named.
    const spare = <i32>(load<u32>(BEFORE_STATES) - block.lastPosition);
    if (spare < 0 || (spare && !block.sequencesLeft)) return Status.BadSequences;
    if (block.sequencesLeft) return status;
  }

  const rest = <i32>(block.literals + block.literalCount - literals);
  if (rest < 0) return Status.BadSequences;
  if (output + rest > block.limit) return Status.BlockTooLarge;
  copyUpTo(output + rest, output, literals);
  v128.store(entropy, repeats);
  block.size = <u32>(output - blockStart) + rest;
  return Status.Proceed;
}
