import type { OutgoingHttpHeader, OutgoingHttpHeaders, ServerResponse } from "node:http";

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

/** Moves the fields among `writeHead`'s arguments into the response, where they can be read. Returns the other arguments. */
export function setGivenFields(response: ServerResponse, args: readonly unknown[]): readonly unknown[] {
  const [status, reason] = args;
  const hasReason = typeof reason === "string";
  const given = (hasReason ? args[2] : (args[2] ?? reason)) as GivenHeaders | undefined;
  if (!given) return args;
  const lines = Array.isArray(given) ? groupHeaders(given).values() : toLines(given);
  for (const [name, value] of lines) response.setHeader(name, value);
  return hasReason ? [status, reason] : [status];
}
