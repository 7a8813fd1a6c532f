// The handler knows only the plain body, while a client's conditions may speak of a coded one.

import { type Coding, STANDARD_CODINGS } from "../coding/codings.js";
import type { Fields } from "../http/fields.js";
import { type FieldEdits, fieldText } from "../http/fields.js";
import { type Acceptance, codingsOf } from "./accept-encoding.js";
import { hasCodedTag, restoreTags } from "./etag.js";

/** Turns a request for a part into one for the whole, which a server may always answer with. */
export const WITHOUT_RANGE: FieldEdits = { range: undefined, "if-range": undefined };

/**
 * What to change in a request before the handler sees it, if anything. Our tags become the handler's own, in
 * If-None-Match only for a coding that the client may get now. A client that names one of them beside a
 * Range holds coded bytes, to which no part of the plain body may be joined.
 */
export function conditionEdits(request: Fields, acceptance: Acceptance): FieldEdits | undefined {
  if ((request["if-none-match"] ?? request["if-match"] ?? request.range) === undefined) return undefined;
  let edits: FieldEdits | undefined;
  const restore = (name: string, codings: readonly Coding[]): void => {
    const list = fieldText(request, name);
    const original = list && restoreTags(list, codings);
    if (original !== list) edits = { ...edits, [name]: original };
  };
  restore("if-none-match", codingsOf(acceptance));
  restore("if-match", STANDARD_CODINGS);
  const holdsCodedPart =
    request.range !== undefined &&
    ["if-range", "if-match"].some((name) => hasCodedTag(fieldText(request, name)));
  return holdsCodedPart ? { ...edits, ...WITHOUT_RANGE } : edits;
}
