// What options of every kind are checked with.
import { HopzipError } from "./errors.js";

export function invalid(name: string, expected: string, value: unknown): HopzipError {
  const shown = typeof value === "string" ? JSON.stringify(value) : String(value);
  return new HopzipError("INVALID_OPTION", `${name} must be ${expected}; got ${shown}`);
}

export function checkLevel(level: unknown): number {
  if (typeof level === "number" && Number.isInteger(level) && level >= 0 && level <= 9) return level;
  throw invalid("level", "a whole number from 0 to 9", level);
}

export function checkLimit(name: string, value: unknown): number {
  if (typeof value === "number" && value >= 0 && Math.floor(value) === value) return value;
  throw invalid(name, "a whole number, 0 or more, or Infinity", value);
}

export function atLeast(minimum: number, name: string, value: number): number {
  if (checkLimit(name, value) >= minimum) return value;
  throw new HopzipError("INVALID_OPTION", `${name} must be at least ${minimum}, not ${value}`);
}

export function checkFlag(name: string, value: unknown): boolean {
  if (typeof value === "boolean") return value;
  throw invalid(name, "true or false", value);
}

/** For messages: `"a", "b" or "c"`. */
export function oneOf(names: readonly string[]): string {
  return names
    .map((name) => `"${name}"`)
    .join(", ")
    .replace(/, (?=[^,]*$)/, " or ");
}
