import { compressWhole, ifRoom, openCompressor } from "../coding/coders.js";
import { type Coding, codingNamed, DEFLATE } from "../coding/codings.js";
import { contentLength, hasContentEncoding, hasCredentials } from "../coding/fields.js";
import { WORTHWHILE_RATIO } from "../coding/options.js";
import { objectionTo } from "../coding/policy.js";
import { parseList } from "../h1/list.js";
import type { Acceptance } from "./accept-encoding.js";
import { codedTag } from "./etag.js";
import { liveEncoder } from "./live-encoder.js";
import type { CompressionConfig, ContentCoding } from "./options.js";
import { PEEK_LENGTH, type Peeked, peek } from "./peek.js";
import { addVary, BODY_FIELDS, bunDefaultType, discard, rebuild, refusal, varied } from "./responses.js";

/** Level 1 tells in a few microseconds a kilobyte whether this much of a body shrinks. */
const SAMPLE_LENGTH = 16 * 1024;

/** The handler's response, or the representation of it that suits the client. */
export async function encodeResponse(
  request: Request,
  response: Response,
  { coding, identity }: Acceptance,
  config: CompressionConfig,
): Promise<Response> {
  const { status } = response;
  if (status < 200 || status === 204 || status === 205) return response;
  const fields = Object.fromEntries(response.headers);
  if (hasContentEncoding(fields) || forbidsTransform(response.headers)) return response;
  if (status === 304) return notModified(request, response, coding);

  const isPartial = status === 206;
  const length = isPartial ? undefined : contentLength(fields);
  if (identity && objectionTo(fields, length, config.minLength)) return response;
  if (isPartial || forbidsTransform(request.headers)) return varied(response);

  // After any other method the work is done, and the client should learn its result.
  const isRead = request.method === "GET" || request.method === "HEAD";
  if (coding === undefined && !identity && isRead && status === 200) {
    discard(response);
    return varied(refusal(406, `the available codings are ${[...config.codings, "identity"].join(", ")}`));
  }
  if (request.method === "HEAD") return varied(response);
  if (coding === undefined || (!config.codeCrossSite && isCrossSiteWithCredentials(request))) {
    return varied(response);
  }
  // Asked for last: in Deno, merely touching the body costs a response its Content-Length.
  if (response.body === null) return response;
  return encodeBody(response, await peek(response.body, length), coding, identity, config);
}

function encodeBody(
  response: Response,
  { start, isComplete, stream }: Peeked,
  format: ContentCoding,
  mayStayPlain: boolean,
  { level, minLength, idleTimeout }: CompressionConfig,
): Response {
  const headers = addVary(new Headers(response.headers));
  if ("Bun" in globalThis && !headers.has("content-type")) headers.set("content-type", bunDefaultType(start));
  const coding = codingNamed(format) as Coding;
  if (isComplete) {
    const coded = mayStayPlain && start.length < minLength ? undefined : compressWhole(coding, start, level);
    if (!coded || (mayStayPlain && coded.length >= start.length)) return rebuild(response, start, headers);
    describeCoded(headers, format).set("content-length", String(coded.length));
    headers.set("content-encoding", format);
    // A fetched response still tells how it was framed, which must not stand beside a length.
    headers.delete("transfer-encoding");
    return rebuild(response, coded, headers);
  }
  const isIncompressible = mayStayPlain && start.length >= PEEK_LENGTH && !shrinks(start);
  const compressor = isIncompressible ? undefined : ifRoom(() => openCompressor(coding, level));
  if (!compressor) return rebuild(response, stream(), headers);
  describeCoded(headers, format).set("content-encoding", format);
  return rebuild(response, stream().pipeThrough(liveEncoder(compressor, idleTimeout)), headers);
}

/** Judges by the end of what is there, since many formats begin with a header that is unlike the rest. */
function shrinks(bytes: Uint8Array): boolean {
  const sample = bytes.subarray(-SAMPLE_LENGTH);
  return compressWhole(DEFLATE, sample, 1).length < sample.length * WORTHWHILE_RATIO;
}

/** A 304 must name the representation that the client holds, and vary as it does (RFC 9110 section 15.4.5). */
function notModified(request: Request, response: Response, coding: ContentCoding | undefined): Response {
  const tag = response.headers.get("etag");
  if (!coding || !tag || !request.headers.get("if-none-match")?.includes(codedTag(tag, coding))) {
    return varied(response);
  }
  return rebuild(response, null, describeCoded(addVary(new Headers(response.headers)), coding));
}

function describeCoded(headers: Headers, coding: ContentCoding): Headers {
  for (const name of [...BODY_FIELDS, "accept-ranges"]) headers.delete(name);
  const tag = headers.get("etag");
  if (tag !== null) headers.set("etag", codedTag(tag, coding));
  return headers;
}

function forbidsTransform(headers: Headers): boolean {
  return parseList(headers.get("cache-control")).includes("no-transform");
}

/** BREACH needs the victim's browser to send the attacker's text with the victim's credentials. */
function isCrossSiteWithCredentials({ headers }: Request): boolean {
  return headers.get("sec-fetch-site") === "cross-site" && hasCredentials(Object.fromEntries(headers));
}
