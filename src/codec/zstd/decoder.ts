// Drives the core's zstd decoder (assembly/zstd/decode).
//
// The core takes a header or a compressed block only when all of it is there, so the driver holds on to a part
// until the rest arrives. The core writes whole blocks to the stream's history. The driver enlarges that when the
// core asks, and cuts the output into pieces.
import { type Bytes, EMPTY, join } from "../bytes.js";
import { type Core, getCore } from "../core.js";
import type { Decoder, DecodeSettings } from "../engine.js";
import { HopzipError, pastOutputLimit, truncated } from "../errors.js";
import { hasRoomToDecode, Lease, noRoom } from "../memory.js";
import { preparedDictionary } from "./decoder-dictionary.js";
import { ZstdOutput } from "./decoder-output.js";
import { faultOf, Status } from "./decoder-status.js";

/** The first words of a stream, and the steps that matter here: see assembly/zstd/decode/stream.ts. */
const Word = { Step: 0, Consumed: 4, Needed: 8, OutputStart: 12, Output: 16, SizeHint: 20 } as const;
const Step = { FirstFrame: 0, NextFrame: 1, BlockHeader: 2 } as const;

const MAX_FRAME_HEADER = 18;
const BLOCK_HEADER = 3;
/** A block that the end of a slice cuts is copied in again with the next, so slices are short. */
const INPUT_SLICE = 16 * 1024;
/** A frame must have given this much before memory is set aside for the size that it declares. */
const MIN_PROOF = 1 << 20;
const MAX_ROOM = 2 ** 31 - 1;

export class ZstdDecoder implements Decoder {
  readonly #core: Core = getCore();
  readonly #settings: DecodeSettings;
  #dictionary: Lease | undefined;
  /** The stream's range. An input that is decoded whole starts in the core's own, with no lease. */
  #lease: Lease | undefined;
  #ptr: number;
  #size: number;
  /** The start of a header or block, of which the core needs `#needed` bytes. */
  #held: Lease | undefined;
  #heldLength = 0;
  #needed = 1;
  #step: number = Step.FirstFrame;
  readonly #output: ZstdOutput;
  #fault: HopzipError | undefined;
  consumed = 0;

  constructor(settings: DecodeSettings, isWhole = false) {
    const { exports } = this.#core;
    const { dictionary, maxWindowSize, multiMember, needsChecksum } = settings;
    this.#settings = settings;
    this.#output = new ZstdOutput(settings.maxOutputLength);
    this.#size = isWhole ? exports.ZSTD_DECODER_WHOLE_SIZE : exports.zstdDecoderSize(0);
    this.#lease = isWhole ? undefined : this.#borrow(this.#size);
    this.#ptr = this.#lease?.ptr ?? exports.ZSTD_DECODER_WHOLE;
    try {
      if (dictionary?.bytes.length) this.#dictionary = preparedDictionary(dictionary);
    } catch (error) {
      this.dispose();
      throw error;
    }
    exports.zstdDecoderOpen(
      this.#ptr,
      this.#dictionary?.ptr ?? 0,
      maxWindowSize,
      +multiMember,
      +needsChecksum,
    );
  }

