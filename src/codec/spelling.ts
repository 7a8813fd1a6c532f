// Warns of an option that is nearly a real one. It never throws, and is silent about other names: an options object
// often carries Node's own options too, or a program's.
import { warn } from "./warning.js";

/** The options of one function: the keys of its option table. */
export type OptionNames<Name extends PropertyKey = string> = Readonly<Record<Name, unknown>>;

/** A program has only so many names, but one that makes them up must not fill the memory. */
const MAX_REMEMBERED = 1000;

/** Names that are real somewhere, as when options are passed on, and names that have been warned of. */
const settled = new Set<string>();
/** For each function, the names that resemble none of its own. */
const foreign = new WeakMap<OptionNames, Set<string>>();

/** The types see to it that `names` lacks none of the options. */
export function checkSpelling<Options>(
  options: Options | undefined,
  names: OptionNames<Exclude<keyof NoInfer<Options>, "onBody">>,
): void {
  if (typeof options !== "object") return;
  for (const name in options) if (!settled.has(name)) judge(name, names);
}

function judge(name: string, names: OptionNames): void {
  if (Object.hasOwn(names, name)) {
    settled.add(name);
    return;
  }
  const known = foreign.get(names) ?? new Set();
  if (known.has(name) || known.size + settled.size > MAX_REMEMBERED) return;
  const meant = nearest(name, Object.keys(names));
  foreign.set(names, known.add(name));
  if (meant === undefined) return;
  settled.add(name);
  warn(
    "HOPZIP_UNKNOWN_OPTION",
    `hopzip has no option ${JSON.stringify(name)}, and ignores it. Did you mean "${meant}"?`,
  );
}

function nearest(name: string, candidates: readonly string[]): string | undefined {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_ ]/g, "");
  let best: string | undefined;
  let least = Infinity;
  for (const candidate of candidates) {
    const distance = editDistance(plain(name), plain(candidate));
    const allowed = candidate.length < 4 ? 0 : candidate.length < 7 ? 1 : candidate.length < 13 ? 2 : 3;
    if (distance <= allowed && distance < least) [best, least] = [candidate, distance];
  }
  return best;
}

/** The letters to add, drop, change or swap with a neighbour. */
function editDistance(one: string, other: string): number {
  const rows: number[][] = [];
  const at = (row: number, column: number): number => rows[row]?.[column] ?? Infinity;
  for (let i = 0; i <= one.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= other.length; j++) {
      const changed = at(i - 1, j - 1) + Number(one[i - 1] !== other[j - 1]);
      const swapped =
        one[i - 1] === other[j - 2] && one[i - 2] === other[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, changed, swapped));
    }
  }
  return at(one.length, other.length);
}
