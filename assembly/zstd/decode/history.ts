// Where a block's output goes.
//
// The history grows with the content, up to a window and a block. Then it is a ring: a block that does not fit at
// the end goes to the front, and matches that reach back past the front go on at the old end. Nothing is ever
// moved for that, so a large window costs no time. A dictionary is reached in the same way. It is out of reach by
// the time the ring first wraps, so there are never more than two parts.
import { MAX_BLOCK_SIZE } from "../format";
import { xxhashUpdate } from "../xxhash64";
import { PreparedDictionary } from "./dictionary";
import { executeBlock } from "./execute";
import { block, OVERSHOOT } from "./scratch";
import { Status } from "./status";
import {
  entropyOf,
  hashOf,
  historyOf,
  LARGEST_WINDOW,
  STREAM_SIZE,
  UNKNOWN_SIZE,
  ZstdStream,
} from "./stream";

const FIRST_CAPACITY: u32 = 1024;

/** It wraps only past a window and an overshoot, so no copy runs over history that is still in reach. @inline */
function ringSize(windowSize: u32): u32 {
  return windowSize + min(windowSize, MAX_BLOCK_SIZE) + 2 * OVERSHOOT;
}

/** The largest range that a stream with this window asks for. */
export function zstdDecoderSize(windowSize: f64): u32 {
  return STREAM_SIZE + max(ringSize(<u32>min<f64>(windowSize, LARGEST_WINDOW)), FIRST_CAPACITY);
}

/** Each growth is a copy. So the steps are long where the content size bounds them, and the last is not short. @inline */
function grownCapacity(stream: ZstdStream, least: u32): u32 {
  const wanted = max<u64>(least, <u64>stream.capacity * (stream.contentSize === UNKNOWN_SIZE ? 2 : 4));
  const capacity = wanted < stream.windowSize ? <u32>wanted : ringSize(stream.windowSize);
  return max(min(capacity, stream.sizeHint), FIRST_CAPACITY);
}

function makeRoom(stream: ZstdStream, size: u32): Status {
  while (stream.output + size > stream.capacity) {
    const start = stream.start;
    if (!start && stream.capacity < ringSize(stream.windowSize)) {
      stream.needed = STREAM_SIZE + grownCapacity(stream, stream.output + size);
      return Status.NeedsMemory;
    }
    if (stream.outputStart !== stream.output) return Status.NeedsDraining;
    if (start) {
      // Earlier frames make way. That happens once in a frame at most.
      stream.output -= start;
      stream.start = 0;
      memory.copy(historyOf(stream), historyOf(stream) + start, stream.output);
    } else {
      stream.wrappedAt = stream.output;
      stream.output = 0;
    }
    stream.outputStart = stream.output;
  }
  return Status.Proceed;
}

function setReach(stream: ZstdStream): void {
  block.start = historyOf(stream) + stream.start;
  // Only a match in the dictionary may come from beyond the window.
  if (stream.dictionary && stream.decoded <= stream.windowSize) {
    const dictionary = changetype<PreparedDictionary>(stream.dictionary);
    block.maxOffset = i32.MAX_VALUE;
    block.olderEnd = dictionary.contentEnd;
    block.olderSize = dictionary.contentSize;
  } else {
    block.maxOffset = stream.windowSize;
    block.olderEnd = historyOf(stream) + stream.wrappedAt;
    block.olderSize = stream.wrappedAt;
  }
}

/** Appends `block` to the history, or says what the host must do first. */
export function appendBlock(stream: ZstdStream): Status {
  const most = <u32>min<u64>(stream.contentSize - stream.decoded, stream.maxBlockSize);
  while (true) {
    let status = makeRoom(stream, min(block.size, most));
    if (status !== Status.Proceed) return status;
    const output = historyOf(stream) + stream.output;
    const room = min(stream.capacity - stream.output, most);
    block.limit = output + room;
    setReach(stream);
    status = executeBlock(entropyOf(stream), output);
    if (status === Status.Proceed) {
      if (stream.hasChecksum) xxhashUpdate(hashOf(stream), output, block.size);
      stream.output += block.size;
      stream.decoded += block.size;
    }
    if (status !== Status.BlockTooLarge) return status;
    if (room === most) return most < stream.maxBlockSize ? Status.Length : status;
    // The guess was too low. This near the end of the history, the attempt overwrote nothing that is in reach.
    block.size = 2 * room + 1;
  }
}
