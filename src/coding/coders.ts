// The one place where a coding becomes a codec, for every kind of connection.
import type { Bytes } from "../codec/bytes.js";
import { Compressor } from "../codec/compressor.js";
import { Decompressor } from "../codec/decompressor.js";
import type { Decoder, DecodeSettings, EncodeSettings } from "../codec/engine.js";
import { HopzipError } from "../codec/errors.js";
import { ENGINES } from "../codec/formats.js";
import { decodeSettings } from "../codec/options.js";
import { type Coding, WINDOW_UNIT } from "./codings.js";

/** What differs from the defaults of a `Decompressor`. */
export type DecodeLimits = Partial<Omit<DecodeSettings, "dictionary">>;

const DEFAULT_DECODING = decodeSettings({}, Infinity);

function encoding({ dictionary }: Coding, level: number, window: number | undefined): EncodeSettings {
  return { dictionary, isBudgeted: true, level, window };
}

function decoding({ dictionary }: Coding, limits: DecodeLimits): DecodeSettings {
  return { ...DEFAULT_DECODING, dictionary, isBudgeted: true, ...limits };
}

/** Works whatever room the memory budget has. Only a prepared dictionary counts in that, and only if it fits. */
export function compressWhole(coding: Coding, bytes: Uint8Array, level = coding.level): Bytes {
  return ENGINES[coding.format].compress(bytes, encoding(coding, level, undefined));
}

/** As `compressWhole`, but the result may lie in the core's memory: copy it before the core is called again. */
export function compressBorrowed({ format, dictionary }: Coding, bytes: Uint8Array, level: number): Bytes {
  return ENGINES[format].compress(bytes, {
    dictionary,
    isBudgeted: true,
    level,
    window: undefined,
    isBorrowed: true,
  });
}

/** Takes nothing from the memory budget. */
export function decompressWhole(coding: Coding, bytes: Uint8Array, limits: DecodeLimits): Bytes {
  return ENGINES[coding.format].decompress(bytes, decoding(coding, limits));
}

/** Throws OUT_OF_MEMORY when the budget has no room. Unless `window` is given, a deflate stream starts small. */
export function openCompressor(coding: Coding, level = coding.level, window?: number): Compressor {
  if (coding.window > WINDOW_UNIT) window ??= coding.window;
  return new Compressor(undefined, ENGINES[coding.format].openEncoder(encoding(coding, level, window)));
}

/** Throws OUT_OF_MEMORY when the budget has no room: now, or once the data has shown how much it needs. */
export function openDecompressor(coding: Coding, limits: DecodeLimits = {}): Decompressor {
  return new Decompressor(undefined, openDecoder(coding, limits));
}

export function openDecoder(coding: Coding, limits: DecodeLimits): Decoder {
  return ENGINES[coding.format].openDecoder(decoding(coding, limits));
}

/** The history that the stream with these first bytes asks its reader to keep, as the protocol counts it. */
export function windowOf({ format }: Coding, start: Uint8Array): number {
  return Math.max(WINDOW_UNIT, ENGINES[format].windowOf(start));
}

/** The most memory that a reader takes for such a window. */
export function decoderSize({ format }: Coding, window: number): number {
  return ENGINES[format].decoderSize(window);
}

/** The memory that a stream's copy of its dictionary adds to its encoder. */
export function dictionaryCost(coding: Coding, level: number, window: number): number {
  const { encoderSize } = ENGINES[coding.format];
  if (!coding.dictionary || !encoderSize) return 0;
  const settings = encoding(coding, level, window);
  return encoderSize(settings) - encoderSize({ ...settings, dictionary: undefined });
}

/** Opens a codec for each coding, or for none. */
export function openLayers<Layer extends { dispose(): void }>(
  codings: readonly Coding[],
  open: (coding: Coding) => Layer,
): Layer[] {
  const layers: Layer[] = [];
  try {
    for (const coding of codings) layers.push(open(coding));
    return layers;
  } catch (error) {
    for (const layer of layers) layer.dispose();
    throw error;
  }
}

/** For a caller that has another way to go when there is no memory, such as sending the body plain. */
export function ifRoom<Opened>(open: () => Opened): Opened | undefined {
  try {
    return open();
  } catch (error) {
    if (isOutOfMemory(error)) return undefined;
    throw error;
  }
}

export function isOutOfMemory(error: unknown): boolean {
  return error instanceof HopzipError && error.code === "OUT_OF_MEMORY";
}
