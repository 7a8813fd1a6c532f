import { type Fields, fieldText } from "./fields.js";
import { type FieldValue, parseList } from "./list.js";

/** Cache-Control by lower-case name. A directive without an argument has "". */
export type Directives = ReadonlyMap<string, string>;

const NO_DIRECTIVES: Directives = new Map();

/** Of a repeated directive, the first counts (RFC 9111 section 4.2.1). */
export function parseDirectives(field: FieldValue): Directives {
  if (field === undefined) return NO_DIRECTIVES;
  const directives = new Map<string, string>();
  for (const member of parseList(field)) {
    const [, name = "", argument = ""] = /^([^=\s]*)(.*)$/s.exec(member) ?? [];
    if (!directives.has(name)) directives.set(name, argument.replace(/^="(.*)"$|^=(.+)$/s, "$1$2"));
  }
  return directives;
}

/** Several rules read one response's header, and a server sends the same few values again and again. */
let last: { field: FieldValue; directives: Directives } = { field: undefined, directives: NO_DIRECTIVES };

export function cacheControlOf(fields: Fields): Directives {
  const field = fieldText(fields, "cache-control");
  if (field === undefined) return NO_DIRECTIVES;
  if (field !== last.field) last = { field, directives: parseDirectives(field) };
  return last.directives;
}
