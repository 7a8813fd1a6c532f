// The Range field of RFC 9110 section 14.

import { parseList } from "../../http/list.js";

/** From `start` up to, but not including, `end`. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/** A request for more ranges gets the whole file, which costs less than that many parts (section 14.2). */
const MAX_RANGES = 100;

/** The bytes that one range-spec selects, which may be none; `undefined` if it is invalid. */
function select(spec: string, size: number): ByteRange | undefined {
  const [, first, last] = /^(\d+)?-(\d+)?$/.exec(spec) ?? [];
  if (first === undefined) return last ? { start: Math.max(0, size - Number(last)), end: size } : undefined;
  if (last !== undefined && BigInt(last) < BigInt(first)) return undefined;
  return { start: Number(first), end: last === undefined ? size : Math.min(size, Number(last) + 1) };
}

/** Joins ranges that overlap or touch, so that no byte is sent twice. The rest keep the client's order. */
function coalesce(ranges: readonly ByteRange[]): ByteRange[] {
  const joined: { start: number; end: number; order: number }[] = [];
  for (const range of ranges.map((each, order) => ({ ...each, order })).sort((a, b) => a.start - b.start)) {
    const last = joined.at(-1);
    if (last && range.start <= last.end) {
      last.end = Math.max(last.end, range.end);
      last.order = Math.min(last.order, range.order);
    } else joined.push(range);
  }
  return joined.sort((a, b) => a.order - b.order);
}

/** The ranges to send: none if the field cannot be satisfied, and `undefined` if it is to be ignored. */
export function selectRanges(field: string | undefined, size: number): ByteRange[] | undefined {
  const specs = parseList(/^bytes=(.*)$/is.exec(field ?? "")?.[1]);
  if (specs.length === 0 || specs.length > MAX_RANGES) return undefined;
  const ranges = specs.map((spec) => select(spec, size));
  if (!ranges.every((range) => range !== undefined)) return undefined;
  // An empty file satisfies a suffix, but Content-Range has no way to say so.
  if (size === 0 && specs.some((spec) => /^-0*[1-9]/.test(spec))) return undefined;
  return coalesce(ranges.filter(({ start, end }) => start < end));
}

export function contentRange({ start, end }: ByteRange, size: number): string {
  return `bytes ${start}-${end - 1}/${size}`;
}
