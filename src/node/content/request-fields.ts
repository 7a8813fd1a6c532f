import type { IncomingHttpHeaders } from "node:http";
import type { FieldEdits } from "../../http/fields.js";

/** A weak tag never satisfies If-Range, and this one is nobody's. */
const UNMATCHED_TAG = 'W/"hopzip-whole"';

export function editFields(headers: IncomingHttpHeaders, edits: FieldEdits): void {
  for (const [name, value] of Object.entries(edits)) {
    if (value === undefined) delete headers[name];
    else headers[name] = value;
  }
}

/** Some frameworks read these instead. Node remembers how many there are, so a line is renamed and not removed. */
export function editRawFields(raw: string[], edits: FieldEdits): void {
  for (let at = 0; at < raw.length; at += 2) {
    const name = (raw[at] as string).toLowerCase();
    if (!Object.hasOwn(edits, name)) continue;
    const value = edits[name];
    if (value === undefined) raw[at] = `hopzip-ignored-${name}`;
    else raw[at + 1] = value;
  }
}

/**
 * Makes an If-Range fail, unless the response is known to stay plain by the time that it is read. A handler cannot be
 * asked twice, but file servers set the Content-Type before they look, and so a video can still be resumed.
 */
export function doubtIfRange(headers: IncomingHttpHeaders, staysPlain: () => boolean): void {
  let given = headers["if-range"];
  Object.defineProperty(headers, "if-range", {
    configurable: true,
    enumerable: true,
    get: () => (given === undefined || staysPlain() ? given : UNMATCHED_TAG),
    set: (value: string | undefined) => {
      given = value;
    },
  });
}
