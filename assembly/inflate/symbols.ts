// The body of a Huffman block: a fast loop for the bulk, and a careful step for the ends and for all that is odd.
//
// Two things bound the fast loop. Each table look-up must wait for the last, so the chain between them is cut to a
// shift, a mask and a load. And no processor can predict whether a literal or a match comes next, so the loop starts
// the look-ups for both before it branches: when it has guessed wrong, the right entry is already there.

import { copyMatch } from "../copy";
import { unlikely } from "../hints";
import { bitsOf, IS_LINK } from "../prefix-tables";
import { dropBits, hasBits } from "./bits";
import { machine } from "./machine";
import { Status } from "./status";
import {
  baseOf,
  distanceLinkedEntry,
  distanceRootEntry,
  extraOf,
  HAS_EXTRA,
  INDEX_SHIFT,
  IS_END,
  IS_INVALID,
  IS_LITERAL,
  litlenLinkedEntry,
  litlenRootEntry,
} from "./tables";

/** A round of the fast loop refills twice, and each refill reads 8 bytes. */
const FAST_INPUT_MARGIN: u32 = 16;
/** V8 moves a function to its optimising tier only between calls, so the fast loop returns now and then. */
const FAST_SLICE: u32 = 32768;

/** Fills `bits` with no branch, so that `count` can be 56 or more. Bits that get loaded twice are the same. @inline */
function refilled(bits: u64, count: u32, input: usize): u64 {
  return bits | (load<u64>(input) << count);
}

/** How many whole bytes that refill took. @inline */
function refillBytes(count: u32): u32 {
  return (~count >> 3) & 7;
}

/**
 * Decodes until input or output runs short, or the next symbol is not a literal or a sound match.
 *
 * `count` includes the spent bits at the bottom of `bits`. Only the low six bits of `count` and of an entry
 * matter to a shift, so whole entries are subtracted from `count` with no masking.
 */
function decodeFast(): Status {
  let input = machine.input;
  let output = machine.output;
  let count = machine.bitCount + INDEX_SHIFT;
  let bits = refilled(machine.bits << INDEX_SHIFT, count, input);
  let entry = litlenRootEntry(bits);
  let status = Status.Proceed;

  // The limits stay in memory, because there are no registers to spare.
  while (true) {
    if (unlikely(input > machine.fastInputLimit)) break;
    if (unlikely(output >= machine.fastOutputLimit)) break;
    bits = refilled(bits, count, input);
    input += refillBytes(count);
    count |= 56;
    let after = bits >> entry;
    let nextEntry = litlenRootEntry(after);
    let distanceEntry = distanceRootEntry(after);

    if (entry & IS_LITERAL) {
      store<u8>(output++, baseOf(entry));
      count -= entry;
      bits = after;
      entry = nextEntry;
      after = bits >> entry;
      nextEntry = litlenRootEntry(after);
      distanceEntry = distanceRootEntry(after);
      if (entry & IS_LITERAL) {
        store<u8>(output++, baseOf(entry));
        count -= entry;
        bits = after;
        entry = nextEntry;
        continue;
      }
      // A match can take 48 bits.
      bits = refilled(bits, count, input);
      input += refillBytes(count);
      count |= 56;
      after = bits >> entry;
    }

    if (unlikely(entry & (IS_LINK | IS_END | IS_INVALID | HAS_EXTRA))) {
      if (entry & IS_LINK) entry = litlenLinkedEntry(entry, bits);
      if (entry & (IS_END | IS_INVALID)) break;
      if (entry & IS_LITERAL) continue;
      after = bits >> entry;
      distanceEntry = distanceRootEntry(after);
      entry += extraOf(entry, bits) << 16;
    }
    const length = baseOf(entry);
    count -= entry;

    if (unlikely(distanceEntry & (IS_LINK | IS_INVALID))) {
      if (distanceEntry & IS_LINK) distanceEntry = distanceLinkedEntry(distanceEntry, after);
      if (distanceEntry & IS_INVALID) {
        status = Status.BadSymbol;
        break;
      }
    }
    bits = after >> distanceEntry;
    count -= distanceEntry;
    // A refill leaves 62 true bits, so 14 are still there. Loading now hides the wait behind the copy.
    entry = litlenRootEntry(bits);
    const distance = baseOf(distanceEntry) + extraOf(distanceEntry, after);
    if (unlikely(distance > <u32>(output - machine.historyStart))) {
      status = Status.DistanceTooFar;
      break;
    }
    copyMatch(output, output - distance, distance, length);
    output += length;
  }

  machine.input = input;
  machine.output = output;
  machine.bitCount = (count & 63) - INDEX_SHIFT;
  machine.bits = (bits & (((<u64>1) << count) - 1)) >> INDEX_SHIFT;
  return status;
}

/** Decodes one literal, match or end of block if all its bits are there, and otherwise takes none of them. */
function decodeOne(): Status {
  hasBits(0);
  let bits = machine.bits << INDEX_SHIFT;
  let entry = litlenRootEntry(bits);
  if (entry & IS_LINK) entry = litlenLinkedEntry(entry, bits);
  let used = bitsOf(entry);
  if (used > machine.bitCount) return Status.NeedsInput;
  if (entry & IS_INVALID) return Status.BadSymbol;
  if (entry & (IS_LITERAL | IS_END)) {
    dropBits(used);
    if (entry & IS_END) return Status.Complete;
    store<u8>(machine.output++, baseOf(entry));
    return Status.Proceed;
  }

  const length = baseOf(entry) + extraOf(entry, bits);
  bits >>= used;
  entry = distanceRootEntry(bits);
  if (entry & IS_LINK) entry = distanceLinkedEntry(entry, bits);
  used += bitsOf(entry);
  if (used > machine.bitCount) return Status.NeedsInput;
  if (entry & IS_INVALID) return Status.BadSymbol;
  const distance = baseOf(entry) + extraOf(entry, bits);
  if (distance > <u32>(machine.output - machine.historyStart)) return Status.DistanceTooFar;
  dropBits(used);
  copyMatch(machine.output, machine.output - distance, distance, length);
  machine.output += length;
  return Status.Proceed;
}

/** Decodes some of the block. Complete means that the block, not the stream, has ended. */
export function decodeSymbols(): Status {
  if (machine.output >= machine.outputLimit) return Status.OutputFull;
  if (machine.inputEnd - machine.input >= FAST_INPUT_MARGIN) {
    const outputLimit = min(machine.outputLimit, machine.output + FAST_SLICE);
    machine.fastInputLimit = machine.inputEnd - FAST_INPUT_MARGIN;
    machine.fastOutputLimit = outputLimit;
    const status = decodeFast();
    if (status !== Status.Proceed || machine.output >= outputLimit) return status;
  }
  let status = decodeOne();
  while (status === Status.Proceed && machine.output < machine.outputLimit) {
    if (machine.inputEnd - machine.input >= FAST_INPUT_MARGIN) break;
    status = decodeOne();
  }
  return status;
}
