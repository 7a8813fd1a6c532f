// Parsers for the values of flags. They take what people type: any letter case, units, and spaces.

import { InvalidArgumentError } from "commander";

export type Parser<Value> = (text: string) => Value;

/** The parsers whose values may come as several words, as in `--codec-memory 8 MiB` without quotes. */
export const takesSpaces = new WeakSet<object>();

/** `read` gets the text trimmed and in lower case, and gives `undefined` where `advice` is due. */
function parser<Value>(advice: string, read: (text: string) => Value | undefined): Parser<Value> {
  const parse = (text: string): Value => {
    const value = read(text.trim().toLowerCase());
    if (value === undefined) throw new InvalidArgumentError(advice);
    return value;
  };
  takesSpaces.add(parse);
  return parse;
}

/** Thousands may be set apart. "1,5" is refused, since it means different things to different people. */
const NUMBER = String.raw`(?:[1-9]\d{0,2}(?:[,_]\d{3})+|\d+)(?:\.\d+)?|\.\d+`;
const QUANTITY = new RegExp(`^(${NUMBER}) *([a-z]*)$`);

/** A number times what its unit stands for, or NaN. */
function quantity(text: string, scaleOf: (unit: string) => number | undefined): number {
  const [, digits, unit = ""] = QUANTITY.exec(text) ?? [];
  return Number(digits?.replace(/[,_]/g, "")) * (scaleOf(unit) ?? Number.NaN);
}

const COUNT_UNITS = new Map([
  ["", 1],
  ["k", 1000],
]);

/** A whole number from `min` to `max`, such as 16384, 16,384 or 16k. */
export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): Parser<number> {
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  return parser(`Give a whole number ${range}.`, (text) => {
    const count = quantity(text, (unit) => COUNT_UNITS.get(unit));
    return Number.isInteger(count) && count >= min && count <= max ? count : undefined;
  });
}

/** As in nginx and Docker, 8M, 8MB and 8MiB are the same. */
function bytesIn(unit: string): number | undefined {
  if (/^(?:b|bytes?|)$/.test(unit)) return 1;
  return /^[kmgt]i?b?$/.test(unit) ? 1024 ** (1 + "kmgt".indexOf(unit.charAt(0))) : undefined;
}

/** At least `min` bytes, such as 65536, 64k or 1.5GiB. */
export function byteCount(min: number): Parser<number> {
  const least = min > 1 ? ` of at least ${min} bytes` : min > 0 ? " above 0" : "";
  return parser(`Give a size${least}, such as 8MiB.`, (text) => {
    const bytes = Math.ceil(quantity(text, bytesIn));
    return Number.isSafeInteger(bytes) && bytes >= min ? bytes : undefined;
  });
}

const TIME_UNITS: readonly [RegExp, number][] = [
  [/^(?:ms|msecs?|milliseconds?)$/, 1],
  [/^(?:s|secs?|seconds?|)$/, 1000],
  [/^(?:m|mins?|minutes?)$/, 60_000],
  [/^(?:h|hrs?|hours?)$/, 3_600_000],
  [/^(?:d|days?)$/, 86_400_000],
  [/^(?:y|years?)$/, 365 * 86_400_000],
];

/** Milliseconds, from 30s, 500ms or 1m30s. A bare number is seconds, and 0 is Infinity. */
export const parseDuration = parser("Give a time such as 30s, 500ms or 2m, or 0 for no limit.", (text) => {
  if (/^(?:never|none|off|infinity)$/.test(text)) return Infinity;
  const parts = text.split(/(?<=[a-z]) *(?=\d)/);
  // "1h 30" could mean minutes as well as seconds.
  if (parts.length > 1 && /\d$/.test(text)) return undefined;
  const times = parts.map((part) =>
    quantity(part, (unit) => TIME_UNITS.find(([name]) => name.test(unit))?.[1]),
  );
  const total = times.reduce((sum, time) => sum + time);
  if (Number.isNaN(total)) return undefined;
  return total === 0 ? Infinity : Math.max(1, Math.round(total));
});

/** One of some words. Each maps to what it means, so that a value may have several spellings. */
export function oneOf<Value>(advice: string, words: Readonly<Record<string, Value>>): Parser<Value> {
  return parser(advice, (text) => (Object.hasOwn(words, text) ? words[text] : undefined));
}

/** Some of `names`, parted by commas or spaces, or "none". */
export function listOf<Name extends string>(names: readonly Name[]): Parser<Name[]> {
  return parser(`Give one or more of ${names.join(", ")}, or none.`, (text) => {
    if (text === "none") return [];
    const listed = [...new Set(text.split(/[\s,]+/).filter(Boolean))] as Name[];
    return listed.length > 0 && listed.every((name) => names.includes(name)) ? listed : undefined;
  });
}

export interface Address {
  host: string;
  port: number;
}

/** Reads HOST:PORT or [IPV6]:PORT. A port alone, with or without its colon, is on 127.0.0.1. */
export function parseAddress(text: string): Address {
  const match = /^(?:(?:\[([^\]]+)\]|([^:[\]/]*)):)?(\d+)$/.exec(text.trim());
  if (!match || Number(match[3]) > 65535) {
    throw new InvalidArgumentError("Give HOST:PORT, such as 127.0.0.1:8080 or [::1]:8080.");
  }
  return { host: match[1] || match[2] || "127.0.0.1", port: Number(match[3]) };
}
