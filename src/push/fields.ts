import type { Fields } from "../http/fields.js";
import { parseList } from "../http/list.js";

/** Fields in the form in which they can be compared: lower-case names, and one string for each. */
export type FlatFields = Readonly<Record<string, string | undefined>>;

export function flatten(fields: Fields = {}): FlatFields {
  // No prototype, since a peer chooses the names that are looked up here, in Vary.
  const flat: Record<string, string> = Object.create(null);
  for (const [written, value] of Object.entries(fields)) {
    const name = written.toLowerCase();
    if (value !== undefined) flat[name] = [value].flat().join(name === "cookie" ? "; " : ", ");
  }
  return flat;
}

/** Whether two requests select the same variant of a response with this Vary (RFC 9111 section 4.1). */
export function selectSameVariant(vary: string | undefined, one: FlatFields, other: FlatFields): boolean {
  return parseList(vary).every((name) => name !== "*" && one[name] === other[name]);
}

/** The type of a Content-Type, in lower case and without parameters. */
export function mediaTypeOf(fields: FlatFields): string | undefined {
  return fields["content-type"]?.split(";")[0]?.trim().toLowerCase() || undefined;
}

/** The fields of a PUSH_PROMISE, in the order sent, pseudo-header fields and repeats included. */
export interface PromiseFields extends Iterable<[name: string, value: string]> {
  readonly count: number;
  at(index: number): [name: string, value: string] | undefined;
  /** The first field of this name, in any letter case. */
  get(name: string): string | undefined;
}

/** `raw` is names and values in turn, as Node gives them. */
export function promiseFields(raw: readonly string[]): PromiseFields {
  const pairs: [string, string][] = [];
  for (let at = 0; at < raw.length; at += 2) pairs.push([raw[at] ?? "", raw[at + 1] ?? ""]);
  return {
    count: pairs.length,
    at: (index) => pairs[index],
    get: (name) => pairs.find((pair) => pair[0] === name.toLowerCase())?.[1],
    [Symbol.iterator]: () => pairs.values(),
  };
}
