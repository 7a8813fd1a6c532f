// The fields have spoken for a coding. The body's first bytes, and the memory budget, have the last word.
import type { Bytes } from "../codec/bytes.js";
import { codecMemory } from "../codec/memory.js";
import { compressWhole, ifRoom } from "../coding/coders.js";
import { type Coding, DEFLATE } from "../coding/codings.js";
import { WORTHWHILE_RATIO } from "../coding/options.js";
import type { Fields } from "../http/fields.js";
import { fieldText } from "../http/fields.js";
import type { Acceptance } from "./accept-encoding.js";

/** A body up to this long is coded in one call, which is too short to stall anything, and gets a Content-Length. */
export const WHOLE_LENGTH = 64 * 1024;

/** Level 1 tells in a few microseconds a kilobyte whether this much of a body shrinks. */
const SAMPLE_LENGTH = 16 * 1024;

/** From this length on, a first write is part of a bulk body rather than an event. */
const BULK_WRITE = 4096;
/** Of the budget. With the default one, 10,000 light encoders fit beside this much. */
const QUIET_SHARE = 1 / 64;
const EVENT_TYPES = /^\s*(text\/event-stream|application\/(x-ndjson|json-seq|jsonl))/i;

/** Needs no memory from the budget. */
export function codeWhole(coding: Coding, body: Uint8Array, mayStayPlain: boolean): Bytes | "incompressible" {
  const coded = compressWhole(coding, body);
  return mayStayPlain && coded.length >= body.length ? "incompressible" : coded;
}

/** A body that is too long to code whole, or still being written. */
export interface StreamStart {
  readonly fields: Fields;
  readonly length: number | undefined;
  /** Absent where the head must leave first. */
  readonly start: Uint8Array | undefined;
}

/** `open` makes an encoder, or throws OUT_OF_MEMORY. The client must take some coding. */
export function openStream<Encoder>(
  acceptance: Acceptance,
  body: StreamStart,
  open: (coding: Coding) => Encoder,
): { coding: Coding; encoder: Encoder } | "incompressible" | "no-memory" {
  const { start } = body;
  if (acceptance.identity && start && start.length >= WHOLE_LENGTH && !shrinks(start))
    return "incompressible";
  const { lighter } = acceptance;
  for (const coding of lighter && needsLightEncoder(body) ? [lighter] : acceptance.codings) {
    const encoder = ifRoom(() => open(coding));
    if (encoder) return { coding, encoder };
  }
  return "no-memory";
}

/** Streams of small writes live long and come in thousands. A stream that may be one gets zstd only in quiet times. */
function needsLightEncoder({ fields, length, start }: StreamStart): boolean {
  if (length !== undefined) return false;
  if (EVENT_TYPES.test(fieldText(fields, "content-type") ?? "")) return true;
  const { used, limit } = codecMemory();
  return (start?.length ?? 0) < BULK_WRITE && used > limit * QUIET_SHARE;
}

/** Judges by the end of what is there, since many formats begin with a header that is unlike the rest. */
function shrinks(bytes: Uint8Array): boolean {
  const sample = bytes.subarray(-SAMPLE_LENGTH);
  return compressWhole(DEFLATE, sample, 1).length < sample.length * WORTHWHILE_RATIO;
}
