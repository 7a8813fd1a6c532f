// Drives the core's deflater.
import { type Bytes, EMPTY, join } from "../bytes.js";
import { getCore } from "../core.js";
import { type Encoder, type EncodeSettings, Flush } from "../engine.js";
import { hasRoomToEncode, Lease, noRoom } from "../memory.js";
import type { Wrapper } from "./wrapper.js";

/** Tables stop growing with the input long before this. */
const MAX_LENGTH_HINT = 1 << 30;

export function deflateWhole(wrapper: Wrapper, data: Uint8Array, settings: EncodeSettings): Bytes {
  const { DEFLATE_WHOLE } = getCore().exports;
  open(DEFLATE_WHOLE, wrapper, settings, data.length);
  return run(DEFLATE_WHOLE, EMPTY, data, Flush.Finish);
}

export class Deflater implements Encoder {
  readonly #level: number;
  readonly #size: number;
  #lease: Lease;
  #isResting = false;

  constructor(wrapper: Wrapper, settings: EncodeSettings) {
    this.#level = settings.level;
    this.#size = getCore().exports.deflateSize(settings.level);
    if (settings.isBudgeted && !hasRoomToEncode(this.#size)) throw noRoom();
    this.#lease = new Lease(this, this.#size);
    open(this.#lease.ptr, wrapper, settings);
  }

  encode(waiting: Uint8Array, data: Uint8Array, flush: Flush): Bytes {
    if (this.#isResting && waiting.length + data.length > 0 && hasRoomToEncode(this.#size)) {
      this.#moveTo(this.#level);
      this.#isResting = false;
    }
    return run(this.#lease.ptr, waiting, data, flush);
  }

  rest(): void {
    if (this.#isResting) return;
    this.#moveTo(0);
    this.#isResting = true;
  }

  dispose(): void {
    this.#lease.release();
  }

  #moveTo(level: number): void {
    const { deflateMove, deflateSize } = getCore().exports;
    const lease = new Lease(this, deflateSize(level));
    deflateMove(this.#lease.ptr, lease.ptr, level);
    this.#lease.release();
    this.#lease = lease;
  }
}

function open(streamPtr: number, wrapper: Wrapper, settings: EncodeSettings, wholeLength = 0): void {
  const core = getCore();
  const { DEFLATE_INPUT, deflateOpen } = core.exports;
  const dictionary = settings.dictionary?.bytes ?? EMPTY;
  const dictionaryId = core.dictionaryId(DEFLATE_INPUT, dictionary);
  const dictionaryLength = core.copyDictionaryIn(DEFLATE_INPUT, dictionary);
  const lengthHint = Math.min(wholeLength, MAX_LENGTH_HINT);
  deflateOpen(streamPtr, wrapper, settings.level, dictionaryLength, dictionaryId, lengthHint);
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
