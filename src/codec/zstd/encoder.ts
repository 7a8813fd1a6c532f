// Drives the core's zstd encoder.
import { type Bytes, concat, EMPTY, join } from "../bytes.js";
import { getCore } from "../core.js";
import { type Dictionary, type Encoder, type EncodeSettings, Flush } from "../engine.js";
import { hasRoomToEncode, Lease, noRoom } from "../memory.js";
import { BODY_ROOM, equip, prepared } from "./encoder-dictionary.js";
import { defaultWindow, type FramePlan, planStream, planWhole } from "./encoder-levels.js";

const UNKNOWN_SIZE = -1;

/** Level 0 has no use for a dictionary, and an empty one is none. */
function dictionaryOf({ dictionary, level }: EncodeSettings): Dictionary | undefined {
  return level > 0 && dictionary?.bytes.length ? dictionary : undefined;
}

function windowOf({ window, level, dictionary }: EncodeSettings): number {
  return window ?? defaultWindow(level, dictionary?.bytes.length ?? 0);
}

function sizeOf({ tableLog, capacity }: FramePlan): number {
  return getCore().exports.zstdEncoderSize(tableLog, capacity);
}

/** The memory that `openEncoder` takes with these settings. */
export function encoderSize(settings: EncodeSettings): number {
  return sizeOf(planStream(settings.level, windowOf(settings)));
}

export function encodeWhole(data: Uint8Array, settings: EncodeSettings): Bytes {
  const { ZSTD_ONCE, ZSTD_ONCE_SIZE, zstdBegin } = getCore().exports;
  const dictionary = dictionaryOf(settings);
  const window = windowOf(settings);
  // With a dictionary, all small bodies get one plan, so that one prepared form serves them.
  const isBehindDictionary = dictionary !== undefined && data.length > 0 && data.length <= BODY_ROOM;
  const length = isBehindDictionary ? BODY_ROOM : data.length;
  const plan = planWhole(settings.level, window, Math.min(dictionary?.bytes.length ?? 0, window) + length);
  const preparedPtr = dictionary ? prepared(dictionary, plan) : 0;
  const size = sizeOf(isBehindDictionary ? { ...plan, capacity: 0 } : plan);
  const lease = size > ZSTD_ONCE_SIZE ? new Lease(plan, size) : undefined;
  const streamPtr = lease?.ptr ?? ZSTD_ONCE;
  try {
    zstdBegin(streamPtr, window, data.length);
    if (isBehindDictionary) return runBehind(preparedPtr, streamPtr, plan, data);
    start(streamPtr, plan, preparedPtr);
    return run(streamPtr, plan.step, EMPTY, data, true);
  } finally {
    lease?.release();
  }
}

export class ZstdEncoder implements Encoder {
  readonly #settings: EncodeSettings;
  readonly #plan: FramePlan;
  #lease: Lease;
  /** Many streams end in their first call. Until then the memory is left untouched, as they do better without it. */
  #hasBegun = false;
  #isResting = false;

  constructor(settings: EncodeSettings) {
    this.#settings = settings;
    this.#plan = planStream(settings.level, windowOf(settings));
    if (settings.isBudgeted && !hasRoomToEncode(sizeOf(this.#plan))) throw noRoom();
    const dictionary = dictionaryOf(settings);
    const preparedPtr = dictionary ? prepared(dictionary, this.#plan) : 0;
    this.#lease = new Lease(this, sizeOf(this.#plan));
    // The caller may change the dictionary's bytes once this returns.
    if (dictionary && !dictionary.isLasting) this.#begin(preparedPtr);
  }

  encode(waiting: Uint8Array, data: Uint8Array, flush: Flush): Bytes {
    const length = waiting.length + data.length;
    const isFinal = flush === Flush.Finish;
    if (length === 0 && !isFinal) return new Uint8Array(0);
    if (!this.#hasBegun) {
      if (isFinal && this.#settings.window === undefined) {
        this.#lease.release();
        return encodeWhole(waiting.length > 0 ? concat([waiting, data]) : data, this.#settings);
      }
      this.#begin();
    }
    if (this.#isResting && length > 0 && hasRoomToEncode(sizeOf(this.#plan))) {
      this.#moveTo(sizeOf(this.#plan));
      start(this.#lease.ptr, this.#plan, 0);
      this.#isResting = false;
    }
    return run(this.#lease.ptr, this.#plan.step, waiting, data, isFinal);
  }

  rest(): void {
    if (this.#isResting) return;
    if (!this.#hasBegun) this.#begin();
    this.#moveTo(getCore().exports.zstdEncoderSize(0, 0));
    this.#isResting = true;
  }

  dispose(): void {
    this.#lease.release();
  }

  #begin(preparedPtr?: number): void {
    const dictionary = dictionaryOf(this.#settings);
    preparedPtr ??= dictionary ? prepared(dictionary, this.#plan) : 0;
    getCore().exports.zstdBegin(this.#lease.ptr, this.#plan.window, UNKNOWN_SIZE);
    start(this.#lease.ptr, this.#plan, preparedPtr);
    this.#hasBegun = true;
  }

  #moveTo(size: number): void {
    const lease = new Lease(this, size);
    getCore().exports.zstdMove(this.#lease.ptr, lease.ptr);
    this.#lease.release();
    this.#lease = lease;
  }
}

/** Readies a frame for input. A `preparedPtr` of 0 means no dictionary. */
function start(streamPtr: number, plan: FramePlan, preparedPtr: number): void {
  if (plan.tableLog === 0) return;
  const { zstdInherit, zstdIndex } = getCore().exports;
  equip(streamPtr, plan);
  if (preparedPtr) zstdInherit(streamPtr, preparedPtr, 0);
  else zstdIndex(streamPtr, 0);
}

/** Encodes a small body where it lies, behind the prepared dictionary. */
function runBehind(preparedPtr: number, streamPtr: number, plan: FramePlan, data: Uint8Array): Bytes {
  const core = getCore();
  const { ZSTD_CODED, zstdMakeRoom, zstdInherit, zstdEncode } = core.exports;
  core.copyIn(zstdMakeRoom(preparedPtr, 0), data, 0, BODY_ROOM);
  equip(streamPtr, plan, 0);
  zstdInherit(streamPtr, preparedPtr, data.length);
  return core.copyOut(ZSTD_CODED, zstdEncode(streamPtr, data.length, 1, 0));
}

function run(
  streamPtr: number,
  step: number,
  waiting: Uint8Array,
  data: Uint8Array,
  isFinal: boolean,
): Bytes {
  const core = getCore();
  const { ZSTD_CODED, ZSTD_CODED_SIZE, zstdMakeRoom, zstdEncode } = core.exports;
  const total = waiting.length + data.length;
  // Each call ends a block, so the input is cut evenly, and leaves no scrap for a last one.
  const even = total <= step ? total : Math.ceil(total / Math.ceil(total / step));
  const pieces: Bytes[] = [];
  let offset = 0;
  let written = 0;
  do {
    const length = Math.min(even, total - offset);
    const inputPtr = zstdMakeRoom(streamPtr, length);
    const filled = core.copyIn(inputPtr, waiting, offset, length);
    core.copyIn(inputPtr + filled, data, offset + filled - waiting.length, length - filled);
    offset += length;
    written = zstdEncode(streamPtr, length, +(isFinal && offset === total), written);
    if (offset < total && written <= ZSTD_CODED_SIZE) continue;
    pieces.push(core.copyOut(ZSTD_CODED, written));
    written = 0;
  } while (offset < total);
  return join(pieces);
}
