/** A field's value as header objects hold it: absent, one line, or one entry for each repeated line. */
export type FieldValue = string | number | readonly string[] | null | undefined;

/** Splits at each `separator` outside a quoted string, in one pass whatever the input. */
function splitUnquoted(text: string, separator: string): string[] {
  if (!text.includes('"')) return text.split(separator);
  const parts: string[] = [];
  let start = 0;
  let quoted = false;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') quoted = !quoted;
    else if (quoted && character === "\\") at++;
    else if (!quoted && character === separator) {
      parts.push(text.slice(start, at));
      start = at + 1;
    }
  }
  parts.push(text.slice(start));
  return parts;
}

/** Not `trim()`: it also removes U+00A0 and the like, so we would see a name that other parsers do not. */
function trimBlanks(text: string): string {
  let start = 0;
  let end = text.length;
  while (text[start] === " " || text[start] === "\t") start++;
  while (end > start && (text[end - 1] === " " || text[end - 1] === "\t")) end--;
  return text.slice(start, end);
}

/** The members of a comma-separated field, in lower case, without the empty ones (RFC 9110 section 5.6.1). */
export function parseList(field: FieldValue): string[] {
  if (field === undefined || field === null) return [];
  const lines = typeof field === "object" ? field : [String(field)];
  return lines
    .flatMap((line) => splitUnquoted(line.toLowerCase(), ","))
    .map(trimBlanks)
    .filter((member) => member !== "");
}

/** Looser than RFC 9110 section 12.4.2: clients also send ".5" and "0.33333". */
const WEIGHT = /^(?:\d+(?:\.\d*)?|\.\d+)$/;

function readWeight(parameters: readonly string[]): number {
  for (const parameter of parameters) {
    const [name = "", value = ""] = parameter.split("=").map(trimBlanks);
    if (name === "q") return WEIGHT.test(value) ? Math.min(Number(value), 1) : 0;
  }
  return 1;
}

/**
 * Reads a list with q-values, such as TE or Accept-Encoding, into weights from 0 to 1 by lower-case name, in the
 * order written. `x-gzip` is read as `gzip`. Doubt counts as refusal, since a plain body is always understood: an
 * unreadable weight is 0, and a name given twice keeps its lower weight.
 */
export function parseWeights(field: FieldValue): Map<string, number> {
  const weights = new Map<string, number>();
  for (const member of parseList(field)) {
    const [written = "", ...parameters] = splitUnquoted(member, ";");
    const name = canonicalCoding(trimBlanks(written));
    if (name !== "") weights.set(name, Math.min(readWeight(parameters), weights.get(name) ?? 1));
  }
  return weights;
}

/** Resolves the one alias among the codings that we speak (RFC 9112 section 7.2). Takes a lower-case name. */
export function canonicalCoding(name: string): string {
  return name === "x-gzip" ? "gzip" : name;
}

/** The codings that a Content-Encoding names, in the order applied. */
export function contentCodings(field: FieldValue): string[] {
  return parseList(field)
    .map(canonicalCoding)
    .filter((name) => name !== "identity");
}
