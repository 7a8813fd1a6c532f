// Drives the core's brotli encoder.
import { type Bytes, concat, EMPTY, join } from "../bytes.js";
import { type Encoder, type EncodeSettings, Flush } from "../engine.js";
import { hasRoomToEncode, Lease, noRoom } from "../memory.js";
import { getBrotliCore } from "./core.js";
import { type Plan, planFor, windowLogOf } from "./encoder-levels.js";

/** A history starts at no less than this, and grows by this factor at least, since each move indexes it again. */
const FIRST_CAPACITY = 2048;
const GROWTH = 4;
/** Of the budget. A brotli stream can do without a history, so it leaves room for the streams that cannot. */
const HISTORY_SHARE = 1 / 2;
/** The most history that fits the core's scratch at every level. */
const BORROWED_CAPACITY = 65536;

function sizeOf({ headsLog, linksLog, capacity }: Plan): number {
  return getBrotliCore().exports.brotliEncoderSize(headsLog, linksLog, capacity);
}

function idleSize(): number {
  return getBrotliCore().exports.brotliEncoderSize(0, 0, 0);
}

/** The most memory that a stream grows to. */
export function brotliEncoderSize(settings: EncodeSettings): number {
  return sizeOf(planFor(settings.level, windowLogOf(settings), Infinity));
}

export function encodeBrotli(data: Uint8Array, settings: EncodeSettings): Bytes {
  const core = getBrotliCore();
  const { BROTLI_ONCE, BROTLI_ONCE_SIZE, brotliBegin } = core.exports;
  const windowLog = windowLogOf(settings, data.length);
  const plan = planFor(settings.level, windowLog, data.length);
  const size = sizeOf(plan);
  const lease = size > BROTLI_ONCE_SIZE ? Lease.within(core, plan, size) : undefined;
  const streamPtr = lease?.ptr ?? BROTLI_ONCE;
  try {
    brotliBegin(streamPtr, windowLog);
    equip(streamPtr, plan);
    return run(streamPtr, plan.capacity, EMPTY, data, Flush.Finish);
  } finally {
    lease?.release();
  }
}

export function openBrotliEncoder(settings: EncodeSettings): Encoder {
  return new BrotliEncoder(settings);
}

/**
 * A stream's history grows with its input, so a short or idle stream holds little. While the budget has no room for
 * the history that it needs, it keeps none, and compresses each piece on its own in the core's scratch.
 */
class BrotliEncoder implements Encoder {
  readonly #settings: EncodeSettings;
  readonly #windowLog: number;
  #lease: Lease;
  /** Of the history. 0 while the stream has none. */
  #capacity = 0;
  /** The input since the stream last had no history. */
  #taken = 0;
  /** Many streams end in their first call, and do better as a whole input. */
  #hasBegun = false;

  constructor(settings: EncodeSettings) {
    if (settings.isBudgeted && !hasRoomToEncode(idleSize())) throw noRoom();
    this.#settings = settings;
    this.#windowLog = windowLogOf(settings);
    this.#lease = Lease.within(getBrotliCore(), this, idleSize());
    getBrotliCore().exports.brotliBegin(this.#lease.ptr, this.#windowLog);
  }

  encode(waiting: Uint8Array, data: Uint8Array, flush: Flush): Bytes {
    const length = waiting.length + data.length;
    if (flush === Flush.Finish && !this.#hasBegun)
      return encodeBrotli(waiting.length > 0 ? concat([waiting, data]) : data, this.#settings);
    if (length > 0) {
      this.#hasBegun = true;
      this.#taken += length;
      if (this.#taken > this.#capacity) this.#grow();
    } else if (!this.#hasBegun) return new Uint8Array(0);
    if (this.#capacity > 0) return run(this.#lease.ptr, this.#capacity, waiting, data, flush);

    const { BROTLI_ONCE, brotliMove } = getBrotliCore().exports;
    const plan = planFor(this.#settings.level, this.#windowLog, Math.min(length, BORROWED_CAPACITY));
    brotliMove(this.#lease.ptr, BROTLI_ONCE);
    equip(BROTLI_ONCE, plan);
    const encoded = run(BROTLI_ONCE, plan.capacity, waiting, data, flush);
    brotliMove(BROTLI_ONCE, this.#lease.ptr);
    return encoded;
  }

  rest(): void {
    if (this.#capacity > 0) this.#moveTo(undefined);
    this.#taken = 0;
  }

  dispose(): void {
    this.#lease.release();
  }

  #grow(): void {
    const wanted = Math.max(2 * this.#taken, GROWTH * this.#capacity, FIRST_CAPACITY);
    const plan = planFor(this.#settings.level, this.#windowLog, wanted);
    if (plan.capacity === this.#capacity) return;
    if (this.#settings.isBudgeted && !hasRoomToEncode(sizeOf(plan), HISTORY_SHARE)) this.rest();
    else this.#moveTo(plan);
  }

  /** Without a plan, the stream keeps no history. */
  #moveTo(plan: Plan | undefined): void {
    const core = getBrotliCore();
    const lease = Lease.within(core, this, plan ? sizeOf(plan) : idleSize());
    core.exports.brotliMove(this.#lease.ptr, lease.ptr);
    if (plan) equip(lease.ptr, plan);
    if (plan && this.#capacity > 0) core.exports.brotliInherit(this.#lease.ptr, lease.ptr);
    this.#lease.release();
    this.#lease = lease;
    this.#capacity = plan?.capacity ?? 0;
  }
}

function equip(streamPtr: number, plan: Plan): void {
  const { hashedBytes, probes, wordLiterals, hasContexts, headsLog, linksLog, capacity } = plan;
  const { brotliEquip } = getBrotliCore().exports;
  brotliEquip(streamPtr, hashedBytes, probes, wordLiterals, +hasContexts, headsLog, linksLog, capacity);
}

function run(
  streamPtr: number,
  capacity: number,
  waiting: Uint8Array,
  data: Uint8Array,
  flush: Flush,
): Bytes {
  const core = getBrotliCore();
  const { BROTLI_STEP, BROTLI_ENCODED, brotliMakeRoom, brotliEncode } = core.exports;
  const total = waiting.length + data.length;
  // A piece that filled the buffer would leave no history for the next.
  const step = Math.min(BROTLI_STEP, total <= capacity ? capacity : Math.ceil(capacity / 3));
  // Each call ends a meta-block, so the input is cut evenly, and leaves no scrap for a last one.
  const even = total <= step ? total : Math.ceil(total / Math.ceil(total / step));
  const pieces: Bytes[] = [];
  let offset = 0;
  do {
    const length = Math.min(even, total - offset);
    const inputPtr = brotliMakeRoom(streamPtr, length);
    const filled = core.copyIn(inputPtr, waiting, offset, length);
    core.copyIn(inputPtr + filled, data, offset + filled - waiting.length, length - filled);
    offset += length;
    pieces.push(
      core.copyOut(BROTLI_ENCODED, brotliEncode(streamPtr, length, offset < total ? Flush.None : flush)),
    );
  } while (offset < total);
  return join(pieces);
}
