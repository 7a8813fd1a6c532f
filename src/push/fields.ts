import { type Fields, fieldText } from "../http/fields.js";
import { fieldsAsSent, linesOf } from "../http/lines.js";
import { parseList } from "../http/list.js";

/** Fields in the form in which they can be compared: lower-case names, and one string for each. */
export type FlatFields = Readonly<Record<string, string | undefined>>;

export function flatten(head: Fields = {}): FlatFields {
  const fields = fieldsAsSent(head);
  // No prototype, since a peer chooses the names that are looked up here, in Vary.
  const flat: Record<string, string | undefined> = Object.create(null);
  for (const name in fields) flat[name] = fieldText(fields, name);
  return flat;
}

/** Whether two requests select the same variant of a response with this Vary (RFC 9111 section 4.1). */
export function selectSameVariant(vary: string | undefined, one: FlatFields, other: FlatFields): boolean {
  return parseList(vary).every((name) => name !== "*" && one[name] === other[name]);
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
  const pairs = linesOf(raw) as [string, string][];
  return {
    count: pairs.length,
    at: (index) => pairs[index],
    get: (name) => pairs.find((pair) => pair[0] === name.toLowerCase())?.[1],
    [Symbol.iterator]: () => pairs.values(),
  };
}
