// The headers allow compression. Whether it pays is judged from the body's type and its first bytes.
import { compressWhole } from "../coding/coders.js";
import { DEFLATE } from "../coding/codings.js";
import { WORTHWHILE_RATIO } from "../coding/options.js";
import { type Fields, mediaTypeOf } from "../http/fields.js";
import { WHOLE_LENGTH } from "./codings.js";

/** Level 1 tells in a few microseconds a kilobyte whether this much of a body shrinks. */
const SAMPLE_LENGTH = 16 * 1024;
/** Fewer bytes say too little. */
export const MIN_SAMPLE_LENGTH = 1024;

const UNSPECIFIED_TYPE = /\/(octet-stream|(x-|force-)download|binary|unknown)$/;
const SHRINKING_TYPE =
  /^(text|font|message|multipart)\/|[/+.-](json|jsonl|ndjson|xml|yaml|toml|csv|sql|graphql|wasm|cbor|msgpack|proto|protobuf|bmp|icon|ttf|otf)\b|script$|urlencoded$|mpegurl$|grpc-web/;

/**
 * Whether a body's type leaves it open if the body shrinks, as that of a download does. Where a filter knows the types
 * that compress, `isFiltered` trusts it with all that name a format.
 */
export function isOpaque(response: Fields, isFiltered: boolean): boolean {
  const type = mediaTypeOf(response);
  return type !== undefined && (UNSPECIFIED_TYPE.test(type) || !(isFiltered || SHRINKING_TYPE.test(type)));
}

/**
 * For a body that will be compressed as a stream, which costs it its Content-Length and its ranges. So a download goes
 * plain unless a sample shrinks, while any other body is compressed unless a large sample does not.
 */
export function isWorthStreaming(
  start: Uint8Array | undefined,
  length: number | undefined,
  isOpaqueType: boolean,
): boolean {
  if (start && start.length >= (isOpaqueType ? MIN_SAMPLE_LENGTH : WHOLE_LENGTH)) return shrinks(start);
  return !isOpaqueType || length === undefined;
}

/** Judges by the end of what is there, since many formats begin with a header that is unlike the rest. */
function shrinks(bytes: Uint8Array): boolean {
  const sample = bytes.subarray(-SAMPLE_LENGTH);
  return compressWhole(DEFLATE, sample, 1).length < sample.length * WORTHWHILE_RATIO;
}
