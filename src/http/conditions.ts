// The preconditions of RFC 9110 section 13, for GET and HEAD on a representation that exists and has a strong ETag.

import { parseHttpDate } from "./dates.js";
import { isWeak, tagsIn, weakened } from "./entity-tags.js";
import { type Fields, fieldText } from "./fields.js";

interface Validators {
  readonly etag: string;
  readonly "last-modified": string;
}

/** Whether a list is `*` or holds one of `tags`. */
function lists(field: string, ...tags: string[]): boolean {
  return field === "*" || tagsIn(field).some((tag) => tags.includes(tag));
}

/**
 * The status that the conditions call for in place of the file, in the order of section 13.2.2. A date that cannot
 * be read is NaN, and so decides nothing. Cache-Control has no say: it speaks to caches, not to the origin.
 */
export function failedCondition(request: Fields, file: Validators): 304 | 412 | undefined {
  const ifMatch = fieldText(request, "if-match");
  const ifNoneMatch = fieldText(request, "if-none-match");
  const modified = parseHttpDate(file["last-modified"]);
  const hasChanged =
    ifMatch === undefined
      ? modified > parseHttpDate(fieldText(request, "if-unmodified-since"))
      : !lists(ifMatch, file.etag);
  if (hasChanged) return 412;
  const isHeld =
    ifNoneMatch === undefined
      ? modified <= parseHttpDate(fieldText(request, "if-modified-since"))
      : lists(ifNoneMatch, file.etag, weakened(file.etag));
  return isHeld ? 304 : undefined;
}

/** Whether If-Range lets the Range field count: it must name this very version (section 13.1.5). */
export function allowsRange(request: Fields, file: Validators): boolean {
  const validator = fieldText(request, "if-range");
  if (validator === undefined || validator === file.etag) return true;
  const modified = parseHttpDate(file["last-modified"]);
  // A date is a weak validator until its second is over, since the file may change again within it.
  return parseHttpDate(validator) === modified && modified + 1000 <= Date.now();
}

/**
 * Whether a request resumes a body on the word of a date or a weak tag. The plain and the compressed body share
 * those, so they do not tell which of the two the client holds (RFC 9110 sections 8.8.1 and 13.1.5).
 */
export function resumesBySharedValidator(request: Fields): boolean {
  if (request.range === undefined) return false;
  const validator =
    fieldText(request, "if-range") ??
    fieldText(request, "if-match") ??
    fieldText(request, "if-unmodified-since");
  // Every form of date has a space, which no tag has.
  return validator !== undefined && (isWeak(validator) || /^[^"]* /.test(validator));
}
