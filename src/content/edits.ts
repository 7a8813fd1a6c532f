// The rules of this folder read fields and answer with edits, so that they need not know who keeps the fields:
// a Headers object, a response of node:http or a stream of node:http2.

import { type FieldEdits, type Fields, fieldText } from "../http/fields.js";
import { parseList } from "../http/list.js";
import { compressedTag } from "./validators.js";

/** Fields that describe a body's very bytes, and so go stale when it is compressed or decoded. */
export const BODY_FIELDS = ["content-length", "content-digest", "repr-digest", "digest", "content-md5"];

/** The handler's ranges are of the plain body. */
const STALE_FIELDS = [...BODY_FIELDS, "accept-ranges"];

/** For every response that might have been another one, had these request headers been different. */
export function varyEdits(response: Fields, names = "Accept-Encoding"): FieldEdits {
  const vary = fieldText(response, "vary");
  if (!vary) return { Vary: names };
  const listed = parseList(vary);
  const missing = names.split(", ").filter((name) => !listed.includes(name.toLowerCase()));
  return missing.length === 0 || listed.includes("*") ? {} : { Vary: [vary, ...missing].join(", ") };
}

/** For a response whose body's bytes are no longer those that its fields were written for. */
export function staleEdits(response: Fields): FieldEdits {
  const edits = varyEdits(response);
  for (const name of STALE_FIELDS) {
    if (response[name] !== undefined) edits[name] = undefined;
  }
  return edits;
}

/** Makes a response describe the compressed representation. This is all that a 304 or the answer to a HEAD needs. */
export function representationEdits(response: Fields, codingName: string): FieldEdits {
  const edits = staleEdits(response);
  const tag = fieldText(response, "etag");
  if (tag !== undefined) edits.ETag = compressedTag(tag, codingName);
  return edits;
}

/** For a response that carries the compressed body, whose length is known if it was compressed whole. */
export function compressedEdits(response: Fields, codingName: string, length?: number): FieldEdits {
  const edits = representationEdits(response, codingName);
  edits["Content-Encoding"] = codingName;
  if (length !== undefined) edits["Content-Length"] = String(length);
  return edits;
}
