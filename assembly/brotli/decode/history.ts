// Where the output goes. The history grows with the content, up to the window. Then it is a ring: the output goes back
// to its start, and matches that reach past the start go on at the old end.
import { machine } from "./machine";
import { Status } from "./status";

/** Before the history: the two bytes that are the context of the literals at its start. */
export const FRONT_MARGIN: u32 = 64;
/** A word is written whole even if it passes the end, and copies run over by less than 64 bytes. */
export const MARGINS: u32 = FRONT_MARGIN + 128;
/** So that what a copy runs over is out of every match's reach. */
const RING_SLACK: u32 = 96;
/** Up to here, the length in a meta-block's header is taken on trust. */
const FIRST_CAPACITY: u32 = 64 << 10;

/** Each growth is a copy, so after many short meta-blocks it leaves room for more. */
function grownCapacity(): u32 {
  const blockEnd = <u32>(machine.output - machine.history) + machine.remaining;
  const blockStart = blockEnd - machine.blockLength;
  const wanted = machine.isLastBlock ? blockEnd : max(blockEnd, blockStart + (blockStart >> 2));
  return min(min(wanted, max(4 * machine.capacity, FIRST_CAPACITY)), machine.maxDistance + RING_SLACK);
}

/** Proceeds if at least a byte can be written. */
export function makeRoom(): Status {
  const written = <u32>(machine.output - machine.outputStart);
  if (written >= machine.room) return Status.OutputFull;
  const length = <u32>(machine.output - machine.history);
  if (length < machine.capacity) return Status.Proceed;
  if (machine.capacity < machine.maxDistance + RING_SLACK) {
    machine.needed = grownCapacity() + MARGINS;
    return Status.NeedsHistory;
  }
  if (written) return Status.OutputFull;
  store<u16>(machine.history - 2, load<u16>(machine.output - 2));
  machine.wrappedAt = length;
  machine.output = machine.history;
  machine.outputStart = machine.history;
  return Status.Proceed;
}

/** How much of the meta-block can be written now. */
export function writable(): u32 {
  const end = min(machine.outputStart + machine.room, machine.history + machine.capacity);
  return end > machine.output ? min(<u32>(end - machine.output), machine.remaining) : 0;
}

/** @inline */
export function advance(length: u32): void {
  machine.output += length;
  machine.remaining -= length;
}

/** Moves the history, which has not wrapped, to a new range. */
export function moveHistory(range: usize, size: u32): void {
  const length = machine.output - machine.history;
  const history = range + FRONT_MARGIN;
  store<u16>(history - 2, 0);
  memory.copy(history, machine.history, length);
  machine.history = history;
  machine.output = history + length;
  machine.capacity = size - MARGINS;
}

/** Distances beyond this name words of the dictionary. @inline */
export function reachAt(output: usize): u32 {
  return min(<u32>(output - machine.history) + machine.wrappedAt, machine.maxDistance);
}
