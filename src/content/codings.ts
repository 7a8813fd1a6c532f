// The content codings, and how each compresses a body.
import { BodyCompressor, type BodyEncoder, type EncodeStep } from "../body/encoder.js";
import { type Bytes, concat } from "../codec/bytes.js";
import { hasBrotli } from "../codec/formats.js";
import { compressWhole } from "../coding/coders.js";
import { type Coding, type CodingName, DEFLATE, GZIP, ZSTD } from "../coding/codings.js";

export type ContentCodingName = CodingName | "br";

/** Its `level` is the one to compress at. */
export interface ContentCoding extends Coding {
  /** What comes before the compressed stream. */
  readonly header?: Uint8Array;
}

/**
 * In our order of preference. brotli leads because every layer that knows gzip knows it too. It has no id, since a
 * format without a checksum is no coding for a hop. The levels are higher than a hop's, so that a small body is at most
 * 3% larger than with zlib's default. zstd 3 makes it 12% larger.
 */
export const CONTENT_CODINGS: readonly ContentCoding[] = [
  { ...ZSTD, id: 0, name: "br", format: "brotli", level: 4 },
  { ...ZSTD, level: 6 },
  { ...GZIP, level: 5 },
  { ...DEFLATE, level: 5 },
];

/** A body up to this long is compressed in one call, which is too short to stall anything. */
export const WHOLE_LENGTH = 64 * 1024;

/** Those that this build can compress and decode. A browser's bundle may lack brotli. */
export function availableCodings(): readonly ContentCoding[] {
  return CONTENT_CODINGS.filter(({ format }) => format !== "brotli" || hasBrotli());
}

/** Takes nothing from the memory budget. */
export function compressBody(coding: ContentCoding, body: Uint8Array): Bytes {
  const compressed = compressWhole(coding, body);
  return coding.header ? concat([coding.header, compressed]) : compressed;
}

/** Compresses a body that comes in pieces. The constructor throws OUT_OF_MEMORY when the budget has no room. */
export class ContentEncoder implements BodyEncoder {
  readonly #coding: ContentCoding;
  readonly #stream: BodyEncoder;
  #hasBegun = false;

  constructor(coding: ContentCoding, stream?: BodyEncoder) {
    this.#coding = coding;
    this.#stream = stream ?? new BodyCompressor({ codings: [coding], level: coding.level });
  }

  encode(bytes: Uint8Array, step: EncodeStep): Uint8Array {
    if (this.#hasBegun) return this.#stream.encode(bytes, step);
    this.#hasBegun = true;
    // The head had to leave first, but the body came whole after all.
    if (step === "finish" && bytes.length <= WHOLE_LENGTH) return compressBody(this.#coding, bytes);
    const output = this.#stream.encode(bytes, step);
    return this.#coding.header ? concat([this.#coding.header, output]) : output;
  }

  releaseMemory(): Uint8Array | undefined {
    return this.#stream.releaseMemory?.();
  }

  dispose(): void {
    this.#stream.dispose();
  }
}
