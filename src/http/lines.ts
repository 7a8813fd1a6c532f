// Node takes a head as an object, a list of pairs, or names and values in turn, with names in any case. It sends one
// line for each value, so `Cookie` and `cookie` in one object are two lines of one field. Judge a head by its lines.
import type { FieldEdits, Fields } from "./fields.js";

export type LineValue = string | number | readonly string[] | undefined;

/** A name as it was written, and its value, or the values of several lines. */
export type Line = [name: string, value: LineValue];

export type GivenHead = Readonly<Record<string, LineValue>> | readonly LineValue[] | readonly Line[];

/** `raw` is names and values in turn, as in `rawHeaders`. `at` is the name's index there. */
export function forEachLine<Item>(
  raw: readonly Item[],
  visit: (name: Item, value: Item, at: number) => void,
): void {
  for (let at = 0; at < raw.length; at += 2) visit(raw[at] as Item, raw[at + 1] as Item, at);
}

export function linesOf(head: GivenHead): Line[] {
  if (!Array.isArray(head)) return Object.entries(head) as Line[];
  if (Array.isArray(head[0])) return head;
  const lines: Line[] = [];
  forEachLine(head, (name, value) => lines.push([name, value]));
  return lines;
}

/** Each field under its lower-case name, with the name as first written and a copy of the values of all its lines. */
export function groupLines(head: GivenHead): Map<string, Line> {
  const groups = new Map<string, Line>();
  for (const [name, value] of linesOf(head)) {
    const key = String(name).toLowerCase();
    const group = groups.get(key);
    if (!group) groups.set(key, [name, copyOf(value)]);
    else if (Array.isArray(group[1])) group[1].push(...valuesOf(value));
    else if (value !== undefined)
      group[1] = group[1] === undefined ? copyOf(value) : [String(group[1]), ...valuesOf(value)];
  }
  return groups;
}

/** The fields that a peer will read from this head. Later changes to `head` do not reach them. */
export function fieldsAsSent(head: GivenHead): Fields {
  return (Array.isArray(head) ? undefined : copyIfSimple(head as Fields)) ?? groupedFields(head);
}

/** Most heads have lower-case names and one plain value for each. Those need no grouping. */
function copyIfSimple(head: Fields): Fields | undefined {
  const fields: Record<string, LineValue> = {};
  for (const name of Object.keys(head)) {
    const value = head[name];
    if (typeof value === "object" || name !== name.toLowerCase()) return undefined;
    // Assigning a plain value to `__proto__` does nothing.
    if (value !== undefined) fields[name] = value;
  }
  return fields;
}

function groupedFields(head: GivenHead): Fields {
  const fields: Record<string, LineValue> = {};
  for (const [name, [, value]] of groupLines(head)) {
    // An absent value and an empty list give no line.
    if (value !== undefined && !(Array.isArray(value) && value.length === 0) && name !== "__proto__")
      fields[name] = value;
  }
  return fields;
}

/** The lines without those of the edited fields, and then the new ones. */
export function editLines(lines: readonly Line[], edits: FieldEdits): Line[] {
  const edited = Object.keys(edits).map((name) => name.toLowerCase());
  const kept = lines.filter(([name]) => !edited.includes(String(name).toLowerCase()));
  return [...kept, ...Object.entries(edits).filter(([, value]) => value !== undefined)];
}

/** Node sends an object, or `null`, as its text. */
function copyOf(value: LineValue): LineValue {
  if (Array.isArray(value)) return value.map(String);
  return typeof value === "object" ? String(value) : value;
}

function valuesOf(value: LineValue): string[] {
  return value === undefined ? [] : [value].flat().map(String);
}
