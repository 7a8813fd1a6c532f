// The rules of this folder read fields and answer with edits, so that they need not know who keeps the fields:
// a Headers object, a response of node:http or a stream of node:http2.

import type { Coding } from "../coding/codings.js";
import { type FieldEdits, type Fields, fieldText } from "../http/fields.js";
import { parseList } from "../http/list.js";
import { codedTag } from "./etag.js";

/** Fields that describe a body's very bytes, and so go stale when it is coded or decoded. */
export const BODY_FIELDS = ["content-length", "content-digest", "repr-digest", "digest", "content-md5"];

/** The handler's ranges are of the plain body. */
const STALE_FIELDS = [...BODY_FIELDS, "accept-ranges"];

/** For every response that might have been another one, had Accept-Encoding been different. */
export function varyEdits(response: Fields): FieldEdits {
  const vary = fieldText(response, "vary");
  if (!vary) return { Vary: "Accept-Encoding" };
  const names = parseList(vary);
  return names.includes("accept-encoding") || names.includes("*") ? {} : { Vary: `${vary}, Accept-Encoding` };
}

/** For a response whose body's bytes are no longer those that its fields were written for. */
export function staleEdits(response: Fields): FieldEdits {
  const edits = varyEdits(response);
  for (const name of STALE_FIELDS) {
    if (response[name] !== undefined) edits[name] = undefined;
  }
  return edits;
}

/** Makes a response speak of the coded representation. This is all that a 304 or the answer to a HEAD needs. */
export function representationEdits(response: Fields, coding: Coding): FieldEdits {
  const edits = staleEdits(response);
  const tag = fieldText(response, "etag");
  if (tag !== undefined) edits.ETag = codedTag(tag, coding);
  return edits;
}

/** For a response that carries the coded body, whose length is known if it was coded whole. */
export function codedEdits(response: Fields, coding: Coding, length?: number): FieldEdits {
  const edits = representationEdits(response, coding);
  edits["Content-Encoding"] = coding.name;
  if (length !== undefined) edits["Content-Length"] = String(length);
  return edits;
}
