// The seam between the codec's API and its formats. A format is a folder in assembly/, an Engine that drives it,
// and a row in formats.ts. Nothing else knows how a format works.
import type { Bytes } from "./bytes.js";
import type { HopzipError } from "./errors.js";

/** The core's Flush enum. */
export const Flush = { None: 0, Sync: 1, Finish: 2 } as const;
export type Flush = (typeof Flush)[keyof typeof Flush];

export interface Dictionary {
  readonly bytes: Uint8Array;
  /** Whether the bytes never change and serve many bodies, so that an engine may prepare them once. */
  readonly isLasting: boolean;
  /** Whether all the bytes are content, even if they start as a trained zstd dictionary does. */
  readonly isRaw?: boolean;
}

interface Settings {
  readonly dictionary: Dictionary | undefined;
  /** Whether a stream must fit the memory budget, as a connection's must. If it cannot, OUT_OF_MEMORY is thrown. */
  readonly isBudgeted: boolean;
}

export interface EncodeSettings extends Settings {
  readonly level: number;
  /** The most history that a stream may ask its reader to keep: a power of two, 32 KiB or more. Default: the level's. */
  readonly window: number | undefined;
  /** A stream's whole length, for a format whose header can state it. Any other length is a LENGTH_MISMATCH. */
  readonly contentSize?: number | undefined;
  /** Lets `compress` return a view of the core's memory, for a caller that copies it before the core's next call. */
  readonly isBorrowed?: boolean | undefined;
}

export interface DecodeSettings extends Settings {
  readonly maxOutputLength: number;
  readonly maxHeaderLength: number;
  readonly multiMember: boolean;
  readonly maxWindowSize: number;
  /** Whether to refuse a zstd frame that has no checksum. */
  readonly needsChecksum: boolean;
}

/** One compressed stream on its way out. */
export interface Encoder {
  /** Encodes `waiting`, which is under 128 KiB, and then `data`, to the end of a block. */
  encode(waiting: Uint8Array, data: Uint8Array, flush: Flush): Bytes;
  /**
   * For a stream that is idle but cannot end, such as an HTTP/1.1 body: frees its history and tables. It takes
   * new ones when it next has input, and stores that input uncompressed for as long as the budget has no room.
   */
  rest(): void;
  dispose(): void;
}

/** One compressed stream on its way in. */
export interface Decoder {
  /** Decodes up to `maxInput` bytes of `data`, from `offset` on, into at most `maxOutput`. */
  step(data: Uint8Array, offset: number, maxInput: number, maxOutput: number): Bytes;
  /** How much input the last step took. */
  readonly consumed: number;
  /** Set by the step that met it. That step's output is still sound, and comes before the fault. */
  readonly fault: HopzipError | undefined;
  /** Whether a step would give output even with no more input. */
  readonly hasMoreOutput: boolean;
  /** Whether the input so far is a whole stream, checksum and all. */
  readonly complete: boolean;
  /** For a format whose flushes have no tail: whether the input so far ends between two blocks of a frame. */
  readonly isAtBlockEnd?: boolean;
  dispose(): void;
}

export interface Engine {
  readonly takesDictionary: boolean;
  /** The bytes that every flush ends in, and that therefore need not travel. */
  readonly flushTail: Uint8Array;
  /** Where it is not the usual 8 MiB. */
  readonly defaultMaxWindowSize?: number;
  /** A whole input at once. It holds no memory afterwards, and takes none from the budget. */
  compress(data: Uint8Array, settings: EncodeSettings): Bytes;
  /** As `compress`. Throws unless the data is whole and sound. */
  decompress(data: Uint8Array, settings: DecodeSettings): Bytes;
  openEncoder(settings: EncodeSettings): Encoder;
  openDecoder(settings: DecodeSettings): Decoder;
  /** The history that the stream with these first bytes needs. Throws if they should say, and do not. */
  windowOf(firstBytes: Uint8Array): number;
  /** The most memory that a decoder takes for such a window, besides a block that has only partly arrived. */
  decoderSize(window: number): number;
  /** The memory that `openEncoder` takes, where that depends on the window. */
  encoderSize?(settings: EncodeSettings): number;
}
