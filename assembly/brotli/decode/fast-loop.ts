// Decodes whole commands, for as long as nothing is near an end: the input, the room for output, or a block. It stops
// at the step that it cannot take, and commands.ts takes that one with care.
//
// Each look-up must wait for the length of the code before it, and loading the next bits would double that wait. So
// the root is indexed with `ahead`, which is what the last symbol left of its own load, while the next load is under way.
import { bitsAt } from "./bits";
import { advance, copyMatch, reachAt, writable } from "./history";
import { decodeLiterals } from "./literals";
import { categoryOf, DISTANCES, Kind, machine, NEXT_DISTANCES, Step } from "./machine";
import {
  copyCodeOf,
  copyLengthOf,
  distanceSymbolsOf,
  distanceTableOf,
  IS_LONG,
  insertCodeOf,
  insertLengthOf,
  insertWidthOf,
  nextDistances,
} from "./meanings";
import { bitsOf, COMMAND_ROOT_BITS, IS_LINK, linkedEntry, ROOT_BITS, rootEntry } from "./tables";
import { isWord, MAX_WORD_OUTPUT, writeWord } from "./words";

/** A command that is not IS_LONG, and a distance. */
const COMMAND_BITS: u32 = 49 + 39;

/** @inline */
function stopAt(step: Step, insertLength: u32, copyLength: u32, copyCode: u32): void {
  machine.step = step;
  machine.insertLength = insertLength;
  machine.copyLength = copyLength;
  machine.copyCode = copyCode;
}

export function decodeFast(): void {
  let position = machine.position;
  let output = machine.output;
  let distances = v128.load(DISTANCES);
  let ahead = bitsAt(position);
  machine.inputLimit = machine.inputEnd - COMMAND_BITS;
  machine.outputLimit = output + writable();

  while (position <= machine.inputLimit && categoryOf(Kind.Command).left) {
    let bits = bitsAt(position);
    let entry = rootEntry<u32>(machine.commandTable, COMMAND_ROOT_BITS, ahead);
    if (entry & (IS_LINK | IS_LONG)) {
      if (entry & IS_LINK) entry = linkedEntry<u32>(machine.commandTable, COMMAND_ROOT_BITS, entry, bits);
      if (entry & IS_LONG) break;
    }
    categoryOf(Kind.Command).left--;
    ahead = bits >> entry;
    position += bitsOf(entry);
    bits >>= entry >> 8;
    const insertCode = insertCodeOf(entry);
    const copyCode = copyCodeOf(entry);
    const length = copyLengthOf(copyCode, bits >> insertWidthOf(insertCode));

    if (insertCode) {
      const count = insertLengthOf(insertCode, bits);
      const end = output + count;
      const left = categoryOf(Kind.Literal).left - <i32>count;
      if (left < 0 || end >= machine.outputLimit || position + (count << 4) > machine.inputLimit) {
        stopAt(Step.Literals, count, length, copyCode);
        break;
      }
      categoryOf(Kind.Literal).left = left;
      position = decodeLiterals(position, ahead, output, end);
      ahead = bitsAt(position);
      output = end;
    }

    const left = categoryOf(Kind.Distance).left - distanceSymbolsOf(copyCode);
    if (left < 0) {
      stopAt(Step.Distance, 0, length, copyCode);
      break;
    }
    categoryOf(Kind.Distance).left = left;
    const table = distanceTableOf(copyCode);
    bits = bitsAt(position);
    entry = rootEntry<u32>(table, ROOT_BITS, ahead);
    if (entry & IS_LINK) entry = linkedEntry<u32>(table, ROOT_BITS, entry, bits);
    ahead = bits >> entry;
    position += bitsOf(entry);
    const next = nextDistances(distances, entry, bits);
    const distance = <u32>i32x4.extract_lane(next, 0);

    let source = output - distance;
    let isPlain = output + length < machine.outputLimit;
    if (distance - 1 >= min(<u32>(output - machine.history), machine.maxDistance)) {
      const id = <i32>(distance - 1 - reachAt(output));
      if (id >= 0 && isWord(length, id) && output + MAX_WORD_OUTPUT < machine.outputLimit) {
        output = writeWord(output, length, id);
        continue;
      }
      // Only a match that lies wholly at the old end of the ring is left for this loop.
      isPlain = isPlain && id < 0 && <i32>distance >= 16 && <i32>(source + length) <= <i32>machine.history;
      source += machine.wrappedAt;
    }
    if (!isPlain) {
      v128.store(NEXT_DISTANCES, next);
      stopAt(Step.Source, 0, length, 0);
      break;
    }
    distances = next;
    copyMatch(output, source, distance, length);
    output += length;
  }

  v128.store(DISTANCES, distances);
  machine.position = position;
  machine.mark = position;
  advance(<u32>(output - machine.output));
}
