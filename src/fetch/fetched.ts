// `fetch` decodes a body, but leaves Content-Encoding and Content-Length as they came. A handler that returns such
// a response would send plain bytes under the name of gzip. Runtimes differ in what they decode, some can be told
// not to, and frameworks copy responses, so nothing says what happened. The body's first bytes do.

import { staleEdits } from "../content/edits.js";
import { isQuoted, isWeak, tagsIn, weakened } from "../http/entity-tags.js";
import { contentLength, type FieldEdits } from "../http/fields.js";
import { contentCodings } from "../http/list.js";
import { plainStream } from "./body-streams.js";
import { type Peeked, peek } from "./peek.js";
import { fieldsOf, rebuild } from "./responses.js";
import { beginsAsText, SIGNATURE_LENGTH, SIGNATURES } from "./signatures.js";

/** What some runtime's `fetch` decodes. */
const DECODED_SOMEWHERE = ["gzip", "deflate", "br", "zstd"];

const TELLING_LENGTH = 16;

/** The response, with fields that are true of the body that it gives. */
export async function relabelFetched(response: Response, heldTags: string | undefined): Promise<Response> {
  const { headers } = response;
  // The origin's strong tag stands for its compressed bytes, so the decoded body gets the weak form, in a 304 too.
  const tag = headers.get("etag");
  const weakTag = tag && isQuoted(tag) && !isWeak(tag) ? weakened(tag) : undefined;
  if (response.status === 304 && weakTag && tagsIn(heldTags).includes(weakTag)) {
    return rebuild(response, null, { ETag: weakTag, "Content-Encoding": undefined });
  }

  const codings = contentCodings(headers.get("content-encoding"));
  if (codings.length === 0 || !codings.every((name) => DECODED_SOMEWHERE.includes(name))) return response;
  // A copy has lost its URL, but still has the fields that a server adds and a handler has no reason to.
  const isOriginal = Boolean(response.url);
  if (!isOriginal && !headers.has("date") && !headers.has("transfer-encoding")) return response;

  const fields = fieldsOf(headers);
  const edits: FieldEdits = { ...staleEdits(fields), "Content-Encoding": undefined };
  if (weakTag) edits.ETag = weakTag;
  const isKnown =
    isOriginal && alwaysDecodes(codings) && !headers.get("content-encoding")?.includes("identity");
  if (isKnown || response.body === null) return rebuild(response, response.body, edits);

  const body = await peek(response.body, undefined, SIGNATURE_LENGTH);
  const wasDecoded = looksDecoded(body, codings, contentLength(fields)) ?? isOriginal;
  return rebuild(response, plainStream(body.source), wasDecoded ? edits : {});
}

/** As the Fetch Standard has it, in Node and in browsers. There zstd depends on the version. */
function alwaysDecodes(codings: readonly string[]): boolean {
  return !codings.includes("zstd") && !["Bun", "Deno", "WebSocketPair"].some((name) => name in globalThis);
}

/** `undefined` where the bytes do not tell: brotli has no signature. */
function looksDecoded(
  { start, isComplete }: Peeked,
  codings: readonly string[],
  codedLength: number | undefined,
): boolean | undefined {
  if (codedLength !== undefined && (isComplete ? start.length !== codedLength : start.length > codedLength)) {
    return true;
  }
  // A few bytes of a compressed body can pass for text.
  if (start.length >= TELLING_LENGTH && beginsAsText(start)) return true;
  const hasSignature = SIGNATURES[codings.at(-1) as string];
  if (hasSignature) return !hasSignature(start);
  return (isComplete && codedLength !== undefined) || codings.length > 1 ? false : undefined;
}
