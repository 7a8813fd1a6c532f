// Drives the brotli decoder (assembly/brotli/decode). A stream starts with next to no memory, and asks for room for
// its tables and its history as the data calls for them.
import { type Bytes, EMPTY, join } from "../bytes.js";
import type { Decoder, DecodeSettings } from "../engine.js";
import { HopzipError, pastOutputLimit, truncated } from "../errors.js";
import { hasRoomToDecode, Lease, noRoom } from "../memory.js";
import { type BrotliCore, getBrotliCore } from "./core.js";
import { BrotliStatus, brotliFaultOf } from "./decoder-status.js";

/** The first words of a stream: see assembly/brotli/decode/machine.ts. */
const Field = { Consumed: 0, OutputStart: 4, Output: 8, Needed: 12 } as const;

/** More than any history holds. */
const MAX_BROTLI_ROOM = 0x2000000;

export function decodeBrotli(data: Uint8Array, settings: DecodeSettings): Bytes {
  const decoder = new BrotliDecoder(settings, true);
  const pieces: Bytes[] = [];
  try {
    for (let offset = 0; offset < data.length || decoder.hasMoreOutput; offset += decoder.consumed) {
      const piece = decoder.step(data, offset, Infinity, Infinity);
      if (decoder.fault) throw decoder.fault;
      if (piece.length > 0) pieces.push(piece);
    }
  } finally {
    decoder.dispose();
  }
  if (!decoder.complete) throw truncated();
  return join(pieces);
}

export class BrotliDecoder implements Decoder {
  readonly #core: BrotliCore = getBrotliCore();
  readonly #maxOutputLength: number;
  readonly #isBudgeted: boolean;
  readonly #ptr: number;
  /** An input that is decoded whole starts in the core's own ranges, with no lease. */
  readonly #state: Lease | undefined;
  #history: Lease | undefined;
  #tables: Lease | undefined;
  #outputLength = 0;
  #status: number = BrotliStatus.NeedsInput;
  consumed = 0;
  fault: HopzipError | undefined;

  constructor(settings: DecodeSettings, isWhole = false) {
    const { exports } = this.#core;
    this.#maxOutputLength = settings.maxOutputLength;
    this.#isBudgeted = settings.isBudgeted && !isWhole;
    this.#state = isWhole ? undefined : this.#borrow(exports.BROTLI_DECODER_SIZE);
    this.#ptr = this.#state?.ptr ?? exports.BROTLI_DECODER_WHOLE;
    exports.brotliDecoderOpen(this.#ptr, settings.maxWindowSize);
  }

  get hasMoreOutput(): boolean {
    return this.#status === BrotliStatus.OutputFull;
  }

  get complete(): boolean {
    return this.#status === BrotliStatus.Complete && !this.fault;
  }

  step(data: Uint8Array, offset: number, maxInput: number, maxOutput: number): Bytes {
    const core = this.#core;
    const { BROTLI_DECODER_INPUT, BROTLI_DECODER_INPUT_SIZE, BROTLI_DECODER_OVERSHOOT } = core.exports;
    const length = core.copyIn(
      BROTLI_DECODER_INPUT,
      data,
      offset,
      Math.min(maxInput, BROTLI_DECODER_INPUT_SIZE),
    );
    const allowed = this.#maxOutputLength - this.#outputLength;
    // One byte past the limit shows that the data passes it.
    const room = Math.min(maxOutput - BROTLI_DECODER_OVERSHOOT, allowed + 1, MAX_BROTLI_ROOM);
    this.consumed = 0;
    let output: Bytes = EMPTY;
    do {
      this.#status = core.exports.brotliDecode(this.#ptr, this.consumed, length, room);
      this.consumed = this.#field(Field.Consumed);
      const start = this.#field(Field.OutputStart);
      const written = this.#field(Field.Output) - start;
      this.#outputLength += written;
      if (written > 0) output = core.copyOut(start, Math.min(written, allowed));
      this.fault = written > allowed ? pastOutputLimit(this.#maxOutputLength) : brotliFaultOf(this.#status);
    } while (!this.fault && this.#grows() && output === EMPTY);
    return output;
  }

  dispose(): void {
    this.#state?.release();
    this.#history?.release();
    this.#tables?.release();
  }

  #field(field: number): number {
    return this.#core.wordAt(this.#ptr + field);
  }

  #borrow(size: number, replaced?: Lease): Lease {
    if (this.#isBudgeted && !hasRoomToDecode(size - (replaced?.size ?? 0))) throw noRoom();
    return Lease.within(this.#core, this, size);
  }

  /** Gives the stream the memory that it asks for, if any. Returns whether it can now go on. */
  #grows(): boolean {
    try {
      if (this.#status === BrotliStatus.NeedsHistory) this.#history = this.#replace(this.#history);
      else if (this.#status === BrotliStatus.NeedsTables) this.#tables = this.#replace(this.#tables);
      else return false;
    } catch (error) {
      if (!(error instanceof HopzipError)) throw error;
      this.fault = error;
      return false;
    }
    this.#status = BrotliStatus.OutputFull;
    return true;
  }

  #replace(old: Lease | undefined): Lease {
    const lease = this.#borrow(this.#field(Field.Needed), old);
    this.#core.exports.brotliDecoderGrow(this.#ptr, this.#status, lease.ptr);
    old?.release();
    return lease;
  }
}
