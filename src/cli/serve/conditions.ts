// The preconditions of RFC 9110 section 13, for GET and HEAD on a file that exists and has a strong ETag.

import type { IncomingHttpHeaders } from "node:http";
import { parseHttpDate } from "../../push/http-date.js";

interface Validators {
  readonly etag: string;
  readonly "last-modified": string;
}

/** Whether a list is `*` or holds one of `tags`. A tag may have a comma in it, and has no escapes. */
function lists(field: string, ...tags: string[]): boolean {
  return field === "*" || (field.match(/(?:W\/)?"[^"]*"/g) ?? []).some((tag) => tags.includes(tag));
}

/**
 * The status that the conditions call for in place of the file, in the order of section 13.2.2. A date that cannot
 * be read is NaN, and so decides nothing. Cache-Control has no say: it speaks to caches, not to the origin.
 */
export function failedCondition(request: IncomingHttpHeaders, file: Validators): 304 | 412 | undefined {
  const { "if-match": ifMatch, "if-none-match": ifNoneMatch } = request;
  const modified = parseHttpDate(file["last-modified"]);
  const hasChanged =
    ifMatch === undefined
      ? modified > parseHttpDate(request["if-unmodified-since"])
      : !lists(ifMatch, file.etag);
  if (hasChanged) return 412;
  const isHeld =
    ifNoneMatch === undefined
      ? modified <= parseHttpDate(request["if-modified-since"])
      : lists(ifNoneMatch, file.etag, `W/${file.etag}`);
  return isHeld ? 304 : undefined;
}

/** Whether If-Range lets the Range field count: it must name this very version (section 13.1.5). */
export function allowsRange(request: IncomingHttpHeaders, file: Validators): boolean {
  const validator = request["if-range"]?.toString();
  if (validator === undefined || validator === file.etag) return true;
  const modified = parseHttpDate(file["last-modified"]);
  // A date is a weak validator until its second is over, since the file may change again within it.
  return parseHttpDate(validator) === modified && modified + 1000 <= Date.now();
}
