// The fields have spoken for a coding. The body's first bytes, and the memory budget, have the last word.
import type { Bytes } from "../codec/bytes.js";
import type { Compressor } from "../codec/compressor.js";
import { compressWhole, ifRoom, openCompressor } from "../coding/coders.js";
import { type Coding, DEFLATE } from "../coding/codings.js";
import { WORTHWHILE_RATIO } from "../coding/options.js";

/** A body up to this long is coded in one call, which is too short to stall anything, and gets a Content-Length. */
export const WHOLE_LENGTH = 64 * 1024;

/** Level 1 tells in a few microseconds a kilobyte whether this much of a body shrinks. */
const SAMPLE_LENGTH = 16 * 1024;

/** Needs no memory from the budget. */
export function codeWhole(coding: Coding, body: Uint8Array, mayStayPlain: boolean): Bytes | "incompressible" {
  const coded = compressWhole(coding, body);
  return mayStayPlain && coded.length >= body.length ? "incompressible" : coded;
}

/** For a body that is too long to code whole, or still being written. */
export function openStream(
  coding: Coding,
  start: Uint8Array,
  mayStayPlain: boolean,
): Compressor | "incompressible" | "no-memory" {
  if (mayStayPlain && start.length >= WHOLE_LENGTH && !shrinks(start)) return "incompressible";
  return ifRoom(() => openCompressor(coding)) ?? "no-memory";
}

/** Judges by the end of what is there, since many formats begin with a header that is unlike the rest. */
function shrinks(bytes: Uint8Array): boolean {
  const sample = bytes.subarray(-SAMPLE_LENGTH);
  return compressWhole(DEFLATE, sample, 1).length < sample.length * WORTHWHILE_RATIO;
}
