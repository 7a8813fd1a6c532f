// Drives the core's inflater.
import { type Bytes, EMPTY, join } from "../bytes.js";
import { getCore } from "../core.js";
import type { Decoder, DecodeSettings } from "../engine.js";
import { type HopzipError, pastOutputLimit, truncated } from "../errors.js";
import { hasRoomToDecode, Lease, noRoom } from "../memory.js";
import { faultOf, Status } from "./inflate-status.js";
import { Wrapper } from "./wrapper.js";

/** The core needs room for a whole match, and must be able to pass the limit to show that the data does. */
const SPARE_ROOM = 512;
const MAX_HEADER_LENGTH = 2 ** 31 - 1;

/** How far a gzip trailer may exceed what the start of the data suggests, and still be believed. */
const MAX_SURPRISE = 4;

export function inflateWhole(wrapper: Wrapper, data: Uint8Array, settings: DecodeSettings): Bytes {
  const core = getCore();
  const { INFLATE_WHOLE, INFLATE_INPUT_SIZE, INFLATE_OUTPUT_SIZE, inflateClose } = core.exports;
  const inflater = new Inflater(wrapper, settings, INFLATE_WHOLE);
  const pieces: Bytes[] = [];
  // Output that takes several calls goes straight to its place, where the trailer tells its length. Else it is joined.
  let whole = EMPTY;
  let offset = 0;
  let length = 0;
  for (let isDone = false; !isDone; ) {
    const written = inflater.decode(data, offset, INFLATE_INPUT_SIZE, INFLATE_OUTPUT_SIZE);
    offset += inflater.consumed;
    if (inflater.fault) break;
    isDone = offset === data.length && !inflater.hasMoreOutput;
    if (length === 0 && !isDone && wrapper === Wrapper.Gzip) {
      const likely = (written / offset) * data.length;
      whole = roomForStated(data, Math.min(likely * MAX_SURPRISE, settings.maxOutputLength));
    }
    if (whole !== EMPTY && length + written > whole.length) {
      pieces.push(whole.subarray(0, length));
      whole = EMPTY;
    }
    if (whole === EMPTY) pieces.push(core.copyOut(inflater.outputPtr, written));
    else core.copyInto(whole, length, inflater.outputPtr, written);
    length += written;
  }
  inflateClose(INFLATE_WHOLE);

  if (inflater.fault) throw inflater.fault;
  if (!inflater.complete) throw truncated();
  if (whole === EMPTY) return join(pieces);
  return length === whole.length ? whole : whole.slice(0, length);
}

/** An array of the length in the last gzip trailer, unless that is above `most`. It is only a guess at the total. */
function roomForStated(data: Uint8Array, most: number): Bytes {
  const stated = new DataView(data.buffer, data.byteOffset).getUint32(data.length - 4, true);
  return stated <= most ? new Uint8Array(stated) : EMPTY;
}

export class Inflater implements Decoder {
  readonly #lease: Lease | undefined;
  readonly #contextPtr: number;
  readonly #maxOutputLength: number;
  #outputLength = 0;
  #status: number = Status.NeedsInput;
  consumed = 0;
  outputPtr = 0;
  fault: HopzipError | undefined;

  /** Without a `contextPtr`, it takes memory of its own. */
  constructor(wrapper: Wrapper, settings: DecodeSettings, contextPtr?: number) {
    const core = getCore();
    const { INFLATE_INPUT, INFLATE_CONTEXT_SIZE, inflateOpen, inflateClose } = core.exports;
    if (contextPtr === undefined) {
      if (settings.isBudgeted && !hasRoomToDecode(INFLATE_CONTEXT_SIZE)) throw noRoom();
      this.#lease = new Lease(this, INFLATE_CONTEXT_SIZE, inflateClose);
      contextPtr = this.#lease.ptr;
    }
    this.#contextPtr = contextPtr;
    this.#maxOutputLength = settings.maxOutputLength;
    const dictionary = settings.dictionary?.bytes ?? EMPTY;
    const dictionaryId = core.dictionaryId(INFLATE_INPUT, dictionary);
    const dictionaryLength = core.copyDictionaryIn(INFLATE_INPUT, dictionary);
    const maxHeaderLength = Math.min(settings.maxHeaderLength, MAX_HEADER_LENGTH);
    inflateOpen(contextPtr, wrapper, dictionaryLength, dictionaryId, +settings.multiMember, maxHeaderLength);
  }

  get hasMoreOutput(): boolean {
    return this.#status === Status.OutputFull;
  }

  get complete(): boolean {
    return this.#status === Status.Complete;
  }

  step(data: Uint8Array, offset: number, maxInput: number, maxOutput: number): Bytes {
    const written = this.decode(data, offset, maxInput, maxOutput);
    return getCore().copyOut(this.outputPtr, written);
  }

  /** As `step`, but leaves the output at `outputPtr`, and returns its length. */
  decode(data: Uint8Array, offset: number, maxInput: number, maxOutput: number): number {
    const core = getCore();
    const { INFLATE_INPUT, INFLATE_RESULT, inflate } = core.exports;
    const allowed = this.#maxOutputLength - this.#outputLength;
    const length = core.copyIn(INFLATE_INPUT, data, offset, maxInput);
    this.#status = inflate(this.#contextPtr, length, Math.min(maxOutput, allowed + SPARE_ROOM));
    this.consumed = core.wordAt(INFLATE_RESULT) - INFLATE_INPUT;
    this.outputPtr = core.wordAt(INFLATE_RESULT + 4);
    const written = core.wordAt(INFLATE_RESULT + 8) - this.outputPtr;
    this.#outputLength += written;
    this.fault = written > allowed ? pastOutputLimit(this.#maxOutputLength) : faultOf(this.#status);
    return Math.min(written, allowed);
  }

  dispose(): void {
    this.#lease?.release();
  }
}
