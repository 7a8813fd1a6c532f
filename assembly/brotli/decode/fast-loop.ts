// Decodes whole commands, for as long as nothing is near an end: the input, the room for output, or a block. It stops
// at the step that it cannot take, and commands.ts takes that one with care.
//
// Each look-up must wait for the length of the code before it, and loading the next bits would double that wait. So
// the root is indexed with `ahead`, which is what the last symbol left of its own load, while the next load is under way.

import { copyMatch } from "../../copy";
import { unlikely } from "../../hints";
import { bitsOf, IS_LINK, linkedEntry, rootEntry } from "../../prefix-tables";
import { bitsAt } from "./bits";
import { advance, reachAt, writable } from "./history";
import { decodeLiterals } from "./literals";
import { COMMAND_ROOT_BITS, categoryOf, Kind, machine, ROOT_BITS, Step } from "./machine";
import {
  copyCodeOf,
  copyLengthOf,
  distanceOf,
  distanceSymbolsOf,
  distanceTableOf,
  IS_LONG,
  insertCodeOf,
  insertLengthOf,
  insertWidthOf,
  rememberDistance,
} from "./meanings";
import { isWord, MAX_WORD_OUTPUT, writeWord } from "./words";

/** A command that is not IS_LONG, and a distance. */
const COMMAND_BITS: u32 = 49 + 39;

/** V8 moves a function to its optimising tier only between calls, so the loop returns now and then. */
const SLICE: u32 = 32768;

export function decodeFast(): void {
  let position = machine.position;
  let output = machine.output;
  let ahead = bitsAt(position);
  let step: Step;
  machine.inputLimit = machine.inputEnd - COMMAND_BITS;
  machine.outputLimit = output + min(writable(), SLICE);

  // Each test has a line of its own, because V8 makes slow code of `||`. Storing what the careful steps would need
  // costs less than keeping it in registers.
  while (true) {
    step = Step.Command;
    if (unlikely(position > machine.inputLimit)) break;
    if (unlikely(!categoryOf(Kind.Command).left)) break;
    let bits = bitsAt(position);
    let entry = rootEntry(machine.commandTable, COMMAND_ROOT_BITS, ahead);
    if (unlikely(entry & (IS_LINK | IS_LONG))) {
      if (entry & IS_LINK) entry = linkedEntry(machine.commandTable, COMMAND_ROOT_BITS, entry, bits);
      if (entry & IS_LONG) break;
    }
    categoryOf(Kind.Command).left--;
    ahead = bits >> entry;
    position += bitsOf(entry);
    bits >>= entry >> 8;
    const insertCode = insertCodeOf(entry);
    const copyCode = copyCodeOf(entry);
    const table = distanceTableOf(copyCode);
    machine.copyCode = copyCode;
    machine.copyLength = copyLengthOf(copyCode, bits >> insertWidthOf(insertCode));

    if (insertCode) {
      step = Step.Literals;
      const count = insertLengthOf(insertCode, bits);
      const end = output + count;
      machine.insertLength = count;
      if (unlikely(<i32>count > categoryOf(Kind.Literal).left)) break;
      if (unlikely(end >= machine.outputLimit)) break;
      if (unlikely(position + (count << 4) > machine.inputLimit)) break;
      categoryOf(Kind.Literal).left -= count;
      position = decodeLiterals(position, ahead, output, end);
      ahead = bitsAt(position);
      output = end;
    }

    step = Step.Distance;
    const left = categoryOf(Kind.Distance).left - distanceSymbolsOf(machine.copyCode);
    if (unlikely(left < 0)) break;
    categoryOf(Kind.Distance).left = left;
    bits = bitsAt(position);
    entry = rootEntry(table, ROOT_BITS, ahead);
    if (unlikely(entry & IS_LINK)) entry = linkedEntry(table, ROOT_BITS, entry, bits);
    ahead = bits >> entry;
    position += bitsOf(entry);
    const distance = distanceOf(entry, bits);
    const length = machine.copyLength;
    machine.distance = distance;
    machine.distanceEntry = entry;

    step = Step.Source;
    let source = output - distance;
    if (unlikely(distance - 1 >= min(<u32>(output - machine.history), machine.maxDistance))) {
      const id = <i32>(distance - 1 - reachAt(output));
      if (id >= 0) {
        if (!isWord(length, id)) break;
        if (output + MAX_WORD_OUTPUT >= machine.outputLimit) break;
        output = writeWord(output, length, id);
        continue;
      }
      // Only a match that lies wholly at the old end of the ring is left for this loop.
      if (<i32>distance < 16) break;
      if (<i32>(source + length) > <i32>machine.history) break;
      source += machine.wrappedAt;
    }
    if (unlikely(output + length >= machine.outputLimit)) break;
    rememberDistance(entry, distance);
    copyMatch(output, source, distance, length);
    output += length;
  }

  machine.step = step;
  machine.position = position;
  machine.mark = position;
  advance(<u32>(output - machine.output));
}
