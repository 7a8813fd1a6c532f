// Compresses a file against its last release, in steps that are short enough to share a thread with a server.
import { type Bytes, join } from "../bytes.js";
import { getCore } from "../core.js";
import { hasRoomToEncode, Lease, noRoom } from "../memory.js";
import { sizeOf } from "./encoder.js";
import { equip, takeIn } from "./encoder-dictionary.js";
import { type FramePlan, MAX_BLOCK_SIZE, planDelta } from "./encoder-levels.js";

// Each of these takes a millisecond or two. The steps count work and not time, so a delta is always the same bytes.
const WORDS_TO_CLEAR = 256 * 1024;
const BYTES_TO_INDEX = 32 * 1024;
const SEQUENCES_TO_ENCODE = 512;

/**
 * Makes one zstd frame of `body`, with `dictionary` as raw content and a window that RFC 9842 allows. Neither may
 * change until it is done. The first step takes the memory from the budget, or throws OUT_OF_MEMORY.
 * Ending the generator early, with `return()`, gives the memory back.
 */
export function* encodeDelta(dictionary: Uint8Array, body: Uint8Array): Generator<void, Bytes, void> {
  const plan = planDelta(dictionary.length, body.length);
  if (!hasRoomToEncode(sizeOf(plan))) throw noRoom();
  const lease = new Lease(plan, sizeOf(plan));
  try {
    getCore().exports.zstdBegin(lease.ptr, plan.window, body.length);
    equip(lease.ptr, plan);
    yield* loadInSteps(lease.ptr, plan, dictionary);
    return yield* encodeInSteps(lease.ptr, body);
  } finally {
    lease.release();
  }
}

function* loadInSteps(streamPtr: number, plan: FramePlan, bytes: Uint8Array): Generator<void, void, void> {
  const words = 2 ** plan.tableLog;
  for (let first = 0; first < words; first += WORDS_TO_CLEAR) {
    getCore().exports.zstdClearTable(streamPtr, first, Math.min(words, WORDS_TO_CLEAR));
    yield;
  }
  for (let offset = bytes.length - plan.dictionaryLength; offset < bytes.length; offset += BYTES_TO_INDEX) {
    takeIn(streamPtr, plan, bytes, offset, BYTES_TO_INDEX);
    yield;
  }
}

function* encodeInSteps(streamPtr: number, body: Uint8Array): Generator<void, Bytes, void> {
  const core = getCore();
  const { ZSTD_CODED, zstdLimitSequences, zstdMakeRoom, zstdEncode, zstdTaken } = core.exports;
  const pieces: Bytes[] = [];
  zstdLimitSequences(streamPtr, SEQUENCES_TO_ENCODE);
  for (let offset = 0; ; ) {
    const length = Math.min(MAX_BLOCK_SIZE, body.length - offset);
    core.copyIn(zstdMakeRoom(streamPtr, length), body, offset, length);
    pieces.push(
      core.copyOut(ZSTD_CODED, zstdEncode(streamPtr, length, +(offset + length === body.length), 0)),
    );
    offset += zstdTaken();
    if (offset === body.length) return join(pieces);
    yield;
  }
}
