import type { OutgoingHttpHeader, OutgoingHttpHeaders } from "node:http";

/** What `request` takes: an object, a list of pairs, or names and values in turn. */
type GivenHeaders = OutgoingHttpHeaders | readonly OutgoingHttpHeader[] | readonly Line[];

export type Line = [name: string, value: OutgoingHttpHeader];

/** Each field under its lower-case name, with the name as first written and the values of all its lines. */
export function groupHeaders(given: GivenHeaders): Map<string, Line> {
  const groups = new Map<string, Line>();
  for (const [name, value] of toLines(given)) {
    const key = String(name).toLowerCase();
    const group = groups.get(key);
    const values = [value].flat() as string[];
    if (!group) groups.set(key, [name, Array.isArray(value) ? values : value]);
    else if (Array.isArray(group[1])) group[1].push(...values);
    else group[1] = [String(group[1]), ...values];
  }
  return groups;
}

export function toLines(given: GivenHeaders): Line[] {
  if (!Array.isArray(given)) return Object.entries(given) as Line[];
  if (Array.isArray(given[0])) return given;
  return given.flatMap((name, at) => (at % 2 === 0 ? [[name, given[at + 1]]] : []));
}
