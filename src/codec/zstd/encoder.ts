// Drives the core's zstd encoder.
import { type Bytes, concat, EMPTY, join } from "../bytes.js";
import { getCore } from "../core.js";
import { type Dictionary, type Encoder, type EncodeSettings, Flush } from "../engine.js";
import { HopzipError } from "../errors.js";
import { hasRoomToEncode, Lease, noRoom } from "../memory.js";
import { checkZstdDictionary } from "./decoder-dictionary.js";
import { BODY_ROOM, equip, loadDictionary, prepared } from "./encoder-dictionary.js";
import { defaultWindow, type FramePlan, planStream, planWhole, stepOf } from "./encoder-levels.js";

const UNKNOWN_SIZE = -1;

/** Level 0 has no use for a dictionary, and an empty one is none. */
function dictionaryOf({ dictionary, level }: EncodeSettings): Dictionary | undefined {
  return level > 0 && dictionary?.bytes.length ? dictionary : undefined;
}

/** Throws if the dictionary is damaged, also at level 0. A lasting one was checked when it was given. */
function preparedFor(settings: EncodeSettings, plan: FramePlan): number {
  const { dictionary } = settings;
  if (!dictionary?.bytes.length) return 0;
  if (settings.level > 0) return prepared(dictionary, plan);
  if (!dictionary.isLasting) checkZstdDictionary(dictionary);
  return 0;
}

function windowOf({ window, level, dictionary }: EncodeSettings): number {
  return window ?? defaultWindow(level, dictionary?.bytes.length ?? 0);
}

function planOf(settings: EncodeSettings): FramePlan {
  return planStream(settings.level, windowOf(settings), dictionaryOf(settings)?.bytes.length ?? 0);
}

export function sizeOf({ tableLog, capacity }: FramePlan): number {
  return getCore().exports.zstdEncoderSize(tableLog, capacity);
}

/** The memory that `openEncoder` takes with these settings. */
export function encoderSize(settings: EncodeSettings): number {
  return sizeOf(planOf(settings));
}

export function encodeWhole(data: Uint8Array, settings: EncodeSettings): Bytes {
  const { ZSTD_ONCE, ZSTD_ONCE_SIZE, zstdBegin } = getCore().exports;
  const dictionary = dictionaryOf(settings);
  const window = windowOf(settings);
  // With a dictionary, all small bodies get one plan, so that one prepared form serves them.
  const isSmall = dictionary !== undefined && data.length > 0 && data.length <= BODY_ROOM;
  const length = isSmall ? BODY_ROOM : data.length;
  const plan = planWhole(settings.level, window, dictionary?.bytes.length ?? 0, length);
  const preparedPtr = preparedFor(settings, plan);
  const isBehindDictionary = isSmall && preparedPtr !== 0;
  const size = sizeOf(isBehindDictionary ? { ...plan, capacity: 0 } : plan);
  const lease = size > ZSTD_ONCE_SIZE ? new Lease(plan, size) : undefined;
  const streamPtr = lease?.ptr ?? ZSTD_ONCE;
  try {
    zstdBegin(streamPtr, window, data.length);
    if (isBehindDictionary) return runBehind(preparedPtr, streamPtr, plan, data);
    start(streamPtr, plan, dictionary, preparedPtr);
    return run(streamPtr, plan, EMPTY, data, true, settings.isBorrowed);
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
  #length = 0;

  constructor(settings: EncodeSettings) {
    this.#settings = settings;
    this.#plan = planOf(settings);
    const preparedPtr = preparedFor(settings, this.#plan);
    if (settings.isBudgeted && !hasRoomToEncode(sizeOf(this.#plan))) throw noRoom();
    this.#lease = new Lease(this, sizeOf(this.#plan));
    // The caller may change the dictionary's bytes once this returns.
    if (dictionaryOf(settings)?.isLasting === false) this.#begin(preparedPtr);
  }

  encode(waiting: Uint8Array, data: Uint8Array, flush: Flush): Bytes {
    const length = waiting.length + data.length;
    const isFinal = flush === Flush.Finish;
    if (length === 0 && !isFinal) return new Uint8Array(0);
    this.#count(length, isFinal);
    if (!this.#hasBegun) {
      if (isFinal && this.#settings.window === undefined) {
        this.#lease.release();
        return encodeWhole(waiting.length > 0 ? concat([waiting, data]) : data, this.#settings);
      }
      this.#begin();
    }
    if (this.#isResting && length > 0 && hasRoomToEncode(sizeOf(this.#plan))) {
      this.#moveTo(sizeOf(this.#plan));
      start(this.#lease.ptr, this.#plan);
      this.#isResting = false;
    }
    return run(this.#lease.ptr, this.#plan, waiting, data, isFinal);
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

  /** A frame that states a wrong size could not be read. */
  #count(length: number, isFinal: boolean): void {
    const { contentSize } = this.#settings;
    if (contentSize === undefined) return;
    this.#length += length;
    if (isFinal ? this.#length === contentSize : this.#length <= contentSize) return;
    throw new HopzipError("LENGTH_MISMATCH", `${contentSize} bytes were declared, but ${this.#length} came`);
  }

  #begin(preparedPtr = preparedFor(this.#settings, this.#plan)): void {
    const contentSize = this.#settings.contentSize ?? UNKNOWN_SIZE;
    getCore().exports.zstdBegin(this.#lease.ptr, this.#plan.window, contentSize);
    start(this.#lease.ptr, this.#plan, dictionaryOf(this.#settings), preparedPtr);
    this.#hasBegun = true;
  }

  #moveTo(size: number): void {
    const lease = new Lease(this, size);
    getCore().exports.zstdMove(this.#lease.ptr, lease.ptr);
    this.#lease.release();
    this.#lease = lease;
  }
}

/** Readies a frame for input. */
function start(streamPtr: number, plan: FramePlan, dictionary?: Dictionary, preparedPtr = 0): void {
  if (plan.tableLog === 0) return;
  const { zstdInherit, zstdClearTable } = getCore().exports;
  equip(streamPtr, plan);
  if (preparedPtr) zstdInherit(streamPtr, preparedPtr, 0);
  else if (dictionary) loadDictionary(streamPtr, dictionary, plan);
  else zstdClearTable(streamPtr, 0, 1 << plan.tableLog);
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

/** Encodes `waiting` and then `data`, to the end of a block. */
function run(
  streamPtr: number,
  plan: FramePlan,
  waiting: Uint8Array,
  data: Uint8Array,
  isFinal: boolean,
  isBorrowed = false,
): Bytes {
  const core = getCore();
  const { ZSTD_CODED, ZSTD_CODED_SIZE, zstdMakeRoom, zstdEncode } = core.exports;
  const step = stepOf(plan);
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
    if (isBorrowed && offset === total && pieces.length === 0) return core.view(ZSTD_CODED, written);
    pieces.push(core.copyOut(ZSTD_CODED, written));
    written = 0;
  } while (offset < total);
  return join(pieces);
}
