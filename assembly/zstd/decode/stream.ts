// A stream's range of memory: this state, its entropy descriptions, and then its history.
// Places in the history count from its start, so the host can move the whole range.
import { XXHASH_STATE_SIZE } from "../xxhash64";
import { ENTROPY_SIZE } from "./entropy";
import { INPUT, OVERSHOOT } from "./scratch";
import { Status } from "./status";

/** What the decoder does next. The three steps that read a block are in the order of BlockKind. */
export enum Step {
  FirstFrame,
  /** The stream may end here. */
  NextFrame,
  BlockHeader,
  SkippedBytes,
  RawBytes,
  RleByte,
  CompressedBlock,
  WriteBlock,
  Checksum,
}

/** A frame that does not give its content size has this one, which it cannot reach. */
export const UNKNOWN_SIZE: u64 = u64.MAX_VALUE;
/** More than the memory can hold, so a larger window behaves the same. */
export const LARGEST_WINDOW: u32 = 0x7fff0000;

@unmanaged
export class ZstdStream {
  // The host reads the words down to `sizeHint`.
  step: Step;
  /** How much of the input has been taken. */
  consumed: u32;
  /** With NeedsInput, the bytes that the next step needs. With NeedsMemory, the size that the range should have. */
  needed: u32;
  /** The output that the host has not yet taken lies between these. */
  outputStart: u32;
  output: u32;
  /** The frame's content size, or the largest word if it is larger or unknown. */
  sizeHint: u32;

  hasChecksum: bool;
  needsChecksum: bool;
  isMultiFrame: bool;
  isLastBlock: bool;
  /** A prepared dictionary, or 0. */
  dictionary: usize;
  maxWindowSize: f64;

  contentSize: u64;
  /** How much of the frame's content has been written. */
  decoded: u64;
  windowSize: u32;
  maxBlockSize: u32;
  /** What is left of a block or of a skippable frame. */
  remaining: u32;

  /** The history's size, besides room for an overshoot. */
  capacity: u32;
  /** Where the frame's content starts, or 0 if it has wrapped round. */
  start: u32;
  /** Where the output stood when it last wrapped round, or 0. */
  wrappedAt: u32;
}

const HASH: u32 = (offsetof<ZstdStream>() + 15) & ~15;
const ENTROPY: u32 = (HASH + XXHASH_STATE_SIZE + 15) & ~15;
export const HISTORY: u32 = (ENTROPY + ENTROPY_SIZE + 63) & ~63;
/** The size of a range with no history. */
export const STREAM_SIZE: u32 = HISTORY + OVERSHOOT;

/** @inline */
export function hashOf(stream: ZstdStream): usize {
  return changetype<usize>(stream) + HASH;
}

/** @inline */
export function entropyOf(stream: ZstdStream): usize {
  return changetype<usize>(stream) + ENTROPY;
}

/** @inline */
export function historyOf(stream: ZstdStream): usize {
  return changetype<usize>(stream) + HISTORY;
}

/** Takes bytes of the input, and returns where they are. @inline */
export function take(stream: ZstdStream, length: u32): usize {
  stream.consumed += length;
  return INPUT + stream.consumed - length;
}

/** @inline */
export function waitFor(stream: ZstdStream, length: u32): Status {
  stream.needed = length;
  return Status.NeedsInput;
}
