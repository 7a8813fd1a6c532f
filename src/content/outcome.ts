// What becomes of a body that the headers allow to be compressed.
import type { BodyEncoder } from "../body/encoder.js";
import { codecMemory, hasRoomToEncode } from "../codec/memory.js";
import { ifRoom } from "../coding/coders.js";
import type { PlainReason } from "../coding/report.js";
import { isWorthStreaming } from "./body-sample.js";
import { type ContentCoding, ContentEncoder, compressBody, WHOLE_LENGTH } from "./codings.js";

/** What is known of a body when its head leaves. */
export interface BodyStart {
  /** The first bytes, if the head could wait for them. */
  readonly start: Uint8Array | undefined;
  readonly length: number | undefined;
  /** Whether `start` is all of it. */
  readonly isWhole: boolean;
  /** Whether it may not become a stream of unknown length. */
  readonly mustStateLength: boolean;
}

/** A whole compressed body, or an encoder for it. */
export type Compressed =
  | { readonly coding: ContentCoding; readonly body: Uint8Array; readonly encoder?: undefined }
  | { readonly coding: ContentCoding; readonly encoder: BodyEncoder; readonly body?: undefined };

export type Outcome = Compressed | PlainReason;

export interface Demands {
  /** Whether the body is compressed even if it does not shrink. */
  readonly mayGrow: boolean;
  isOpaqueType(): boolean;
}

/** The most that is compressed in one call, where a stream will not do. That takes a few milliseconds. */
const MAX_UNSLICED = 1024 * 1024;
/** From this length on, a first write is part of a bulk body rather than an event. */
const BULK_WRITE = 4096;
/** Of the budget. With the default one, 10,000 light encoders fit beside this much. */
const QUIET_SHARE = 1 / 64;

/** Uses the first of `codings` for which the budget has room. */
export function compressAnew(
  codings: readonly ContentCoding[],
  body: BodyStart,
  { mayGrow, isOpaqueType }: Demands,
): Outcome {
  const { start, length, isWhole, mustStateLength } = body;
  const [favourite] = codings;
  if (!favourite) return "not-accepted";
  if (start && isWhole && start.length <= (mustStateLength ? MAX_UNSLICED : WHOLE_LENGTH)) {
    if (!hasRoomToEncode(start.length)) return "no-memory";
    const compressed = compressBody(favourite, start);
    return compressed.length < start.length || mayGrow
      ? { coding: favourite, body: compressed }
      : "incompressible";
  }
  if (mustStateLength) return "needs-length";
  if (!mayGrow && !isWorthStreaming(start, length, isOpaqueType())) return "incompressible";
  for (const coding of codings) {
    const encoder = ifRoom(() => new ContentEncoder(coding));
    if (encoder) return { coding, encoder };
  }
  return "no-memory";
}

/** Streams of small writes live long and come in thousands. One that may be such gets a large encoder only in quiet times. */
export function isOneOfManyStreams({ start, length }: BodyStart): boolean {
  if (length !== undefined) return false;
  const { used, limit } = codecMemory();
  return (start?.length ?? 0) < BULK_WRITE && used > limit * QUIET_SHARE;
}
