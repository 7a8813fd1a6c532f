// Drives the core's deflater.
import { type Bytes, EMPTY, join } from "../bytes.js";
import { getCore } from "../core.js";
import { type Encoder, type EncodeSettings, Flush } from "../engine.js";
import { hasRoomToEncode, Lease, noRoom } from "../memory.js";
import { forgetGrown, makeRoom, noteGrown, shouldGrow } from "./encoder-size.js";
import type { Wrapper } from "./wrapper.js";

/** Tables stop growing with the input long before this. */
const MAX_LENGTH_HINT = 1 << 30;

export function deflateWhole(wrapper: Wrapper, data: Uint8Array, settings: EncodeSettings): Bytes {
  const { DEFLATE_WHOLE } = getCore().exports;
  open(DEFLATE_WHOLE, wrapper, settings, false, data.length);
  return run(DEFLATE_WHOLE, EMPTY, data, Flush.Finish);
}

export class Deflater implements Encoder {
  readonly #level: number;
  readonly #fullSize: number;
  /** The size that it starts at, and wakes at. It is the full size where the stream may not be small. */
  readonly #leastSize: number;
  #lease: Lease;
  #isResting = false;
  /** The input since the history was last empty. */
  #total = 0;

  constructor(wrapper: Wrapper, settings: EncodeSettings) {
    const { DEFLATE_SMALL_SIZE, deflateSize } = getCore().exports;
    const { level, isBudgeted, window, dictionary } = settings;
    this.#level = level;
    this.#fullSize = deflateSize(level);
    // Whoever names a window or a dictionary wants all that history, and gets it unless memory is short.
    const wantsFull = (window !== undefined || dictionary !== undefined) && hasRoomToEncode(this.#fullSize);
    this.#leastSize = isBudgeted ? Math.min(DEFLATE_SMALL_SIZE, this.#fullSize) : this.#fullSize;
    if (isBudgeted && !makeRoom(this.#leastSize)) throw noRoom();
    this.#lease = this.#take(wantsFull ? this.#fullSize : this.#leastSize);
    open(this.#lease.ptr, wrapper, settings, this.#isSmall);
  }

  encode(waiting: Uint8Array, data: Uint8Array, flush: Flush): Bytes {
    const length = waiting.length + data.length;
    this.#total += length;
    if (this.#isResting && length > 0 && makeRoom(this.#leastSize)) {
      this.#isResting = !this.#moveTo(this.#level, this.#leastSize);
    }
    const mayGrow = this.#isSmall && !this.#isResting && flush !== Flush.Finish;
    if (mayGrow && shouldGrow(this.#fullSize, this.#total)) this.#moveTo(this.#level, this.#fullSize);
    return run(this.#lease.ptr, waiting, data, flush);
  }

  rest(): void {
    this.#isResting ||= this.#moveTo(0, getCore().exports.deflateSize(0));
    this.#total = 0;
  }

  dispose(): void {
    this.#lease.release();
  }

  get #isSmall(): boolean {
    return this.#lease.size < this.#fullSize;
  }

  #take(size: number): Lease {
    if (size <= this.#leastSize) return new Lease(this, size);
    const lease = new Lease(this, size, forgetGrown);
    noteGrown(lease, this.#level);
    return lease;
  }

  /** Returns false if the runtime refuses the memory. The stream then goes on where it is. */
  #moveTo(level: number, size: number): boolean {
    const old = this.#lease;
    try {
      this.#lease = this.#take(size);
    } catch {
      return false;
    }
    getCore().exports.deflateMove(old.ptr, this.#lease.ptr, level, this.#isSmall);
    old.release();
    return true;
  }
}

function open(
  streamPtr: number,
  wrapper: Wrapper,
  settings: EncodeSettings,
  isSmall: boolean,
  wholeLength = 0,
): void {
  const core = getCore();
  const { DEFLATE_INPUT, deflateOpen } = core.exports;
  const dictionary = settings.dictionary?.bytes ?? EMPTY;
  const dictionaryId = core.dictionaryId(DEFLATE_INPUT, dictionary);
  const dictionaryLength = core.copyDictionaryIn(DEFLATE_INPUT, dictionary);
  const lengthHint = Math.min(wholeLength, MAX_LENGTH_HINT);
  deflateOpen(streamPtr, wrapper, settings.level, isSmall, dictionaryLength, dictionaryId, lengthHint);
}

function run(streamPtr: number, waiting: Uint8Array, data: Uint8Array, flush: Flush): Bytes {
  const core = getCore();
  const { DEFLATE_INPUT, DEFLATE_INPUT_SIZE, DEFLATE_OUTPUT, deflate } = core.exports;
  const pieces: Bytes[] = [];
  let filled = core.copyIn(DEFLATE_INPUT, waiting, 0, DEFLATE_INPUT_SIZE);
  let offset = 0;
  do {
    const taken = core.copyIn(DEFLATE_INPUT + filled, data, offset, DEFLATE_INPUT_SIZE - filled);
    offset += taken;
    const written = deflate(streamPtr, filled + taken, offset < data.length ? Flush.None : flush);
    pieces.push(core.copyOut(DEFLATE_OUTPUT, written));
    filled = 0;
  } while (offset < data.length);
  return join(pieces);
}