  static decodeWhole(data: Uint8Array, settings: DecodeSettings): Bytes {
    const decoder = new ZstdDecoder(
      settings.isBudgeted ? { ...settings, isBudgeted: false } : settings,
      true,
    );
    try {
      decoder.#decode(data, 0, Infinity, Infinity);
    } finally {
      decoder.dispose();
    }
    if (decoder.#fault) throw decoder.#fault;
    if (!decoder.#isAt(Step.NextFrame)) throw truncated();
    return join(decoder.#output.pieces);
  }

  get hasMoreOutput(): boolean {
    return this.#output.pieces.length > 0;
  }

  get fault(): HopzipError | undefined {
    return this.hasMoreOutput ? undefined : this.#fault;
  }

  get complete(): boolean {
    return this.#isAt(Step.NextFrame) && !this.hasMoreOutput;
  }

  get isAtBlockEnd(): boolean {
    return this.#isAt(Step.BlockHeader);
  }

  step(data: Uint8Array, offset: number, maxInput: number, maxOutput: number): Bytes {
    this.consumed = this.hasMoreOutput ? 0 : this.#decode(data, offset, maxInput, maxOutput);
    return this.#output.pieces.shift() ?? EMPTY;
  }

  dispose(): void {
    this.#lease?.release();
    this.#held?.release();
    if (!this.#settings.dictionary?.isLasting) this.#dictionary?.release();
  }

  #isAt(step: number): boolean {
    return this.#step === step && this.#heldLength === 0 && !this.#fault;
  }

  #word(word: number): number {
    return this.#core.wordAt(this.#ptr + word);
  }

  /** `replaced` is the size of a range that the new one takes the place of. */
  #borrow(size: number, replaced = 0): Lease {
    if (this.#settings.isBudgeted && !hasRoomToDecode(size - replaced)) throw noRoom();
    return new Lease(this, size);
  }

  /** Goes on to the end of the block that passes either limit. Returns how much input it took. */
  #decode(data: Uint8Array, offset: number, maxInput: number, maxOutput: number): number {
    const goal = Math.min(this.#output.length + maxOutput, this.#settings.maxOutputLength + 1);
    let position = offset;
    let status: number = Status.NeedsInput;
    try {
      while (status === Status.NeedsInput && position < data.length && position - offset < maxInput) {
        if (this.#heldLength + data.length - position < this.#needed) {
          position += this.#hold(data, position);
          break;
        }
        status = this.#run(this.#copyIn(data, position), goal, maxOutput);
        position += this.#settle(status);
      }
      if (status >= Status.NotZstd) throw faultOf(status);
    } catch (error) {
      if (!(error instanceof HopzipError)) throw error;
      this.#fault = error;
    }
    this.#drain(maxOutput);
    if (this.#output.isPastLimit) this.#fault = pastOutputLimit(this.#settings.maxOutputLength);
    return position - offset;
  }

  #hold(data: Uint8Array, position: number): number {
    // A frame header tells its length only bit by bit.
    this.#held ??= this.#borrow(Math.max(this.#needed, MAX_FRAME_HEADER));
    const length = this.#core.copyIn(this.#held.ptr + this.#heldLength, data, position, this.#needed);
    this.#heldLength += length;
    return length;
  }

  /** Gives the core what is held and what follows it. Returns how many bytes that is. */
  #copyIn(data: Uint8Array, position: number): number {
    const core = this.#core;
    const input = core.exports.ZSTD_DECODER_INPUT;
    const held = this.#heldLength;
    if (this.#held) core.move(input, this.#held.ptr, held);
    return (
      held +
      core.copyIn(input + held, data, position, Math.max(this.#needed + BLOCK_HEADER, INPUT_SLICE) - held)
    );
  }

  /** Runs the core, and gives it room, until it stops for another reason. */
  #run(length: number, goal: number, maxPiece: number): number {
    for (let consumed = 0; ; consumed = this.#word(Word.Consumed)) {
      const room = Math.min(Math.max(goal - this.#output.length, 0), MAX_ROOM);
      const status = this.#core.exports.zstdDecode(this.#ptr, this.#size, consumed, length, room);
      if (status === Status.NeedsMemory) this.#grow(this.#word(Word.Needed));
      else if (status === Status.NeedsDraining) this.#drain(maxPiece);
      else return status;
    }
  }

  /** Notes where the core stopped. Returns how much it took besides what was held. */
  #settle(status: number): number {
    this.#step = this.#word(Word.Step);
    this.#needed = status === Status.NeedsInput ? this.#word(Word.Needed) : 1;
    const taken = this.#word(Word.Consumed) - this.#heldLength;
    if (taken < 0) return 0;
    this.#held?.release();
    this.#held = undefined;
    this.#heldLength = 0;
    return taken;
  }

  #grow(size: number): void {
    const lease = this.#borrow(size, this.#size);
    this.#core.move(lease.ptr, this.#ptr, this.#size);
    this.#lease?.release();
    this.#lease = lease;
    this.#ptr = lease.ptr;
    this.#size = size;
  }

  #drain(maxPiece: number): void {
    const written = this.#word(Word.Output) - this.#word(Word.OutputStart);
    if (written === 0) return;
    const sizeHint = this.#word(Word.SizeHint);
    if (maxPiece === Infinity && sizeHint > written && written >= MIN_PROOF) this.#output.reserve(sizeHint);
    this.#output.append(this.#core.exports.zstdTakeOutput(this.#ptr), written, maxPiece);
  }
}

export function declaredWindow(firstBytes: Uint8Array): number {
  const core = getCore();
  const { ZSTD_DECODER_INPUT, zstdWindowSize } = core.exports;
  const size = zstdWindowSize(core.copyIn(ZSTD_DECODER_INPUT, firstBytes, 0, MAX_FRAME_HEADER));
  if (size < 0) throw size === -1 ? truncated() : faultOf(Status.NotZstd);
  return size;
}
